"""Three workers and two servers on twelve partitions, under load."""

from random import Random

from tests.faults.fleet import PARTITIONS, Fleet
from tests.faults.trading_day import WATCHERS, trading_day
from tests.support.redis import RedisServer, start_cluster


def test_killed_joining_and_leaving_members_lose_and_double_nothing(launcher, kafka):
    redis, rng = RedisServer(launcher), Random(8)
    fleet = Fleet(launcher, kafka, lambda _: redis.url)
    with trading_day(fleet, seed=8) as day:
        day.load.garbage_due = 10
        day.catch_up(events=rng.randint(20, 200))

        fleet.workers[0].kill()
        fleet.servers[0].kill()
        day.wait_until(lambda: all(day.audit.outages[w] for w in WATCHERS), "a stale mark")
        day.screen.line("stale: no connection")
        fleet.servers[0].join()
        day.catch_up()
        fleet.spare.join()
        fleet.workers[1].leave()
        day.catch_up()

        assert day.close().coverage.dead_letters >= 10


def test_a_fleet_shares_the_nodes_of_a_redis_cluster(launcher, kafka):
    nodes = start_cluster(launcher)
    fleet = Fleet(launcher, kafka, lambda name: nodes[int(name[-1]) % 3].url)
    with trading_day(fleet, seed=9) as day:
        day.catch_up(events=200)
        fleet.workers[0].leave()
        day.catch_up()

        position = day.close().coverage.position

    assert len(position.trades) == PARTITIONS and all(position.trades.values())
    assert all(node.admin.keys("*:trades") for node in nodes)
