"""The product on a real Redis Cluster of three primaries."""

from tests.support.books import AS_OF
from tests.support.desks import Desk
from tests.support.files import assert_equal_to_the_cent, calc, write_crif
from tests.support.processes import ROOT, wait_until
from tests.support.redis import start_cluster
from tests.support.servers import Server

BOOK = [ROOT / "examples" / f"{name}.csv" for name in ("book", "trades", "reference", "market")]


def test_a_day_on_a_cluster(launcher, kafka, tmp_path):
    nodes = start_cluster(launcher)
    flags = "--kafka", kafka, "--partitions", 12, "--history-every", 0.2
    server = Server(launcher, "--redis", nodes[0].url, *flags)
    client, desk = server.client, Desk(server.client)
    server.frtb("publish", *BOOK, "--wait")
    client.set_limit(desk.path, 200)
    held = desk.trade("A", 1000)
    assert client.check([held], reserve=True, latest=True)
    assert not client.check([desk.trade("B", 1000)])
    desk.send(held)
    client.adjust(desk.path, 5, reason="a test", expires=AS_OF)
    wait_until(lambda: len(client.history(desk.path).points) > 1, "a point of history")
    assert client.reconcile().breaks == ()
    close = client.close_day(roll=True).close
    expected = calc(*BOOK, write_crif(tmp_path / "held.csv", [held]))
    assert_equal_to_the_cent(calc(close.folder), expected)
    assert all(node.admin.keys("*:trades") for node in nodes)
