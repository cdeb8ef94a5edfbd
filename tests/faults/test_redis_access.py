"""TLS, passwords and ACL users against the real server, and who can reach the embedded one."""

import asyncio
import os
import re
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from secrets import token_hex
from urllib.parse import quote, unquote

import pytest

from frtb_api import Client
from frtb_service.embedded.valkey import valkey_program
from tests.support.books import AS_OF
from tests.support.certificates import Authority
from tests.support.desks import Desk
from tests.support.outages import stale_with
from tests.support.processes import DEADLINE_S, FRTB_AFRESH, ROOT, Launcher, free_ports, frtb, run
from tests.support.redis import RedisServer
from tests.support.servers import Server
from tests.support.valkey import with_valkey

SECRET = token_hex(8)
PASSWORD = f"{SECRET}/@#&?%20+é"  # with all that a URL would take for its own
SERVE = "serve", "--listen", "127.0.0.1:0"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


class Guarded:
    """It wants a client certificate, and knows one user, who has the manual's ACL."""

    def __init__(self, launcher: Launcher) -> None:
        if not _has_tls():
            pytest.skip("this valkey-server was built without TLS")
        authority, [self.port] = Authority(launcher.folder), free_ports(1)
        own, client = authority.server("127.0.0.1"), authority.client("frtb")
        tls = "--tls-cert-file", own.cert, "--tls-key-file", own.key
        self.redis = RedisServer(
            launcher, "--tls-port", self.port, "--tls-ca-cert-file", authority.cert, *tls
        )
        manual = (ROOT / "docs" / "redis.md").read_text()
        [rules] = re.findall(r"^ACL SETUSER frtb on >PASSWORD (.*)", manual, re.MULTILINE)
        self.acl("frtb", "on", f">{PASSWORD}", *rules.split())
        self.acl("default", "off")
        (password := launcher.folder / "password").write_text(f"{PASSWORD}\r\n", "utf-8-sig")
        self.flags = {
            "--redis": f"rediss://frtb@127.0.0.1:{self.port}",
            "--redis-ca": authority.cert,
            "--redis-cert": client.cert,
            "--redis-key": client.key,
            "--redis-password-file": password,
        }

    def acl(self, *words: str) -> None:
        self.redis.admin.execute_command("ACL", "SETUSER", *words)

    def but(self, changes: dict[str, object]) -> list[object]:
        return [word for pair in (self.flags | changes).items() if pair[1] for word in pair]


def _has_tls() -> bool:
    """A build with TLS gets as far as missing its certificate."""
    [port] = free_ports(1)
    command = valkey_program(), "--port", "0", "--bind", "127.0.0.1", "--tls-port", str(port)
    return b"tls-cert-file" in subprocess.run(command, capture_output=True, timeout=60).stdout


@pytest.fixture(scope="module")
def guarded(tmp_path_factory) -> Iterator[Guarded]:
    with Launcher(tmp_path_factory.mktemp("guarded")) as launcher:
        yield Guarded(launcher)


def shown_of_children(pid: int) -> bytes:
    """Their command lines and environments."""
    shown = b""
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has just ended
            if f"\nPPid:\t{pid}\n" in (folder / "status").read_text():
                shown += (folder / "cmdline").read_bytes() + (folder / "environ").read_bytes()
    return shown


@on_linux
def test_a_day_over_tls_as_a_user_whose_password_shows_nowhere(guarded, launcher):
    flags = *guarded.but({"--redis-password-file": None}), "--history-every", 0.2
    process = launcher.start(*FRTB_AFRESH, *SERVE, *flags, env={"FRTB_REDIS_PASSWORD": PASSWORD})
    client = launcher.enter_context(Client(process.ready()["grpc"], DEADLINE_S))
    desk = Desk(client)
    assert desk.total_after(desk.trade("A", 1000), desk.trade("B", 1), desk.cancel("B")) == 150
    client.set_limit(desk.path, 400)
    assert client.check([desk.trade("C", 1000)], reserve=True)
    client.adjust(desk.path, 1, reason="a test", expires=AS_OF.replace(year=2150))
    assert client.close_day(roll=True).close.total == pytest.approx(150)
    assert guarded.redis.admin.acl_log() == []

    listed = Path(f"/proc/{process.pid}/cmdline").read_bytes() + shown_of_children(process.pid)
    assert [word for word in ("eod.clerk", SECRET) if word.encode() in listed] == ["eod.clerk"]
    guarded.acl("frtb", "off")
    try:
        guarded.redis.admin.client_kill_filter(user="frtb")
        told = stale_with(client, "another user or password").coverage.stale
    finally:
        guarded.acl("frtb", "on")
    assert process.stop() == 0
    assert SECRET not in "".join([told, *process.lines, process.stderr])


