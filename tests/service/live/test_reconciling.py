"""Reconciliation must be able to fail, so these tests damage the store behind the server's back."""

import json
from concurrent.futures import ThreadPoolExecutor
from getpass import getuser

import pytest
from redis import Redis

from tests.support.damage import damage, damaged
from tests.support.desks import Desk, totals
from tests.support.processes import ROOT


def test_a_damaged_net_is_named_and_exits_1(server, desk):
    desk.send(desk.trade("A", 777, "B1"))

    with damaged(server, "nets", desk / "B1"):
        done = server.frtb("reconcile", "--format", "json", exits=1)

    [found] = json.loads(done.stdout)["breaks"]
    assert (found["kind"], found["portfolio"]) == ("stored net", desk / "B1")
    assert "PLN" in found["item"]
    assert (float(found["recomputed"]), float(found["found"])) == (777, 778)
    assert "no breaks" in server.frtb("reconcile").stdout


def test_a_damaged_trade_is_named_with_its_nets_and_the_capital_above_it(server, desk):
    desk.send(desk.trade("A", 777, "B1"), desk.trade("B", 5, "B2"))

    with damaged(server, "trades", desk.id("A")):
        table = server.frtb("reconcile", exits=1).stdout
        breaks = server.client.reconcile().breaks

    assert desk / "B1" in table
    assert f"{len(breaks)} breaks" in table
    assert {(each.kind, each.portfolio) for each in breaks if each.portfolio != "/"} == {
        ("stored trade", desk / "B1"),
        ("stored net", desk / "B1"),
        ("live net", desk / "B1"),
        ("capital", desk / "B1"),
        ("capital", desk.path),
    }
    assert ("capital", desk / "B1", "total", "116.70", "116.55") in breaks
    item = f"trade '{desk.id('A')}': FX DELTA PLN USD"
    assert breaks[0] == ("stored trade", desk / "B1", item, "777.000000", "778.000000")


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


def test_the_journal_says_who_reconciled(server, desk):
    server.client.reconcile()
    server.frtb("reconcile", "--author", desk.path)
    server.frtb(
        "reconcile", "--author", desk.path, "--against", ROOT / "examples/book.csv", exits=1
    )
    authors = [entry.author for entry in server.client.journal(action="reconcile", last=4)]
    assert authors == [getuser(), *[desk.path] * 3]


def test_a_repair_mends_a_net_and_a_trade_and_is_recorded(server, desk):
    before = desk.send(desk.trade("A", 777, "B1"), desk.trade("B", 777, "B2"))
    damage(server, "nets", desk / "B1", new="no number")
    damage(server, "trades", desk.id("B"))

    done = server.frtb("reconcile", "--repair", "--author", desk.path, "--format", "json")

    answer = json.loads(done.stdout)
    assert (answer["break_count"], answer["before"]["breaks"][0]["kind"]) == (0, "stored trade")
    assert totals(desk.send()) == totals(before)
    began, ended = server.client.journal(action="repair", last=2)
    assert (began.author, ended.author) == (desk.path, desk.path)
    assert f"restored 1 trade ('{desk.id('B')}')" in ended.text
    assert desk.total_after(desk.cancel("A"), desk.cancel("B")) == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda key, net: (key, "no number"),
        lambda key, net: (key.replace("DELTA", "DELTO"), net),
        lambda key, net: (key.partition("PLN")[0], net),
        lambda key, net: (key.replace("\x1fUSD", "2027-13-45\x1fUSD"), net),
    ],
    ids=["its amount", "its risk factor", "a cut key", "its end date"],
)
def test_a_server_that_loads_an_unreadable_net_is_stale_until_it_repairs_it(
    embedded_server, launcher, spoil
):
    desk = Desk(embedded_server.client)
    before = desk.send(desk.trade("A", 777, "B1"), desk.trade("B", 5, "B2"))
    table, key, net = damage(embedded_server, "nets", desk / "B1")
    with Redis.from_url(embedded_server.addresses["redis"]) as redis:
        redis.hdel(table, key)
        redis.hset(table, *spoil(key, net))

    twin = embedded_server.start_twin(launcher)

    stale = twin.client.capital().coverage.stale
    assert f"1 stored net cannot be read, the first being '{desk / 'B1'} FX DELT" in stale
    assert not twin.client.check([desk.trade("C", 1, "B2")]).approved
    assert twin.client.repair().after.breaks == ()
    after = twin.client.capital(desk.path)
    assert (after.coverage.stale, totals(after)) == ("", totals(before))


def test_a_trade_that_cannot_be_rebuilt_is_never_summed_into_the_figure(server, desk):
    before = desk.send(desk.trade("A", 777))
    damage(server, "trades", desk.id("A"), "#0 0 0", "#0 1 0")

    repair = server.client.repair()

    assert repair.after.breaks[0].item == f"trade '{desk.id('A')}' does not match its checksum"
    assert "send each again" in repair.actions[0]
    assert desk.send().nodes == before.nodes
    desk.send(desk.trade("A", 777))
    assert server.client.repair().after.breaks == ()
    assert desk.send().nodes == before.nodes


def test_a_trade_that_cannot_be_read_is_set_aside_until_it_is_sent_again(server, desk):
    desk.send(desk.trade("A", 777), desk.trade("B", 100))
    skipped = server.client.capital()["/"].skipped_trades
    damage(server, "trades", desk.id("A"), new="7?7")

    repair = server.client.repair()

    assert repair.before.breaks[0].item == f"trade '{desk.id('A')}' cannot be read"
    assert (repair.after.breaks, desk.total_after()) == ((), 15)
    assert server.client.capital()["/"].skipped_trades == skipped + 1
    assert desk.total_after(desk.trade("A", 777)) == 131.55
    assert server.client.capital()["/"].skipped_trades == skipped
