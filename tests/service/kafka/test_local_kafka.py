"""`--kafka local`, where the server starts a broker for itself."""

import socket

import pytest

from tests.support.desks import Desk, totals
from tests.support.kafka import java_with_kafka
from tests.support.processes import frtb
from tests.support.servers import Server


def test_it_survives_kill_9_and_takes_its_broker_with_it_when_it_stops(launcher):
    java_with_kafka()
    server = Server(launcher, "--kafka", "local")
    desk = Desk(server.client)
    server.client.publish([desk.trade(n, 10) for n in range(100)])

    server.process.kill()
    server.start()

    desk.client = server.client
    assert totals(server.client.capital(desk.path)) == {desk.path: 150}
    assert desk.total_after(desk.trade("Later", 1000)) == 300
    assert server.client.reconcile().breaks == ()
    host, port = server.addresses["kafka"].split(":")
    assert host == "127.0.0.1"
    assert server.process.stop() == 0
    socket.create_server((host, int(port))).close()  # raises if the broker still listens


@pytest.fixture
def serve_with_path(tmp_path):
    """Runs with nothing on the path but what is put in `tmp_path`, and no Kafka fetched."""
    bare = {"PATH": tmp_path, "JAVA_HOME": "", "XDG_CACHE_HOME": tmp_path / "cache"}
    command = "serve", "--kafka", "local", "--listen", "127.0.0.1:0"
    return lambda: frtb(*command, env=bare, cwd=tmp_path, exits=2).stderr


def test_without_java_it_says_what_to_install(serve_with_path):
    message = serve_with_path()

    assert "needs Java 17 or later" in message
    assert "apt install default-jre-headless" in message


def test_without_maven_it_says_what_to_install(serve_with_path, tmp_path):
    (tmp_path / "java").symlink_to(java_with_kafka()[0])

    message = serve_with_path()

    assert "needs Maven" in message
    assert "apt install maven" in message
