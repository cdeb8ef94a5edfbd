"""A Redis that fails over to a lagging replica, or restarts, and has lost its last writes."""

from frtb_api import Outcome
from tests.support.desks import Desk, totals
from tests.support.outages import assert_as_calculated, stale_with, until_taken
from tests.support.processes import ROOT, wait_until
from tests.support.proxy import Proxy
from tests.support.redis import RedisServer, losing_writes
from tests.support.servers import Server

BOOK = [ROOT / "examples" / f"{name}.csv" for name in ("small-book", "reference", "market")]
TICK = ROOT / "examples" / "tick.csv"


def losses(client) -> str:
    return "\n".join(entry.text for entry in client.journal(action="loss"))


def test_after_a_failover_idle_workers_replay_and_limits_and_holds_are_put_back(launcher, kafka):
    primary, replica = RedisServer(launcher), RedisServer(launcher)
    proxy = launcher.enter_context(Proxy(primary.address))
    server = Server(launcher, "--redis", f"redis://{proxy.address}", "--kafka", kafka)
    client, desk = server.client, Desk(server.client)
    server.frtb("publish", *BOOK, "--wait")
    desk.send(desk.trade("amended", 5), desk.trade("cancelled", 70))
    client.set_limit(desk.path, 9_000)
    replica.follow(primary)
    replica.admin.replicaof("NO", "ONE")  # from here on it lags

    trades = [desk.trade("amended", 1000), *(desk.trade(n, 100) for n in range(10))]
    desk.send(*trades, desk.cancel("cancelled"))
    server.frtb("publish", TICK, "--wait")
    client.set_limit(desk.path, 500)  # 300 is used
    assert client.check([desk.trade("held", 1000)], reserve=True, check_id="held", latest=True)
    primary.kill()
    proxy.restore(replica.address)

    wait_until(lambda: "last commits: trades-" in server.process.stderr, "the loss to be seen")
    assert_as_calculated(server, trades, *BOOK, TICK)  # with no further event
    wait_until(lambda: "put back 1 limit and 1 hold" in losses(client), "the ledger")
    assert "market was at offset" in losses(client)
    stranger = Server(
        launcher, "--name", server.name, "--redis", replica.url, "--kafka", kafka, "--no-worker"
    )
    assert [hold.check_id for hold in stranger.client.holds()] == ["held"]
    assert stranger.client.check([desk.trade("more", 1000)]).outcome is Outcome.REFUSED


def test_without_kafka_lost_trades_are_owned_up_to_until_they_are_sent_again(launcher, tmp_path):
    redis = RedisServer(launcher)
    server = Server(launcher, "--redis", redis.url)
    desk = Desk(server.client)
    trades = [desk.trade("kept", 1000), desk.trade("lost", 200)]
    desk.send(trades[0])

    with losing_writes(redis):
        desk.send(trades[1])

    assert totals(stale_with(server.client, "lost events that were confirmed"))[desk.path] == 150
    assert server.client.check([desk.trade("X", 1)]).outcome is Outcome.NOT_CURRENT
    assert "trades-0 was at offset 2, now 1" in losses(server.client)
    until_taken(server.client, *trades)
    assert server.process.stop() == 0
    server.start()
    assert_as_calculated(server, trades)

    redis.admin.flushall()
    assert server.process.wait() == 2
    assert "Redis has lost the state" in server.process.stderr


def test_a_primary_that_has_become_a_replica_is_left_though_it_still_answers(launcher):
    old, new = RedisServer(launcher), RedisServer(launcher)
    proxy = launcher.enter_context(Proxy(old.address))
    server = Server(launcher, "--redis", f"redis://{proxy.address}")
    desk = Desk(server.client)
    trades = [desk.trade("before", 1000), desk.trade("after", 200)]
    desk.send(trades[0])
    new.follow(old)

    new.admin.replicaof("NO", "ONE")
    old.admin.replicaof("127.0.0.1", new.port)
    stale_with(server.client, "replica")
    proxy.restore(new.address)  # as a name moves: open connections stay where they are

    until_taken(server.client, trades[1])
    assert_as_calculated(server, trades)
