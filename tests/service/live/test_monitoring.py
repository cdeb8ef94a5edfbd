"""Status, readiness, metrics and logs."""

import json
from contextlib import closing

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from frtb_api.calls import CHANNEL_OPTIONS
from frtb_capital import Position
from frtb_service.lag import Lag
from tests.support.desks import Desk
from tests.support.monitoring import METRICS, get, metric
from tests.support.processes import ROOT, Launcher, frtb, wait_until
from tests.support.proxy import Proxy
from tests.support.redis import RedisServer
from tests.support.servers import Server


@pytest.fixture(scope="module")
def monitored(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("monitored")) as launcher:
        yield Server(launcher, *METRICS, "--log-format", "json")


def is_serving(server):
    with grpc.insecure_channel(server.address, CHANNEL_OPTIONS) as channel:
        return HealthStub(channel).Check(HealthCheckRequest()).status == HealthCheckResponse.SERVING


def test_metrics_count_what_happened_and_show_no_desk(monitored):
    desk, port = Desk(monitored.client), monitored.addresses["metrics"]
    desk.send(desk.trade("A", 1000, version=1))
    names = (
        "frtb_events_total",
        "frtb_rejects_total",
        "frtb_dead_letters",
        "frtb_recomputed_buckets_total",
        "frtb_breaches_total",
        "frtb_open_breaches",
        "frtb_checks_total",
    )
    desk.client.set_limit(desk.path, 987_654)
    desk.client.capital()
    before = {name: metric(port, name) for name in names}

    desk.send(desk.trade("B", 8_229_000), desk.trade("A", 5, version=1))
    assert not desk.client.check([desk.trade("C", 1)])

    assert [metric(port, name) - before[name] for name in names] == [2, 1, 1, 2, 1, 1, 1]
    assert metric(port, "frtb_calls_total", method="Check", code="OK") >= 1
    assert metric(port, "frtb_call_seconds_sum", method="Publish") > 0
    assert metric(port, "frtb_incomplete") == 1
    page = get(port, "/metrics")[1]
    values = {line.rpartition(" ")[2] for line in page.splitlines()}
    assert "Desk" not in page
    assert not values & {"987654.0", "1.2345e+06"}


def test_the_manual_lists_each_metric(monitored):
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")
    lines = get(monitored.addresses["metrics"], "/metrics")[1].splitlines()

    names = [line.split()[2] for line in lines if line.startswith("# TYPE frtb_")]

    assert len(names) > 15
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_each_line_of_the_json_log_is_a_record_with_its_fields(monitored):
    desk = Desk(monitored.client)
    desk.client.set_limit(path := desk / 'a\n{"level": "x"}\x1b[2J', 1)
    desk.send(desk.trade("A", 1000, path.partition("/")[2]))

    def records():
        return [json.loads(line) for line in monitored.process.stderr.splitlines()]

    [breach] = wait_until(lambda: [r for r in records() if r.get("portfolio") == path], "the log")
    assert (breach["event"], breach["level"]) == ("breach_opened", "warning")


def test_a_failure_to_start_is_json_too(monitored, tmp_path):
    taken = monitored.addresses["metrics"]

    done = frtb("serve", "--metrics", taken, "--log-format", "json", cwd=tmp_path, exits=2)

    assert json.loads(done.stderr)["message"].startswith(f"Cannot listen on {taken}")


def test_status_gives_a_table_or_json(monitored):
    with closing(monitored.client.watch()) as watch:
        offset = next(watch).coverage.position.trades[0]
        table = monitored.frtb("status").stdout.splitlines()
        fields = json.loads(monitored.frtb("status", "--format", "json").stdout)

    assert table[0] == "ready"
    assert table[-2].split()[:3] == ["trades-0", str(offset), "0"]
    assert (fields["ready"], fields["watchers"], fields["rules"]) == (True, 1, "bcbs-2019")
    assert get(monitored.addresses["metrics"], "/ready") == (200, "ready\n")


def test_the_backlog_at_a_start_is_never_excused_and_a_later_one_is_for_a_while():
    lag, start, later = Lag(most_s=3_600), Position({0: 5}), Position({0: 9})
    assert lag.reasons(Position()) == ["starting"]
    lag.note(start, Position())
    assert lag.reasons(Position({0: 4}))[0].startswith("catching up with 1 event")

    lag.note(later, start)

    assert (lag.reasons(start), lag.seconds(start) >= 1, lag.seconds(later)) == ([], True, 0)


def test_a_server_that_lags_is_not_ready_until_a_worker_has_caught_up(launcher, kafka):
    store = RedisServer(launcher)
    flags = "--kafka", kafka, "--redis", store.url, "--no-worker", "--max-lag", 1
    server = Server(launcher, *flags, *METRICS)
    desk, port = Desk(server.client), server.addresses["metrics"]
    assert is_serving(server)
    desk.client.publish([desk.trade("A", 1000)])

    wait_until(lambda: not is_serving(server), "health to change")
    assert server.frtb("status", exits=1).stdout.startswith("not ready: behind by 1 event")
    assert get(port, "/ready")[0] == 503
    assert get(port, "/live")[0] == 200
    assert metric(port, "frtb_lag_events") == 1
    assert metric(port, "frtb_lag_seconds") > 1

    with Proxy(store.address) as redis:
        flags = "--kafka", kafka, "--redis", f"redis://{redis.address}", "--name", server.name
        worker = launcher.frtb("worker", *flags, *METRICS).ready()["metrics"]
        wait_until(lambda: is_serving(server), "the server to be ready")
        wait_until(lambda: get(worker, "/ready")[0] == 200, "the worker to be ready")
        assert metric(worker, "frtb_events_total") == 1

        redis.cut()

        wait_until(lambda: "Redis" in get(worker, "/ready")[1], "the worker to miss Redis")
        assert (metric(worker, "frtb_stale"), metric(worker, "frtb_ready")) == (1, 0)
