"""A watcher whose server goes away."""

from contextlib import closing

import pytest

from frtb_api import Client, Unavailable
from tests.support.desks import Desk, totals
from tests.support.servers import Server


def test_it_says_stale_once_and_then_gives_all_that_changed_meanwhile(launcher):
    server = Server(launcher)
    desk = Desk(server.client)
    desk.send(desk.trade("A", 1000, "Emptied"), desk.trade("B", 2000, "Kept"))

    with closing(desk.client.watch(desk.path, reconnect=True)) as pushes:
        before = next(pushes)
        server.process.kill()
        lost = next(push for push in pushes if push.coverage.stale)
        server.start()
        server.client.publish([desk.cancel("A"), desk.trade("C", 4000, "New")])
        back = next(pushes)

    assert (lost.nodes, lost.status(desk.path)) == (before.nodes, "stale: no connection")
    assert back.status(desk.path) == "ok"
    assert totals(back) == {
        desk.path: 900,
        desk / "Emptied": 0,
        desk / "Kept": 300,
        desk / "New": 600,
    }


def test_a_server_that_never_answered_is_an_error(dead_address):
    with Client(dead_address) as client, pytest.raises(Unavailable):
        next(client.watch(reconnect=True))
