"""The dashboard's port, without a browser."""

import json
import os
import signal
import socket
from base64 import b64encode
from pathlib import Path

import pytest

from tests.support.desks import Desk
from tests.support.http import JSON, ask
from tests.support.processes import frtb, wait_until
from tests.support.servers import Server

AMBIGUOUS = b64encode(b"RiskType;Qualifier;AmountUSD\nFX_DELTA;PLN;1,234\n").decode()
AMBIGUOUS_ORDER = json.dumps({"files": [{"name": "a.csv", "content": AMBIGUOUS}]})


@pytest.fixture
def url(embedded_server):
    return embedded_server.addresses["web"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "rebound.invalid", "Origin": "http://rebound.invalid"}, 421),
        ({"Host": "localhost.invalid:8050"}, 421),
        ({"Host": "[:"}, 421),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),  # as in a tunnel
    ],
)
def test_only_the_page_itself_can_act(embedded_server, url, headers, status):
    desk = Desk(embedded_server.client)
    desk.send(desk.trade("A", 1))
    body = json.dumps({"portfolio": desk.path, "amount": 5, "set_by": "a test"})

    assert ask(url, "/api/SetLimit", body, JSON | headers)[0] == status
    assert desk.client.remove_limit(desk.path) == (status == 200)


@pytest.mark.parametrize(
    ("path", "body", "status", "says"),
    [
        ("/api/Publish", "{}", 404, "offers only"),
        ("/api/GetCapital", "{", 400, "not a request for GetCapital"),
        ("/api/GetCapital", b"\xff", 400, "not a request for GetCapital"),
        ("/api/GetCapital", '{"scop": {}}', 400, "scop"),
        ("/api/GetCapital", '{"scope": {"portfolio": "Nowhere"}}', 404, "Nowhere"),
        ("/api/order", '{"files": [{"name": "a.csv"}]}', 400, "files.0.content"),
        ("/api/order", '{"files": [{"name": "a.csv", "content": ""}]}', 400, "a.csv"),
        ("/api/order", AMBIGUOUS_ORDER, 400, "choose it under Decimal mark"),
        ("/api/report", '{"sheet": "c92"}', 400, "c91"),
        ("/api/report", '{"close": "../closes"}', 400, "close"),
        ("/static/../app.py", None, 404, ""),
    ],
)
def test_a_faulty_request_is_told_why(url, path, body, status, says):
    answer = ask(url, path, body)
    assert answer[0] == status
    assert says in answer[1]


def test_the_page_may_load_only_from_its_own_address(url):
    policy = ask(url, "/")[2]["Content-Security-Policy"].split("; ")
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy)


def test_an_address_that_is_open_to_all_or_taken_is_refused(tmp_path):
    def refusal(address):
        return frtb("serve", "--data", tmp_path, "--web-listen", address, exits=2).stderr

    assert "--allow-anonymous" in refusal("0.0.0.0:0")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another with --web-listen" in refusal(f"127.0.0.1:{taken.getsockname()[1]}")


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it reads Linux's /proc")
def test_its_process_starts_at_a_visit_and_again_if_it_dies(launcher, url):
    def dashboards():
        tasks = Path(f"/proc/{server.process.pid}/task")
        children = " ".join(each.read_text() for each in tasks.glob("*/children")).split()
        commands = {int(pid): Path(f"/proc/{pid}/cmdline").read_bytes() for pid in children}
        return [pid for pid, command in commands.items() if b"frtb_service.web" in command]

    server = Server(launcher, "--web-host", "Risk.invalid")
    own = server.addresses["web"]
    assert own != url
    assert dashboards() == []

    assert ask(own, "/", headers={"Host": "risk.invalid"})[0] == 200
    [first] = dashboards()
    os.kill(first, signal.SIGKILL)
    wait_until(lambda: "the dashboard ended" in server.process.stderr, "the server to notice")

    assert ask(own, "/api/GetCapital", "{}")[0] == 200
    [second] = dashboards()
    assert server.process.stop() == 0
    assert not Path(f"/proc/{second}").exists()
