"""Reconciliation must be able to fail, so these tests damage the store behind the server's back."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from redis import Redis


@contextmanager
def damaged(server, table: str, named: str) -> Iterator[None]:
    """Turns 777 into 778 in the entry whose name holds `named`, and mends it afterwards."""
    with Redis.from_url(server.addresses["redis"], decode_responses=True) as redis:
        [(key, field, sound)] = [
            (key, field, value)
            for key in redis.scan_iter(f"*:{table}")
            for field, value in redis.hgetall(key).items()
            if named in field and "777000000" in value
        ]
        redis.hset(key, field, sound.replace("777000000", "778000000"))
        try:
            yield
        finally:
            redis.hset(key, field, sound)


def test_a_damaged_net_is_named_and_exits_1(server, desk):
    desk.send(desk.trade("A", 777, "B1"))

    with damaged(server, "nets", desk / "B1"):
        done = server.frtb("reconcile", "--format", "json", exits=1)

    [found] = json.loads(done.stdout)["breaks"]
    assert (found["kind"], found["portfolio"]) == ("stored net", desk / "B1")
    assert "PLN" in found["item"]
    assert (float(found["recomputed"]), float(found["found"])) == (777, 778)
    assert "no breaks" in server.frtb("reconcile").stdout


def test_a_damaged_trade_breaks_its_nets_and_the_capital_above_it(server, desk):
    desk.send(desk.trade("A", 777, "B1"), desk.trade("B", 5, "B2"))

    with damaged(server, "trades", desk.id("A")):
        table = server.frtb("reconcile", exits=1).stdout
        breaks = server.client.reconcile().breaks

    assert desk / "B1" in table
    assert f"{len(breaks)} breaks" in table
    assert {(each.kind, each.portfolio) for each in breaks if each.portfolio != "/"} == {
        ("stored net", desk / "B1"),
        ("live net", desk / "B1"),
        ("capital", desk / "B1"),
        ("capital", desk.path),
    }
    assert ("capital", desk / "B1", "total", "116.70", "116.55") in breaks


def test_reconciling_while_trades_arrive_finds_no_break(desk):
    def trade() -> None:
        for turn in range(1, 31):
            desk.client.publish([desk.trade(number, turn) for number in range(50)])
        desk.send(*(desk.trade(number, 100) for number in range(50)))

    with ThreadPoolExecutor(1) as pool:
        trading = pool.submit(trade)
        results = [desk.client.reconcile()]
        while not trading.done():
            results.append(desk.client.reconcile())
        trading.result()

    assert [each for result in results for each in result.breaks] == []
    assert desk.total_after() == 750