def test_the_password_can_come_from_a_file(guarded, launcher):
    desk = Desk(Server(launcher, *guarded.but({})).client)
    assert desk.total_after(desk.trade("A", 1000)) == 150


def test_a_start_that_is_not_let_in_says_why_and_not_the_password(guarded, tmp_path):
    stranger = Authority(tmp_path)
    unknown, url = stranger.client("frtb"), guarded.flags["--redis"]
    (wrong := tmp_path / "wrong").write_text(SECRET)
    no_file = {"--redis-password-file": None}
    for changes, cause in [
        ({"--redis-password-file": wrong}, "another user or password"),
        (no_file, "another user or password"),
        ({"--redis-password-file": SECRET}, "must name a UTF-8 file"),
        (no_file | {"--redis": url.replace("@", f":{SECRET}@")}, "the process list shows"),
        (no_file | {"--redis": url.replace("@", f":1/{SECRET}@")}, "is not a Redis URL"),
        ({"--redis": url.replace("@", f":{quote(PASSWORD, '')}@")}, "given twice"),
        ({"--redis": f"{url}?pasword={SECRET}"}, "an option after its ?"),
        ({"--redis": url.replace("rediss", "redis")}, "need a rediss:// URL"),
        ({"--redis": url.replace("127.0.0.1", "localhost")}, "Hostname mismatch"),
        ({"--redis-ca": stranger.cert}, "certificate verify failed"),
        ({"--redis-ca": wrong}, "is not a PEM certificate"),
        ({"--redis-key": unknown.key}, "not a certificate and its key"),
        ({"--redis-cert": unknown.cert, "--redis-key": unknown.key}, "--redis-cert"),
        ({"--redis-cert": None, "--redis-key": None}, "--redis-cert"),
    ]:
        refused = frtb(*SERVE, *guarded.but(changes), exits=2, cwd=tmp_path)
        assert cause in refused.stderr
        assert SECRET not in refused.stdout + refused.stderr


def test_a_server_that_quotes_the_password_back_is_not_quoted(launcher):
    redis = RedisServer(launcher, "--rename-command", "AUTH", "")
    refused = frtb(*SERVE, "--redis", redis.url, exits=2, env={"FRTB_REDIS_PASSWORD": SECRET})
    assert "unknown command 'AUTH'" in refused.stderr
    assert SECRET not in refused.stderr


AS_ANOTHER_USER = """
import os, socket
os.setgroups([]), os.setgid(65534), os.setuid(65534)
connect = socket.socket(socket.AF_UNIX).connect
for attempt, path in ((connect, "valkey/socket"), (os.listdir, "valkey")):
    try:
        attempt(path)
    except PermissionError:
        print("refused")
"""


@on_linux
def test_the_embedded_valkey_is_reachable_only_by_its_owner(tmp_path_factory):
    """Even in folders that are open to all, as a copy from a backup may be."""
    folder = (data := tmp_path_factory.mktemp("open")) / "valkey"
    folder.mkdir()
    for each in (data, folder):
        each.chmod(0o777)

    def look(url):
        files = Path("/proc", (folder / "pid").read_text(), "fd")
        opened = {str(file.readlink()) for file in files.iterdir()}
        tables = [file.read_text() for file in Path("/proc/net").glob("tcp*")]
        tcp = {f"socket:[{row.split()[9]}]" for table in tables for row in table.splitlines()[1:]}
        assert any(name.startswith("socket:") for name in opened)
        assert opened.isdisjoint(tcp)
        for private in (folder, Path(unquote(url.removeprefix("unix://")))):
            assert stat.S_IMODE(private.stat().st_mode) & 0o077 == 0
        if os.getuid() == 0:  # only root can become another user
            assert run(sys.executable, "-c", AS_ANOTHER_USER, cwd=data).stdout == "refused\n" * 2

    with_valkey(data, lambda url: asyncio.to_thread(look, url))
