"""The product on a real Redis Cluster of three primaries."""

from secrets import token_hex

from redis.crc import key_slot

from frtb_state.keys import ShardKeys
from tests.support.books import AS_OF
from tests.support.desks import Desk
from tests.support.files import assert_equal_to_the_cent, calc, write_crif
from tests.support.outages import assert_as_calculated
from tests.support.processes import ROOT, wait_until
from tests.support.redis import RedisServer, cluster_node, join, start_cluster
from tests.support.servers import Server

BOOK = [ROOT / "examples" / f"{name}.csv" for name in ("book", "trades", "reference", "market")]
TICK = ROOT / "examples" / "tick.csv"


def cluster(node: RedisServer, *words: object):
    return node.admin.execute_command("CLUSTER", *words)


def holder(nodes: list[RedisServer], slot: int) -> RedisServer:
    [port] = [at[1] for first, last, at, *_ in cluster(nodes[0], "SLOTS") if first <= slot <= last]
    return next(node for node in nodes if node.port == port)


def move_slot(slot: int, source: RedisServer, target: RedisServer, nodes: list[RedisServer]):
    cluster(target, "SETSLOT", slot, "IMPORTING", cluster(source, "MYID"))
    cluster(source, "SETSLOT", slot, "MIGRATING", cluster(target, "MYID"))
    for key in cluster(source, "GETKEYSINSLOT", slot, 100):
        source.admin.migrate("127.0.0.1", target.port, key, 0, 60_000)
    for node in dict.fromkeys([target, *nodes]):
        cluster(node, "SETSLOT", slot, "NODE", cluster(target, "MYID"))


def test_a_day_on_a_cluster_in_which_a_slot_moves_and_a_node_fails_over(launcher, kafka, tmp_path):
    name = f"cluster-{token_hex(4)}"
    market, ledger = (key_slot(ShardKeys.of(name, at).head.encode()) for at in ("market", "ledger"))
    replica, nodes = cluster_node(launcher), start_cluster(launcher)
    join([*nodes, replica])
    named = holder(nodes, market)  # the one node that the server is told of
    cluster(replica, "REPLICATE", cluster(named, "MYID"))
    flags = "--name", name, "--kafka", kafka, "--partitions", 12, "--history-every", 0.2
    server = Server(launcher, "--redis", named.url, *flags)
    client, desk = server.client, Desk(server.client)

    server.frtb("publish", *BOOK, "--wait")
    client.set_limit(desk.path, 200)
    order = desk.trade("A", 1000)
    assert client.check([order], reserve=True, latest=True)
    source = holder(nodes, ledger)
    move_slot(ledger, source, next(n for n in nodes if n not in (source, named)), nodes)
    wait_until(lambda: client.check([desk.trade("small", 100)]), "checks to follow the ledger")
    assert not client.check([desk.trade("B", 1000)])

    replica.catch_up(named)
    replica.admin.config_set("masterauth", "wrong")  # from here on it lags
    named.admin.client_kill_filter(_type="replica")
    desk.send(order)
    server.frtb("publish", TICK, "--wait")
    named.kill()
    cluster(replica, "FAILOVER", "TAKEOVER")

    wait_until(lambda: "market was at offset" in server.process.stderr, "the loss to be seen")
    assert_as_calculated(server, [order], *BOOK, TICK)
    client.adjust(desk.path, 5, reason="a test", expires=AS_OF)
    wait_until(lambda: len(client.history("/").points) > 1, "a point of history")
    closing = client.close_day(roll=True)
    assert closing.reconciliation.breaks == ()
    expected = calc(*BOOK, TICK, write_crif(tmp_path / "order.csv", [order]))
    assert_equal_to_the_cent(calc(closing.close.folder), expected)
    assert sum(bool(node.admin.keys("*:trades")) for node in [*nodes, replica] if node != named) > 1
