"""What only the internal model does on a server: vectors, desks that fail, and past closes."""

import csv
import shutil
from datetime import timedelta

import pytest
from pytest import approx

from frtb_api import Candidate, MarketEvent, Outcome, PnlVector, TradeEvent
from frtb_capital import FIRM, BadInput, built_in_rules
from frtb_formats.book import read_book
from frtb_streams.decoding import decode_quote, decode_trade
from tests.support.books import AS_OF
from tests.support.manual import blocks
from tests.support.markets import quote
from tests.support.methods import EXAMPLES, amounts_of
from tests.support.processes import frtb
from tests.support.servers import Server

BOOK = [EXAMPLES / f"{name}.csv" for name in ("trades", "reference", "market")]
MODEL = [EXAMPLES / "ima" / f"{n}.csv" for n in ("scenarios", "model", "pnl", "sensitivities")]
DAILY = EXAMPLES / "ima" / "daily.csv"


def send(client, *events):
    return client.capital(at_least=client.publish(events).position)


def losing(trade_id, loss):
    """In the manual's scenarios, with twice that loss in the stressed ones."""
    vectors = [
        PnlVector(
            data_set=period, risk_class="EQ", horizon=10, currency="USD", scenarios=names, pnl=pnl
        )
        for period, names, pnl in (
            ("current", ["b", "a"], [0, -loss]),
            ("stressed", ["x", "y"], [-2 * loss, 0]),
        )
    ]
    return TradeEvent(trade_id=trade_id, portfolio="Equity", pnl_vectors=vectors)


def test_a_failing_desk_falls_back_at_once_and_a_hold_follows_it(launcher):
    def from_files(*more, method="ima"):
        return read_book([*BOOK, *MODEL, *more], built_in_rules(), method=method).capital(AS_OF)

    client = (server := Server(launcher, "--method", "ima")).client
    server.frtb("publish", *BOOK, *MODEL, "--wait")
    modelled, standardised = client.capital(), from_files(method="sa")
    assert amounts_of(modelled) == approx(amounts_of(from_files()), abs=0.01)
    client.set_limit(desk := "London/Credit", 1e7)
    assert client.check([TradeEvent(trade_id="CDS-1", cancelled=True)], reserve=True)
    fails = Candidate([quote("desk", FIRM, "red")])
    [foretold] = client.what_if([fails]).impacts
    assert foretold.change == approx(standardised[FIRM].total - modelled[FIRM].total)
    assert not any("no instrument depends" in each for each in foretold.warnings)

    server.frtb("publish", DAILY, "--wait")
    live = client.capital()
    assert amounts_of(live) == approx(amounts_of(from_files(DAILY)), abs=0.01)
    for path in desk, "New York/Commodities":  # red, and failed in backtesting
        assert live[path].total == approx(standardised[path].total) != modelled[path].total
    assert live["London/Rates"].total == approx(modelled["London/Rates"].total)

    [hold] = client.holds()
    [held] = (node.after for node in hold.nodes if node.portfolio == desk)
    explanation = client.explain(top=100)
    shares = sum(each.allocated for each in explanation.trades)
    assert shares + explanation.other_trades == approx(live[FIRM].total) and shares > 1e6
    assert held == approx(send(client, TradeEvent(trade_id="CDS-1", cancelled=True))[desk].total)

    found = client.close_day(against=[*BOOK, *MODEL, DAILY]).comparison
    assert [each.trade_id for each in found.differences] == ["CDS-1"]
    assert found.capital_in_line == approx(live[FIRM].total)
    assert not found.reconciliation.break_count


def test_closes_supply_the_means_and_outlive_the_state(launcher, tmp_path):
    client = (server := Server(launcher, "--method", "ima")).client
    *quotes, trade = "".join(blocks("internal-models.md", "json")).encode().splitlines()
    assert send(client, *map(decode_quote, quotes), decode_trade(trade))[FIRM].total == 150
    client.close_day(roll=True)
    assert send(client, losing("T1", 10))[FIRM].total == approx(1.5 * (100 + 20) / 2)
    assert client.capital()["Equity"].total == approx(30)

    client.set_limit(FIRM, 1_000)
    other = losing("T2", 1).model_dump()
    other["pnl_vectors"][0]["scenarios"] = ["a", "c"]
    decision = client.check([TradeEvent(**other)])
    assert decision.outcome is Outcome.INCOMPLETE and "scenarios that are" in decision.reason
    with pytest.raises(BadInput, match="lacks stressed"):
        client.publish([TradeEvent(**other | {"pnl_vectors": other["pnl_vectors"][:1]})])

    kept = shutil.copytree(client.close_day().close.folder, tmp_path / "kept")
    server.process.stop()
    shutil.rmtree(server.data)
    server.command += ["--restore", kept]
    server.start()
    next_day = MarketEvent(type="date", value=AS_OF + timedelta(2))
    assert send(server.client, next_day)[FIRM].total == approx(1.5 * (100 + 20 + 20) / 3)


def test_backtest_gives_each_desks_zone():
    rows = csv.DictReader(frtb("backtest", DAILY, "--format", "csv").stdout.splitlines())
    assert {row["desk"]: row["zone"] for row in rows} == {
        FIRM: "green",
        "London/Credit": "red",
        "London/FX": "green",
        "London/Rates": "green",
        "New York/Commodities": "standardised",
        "New York/Equity": "amber",
    }


def test_stress_period_finds_the_year_around_a_crash(tmp_path):
    days = [AS_OF - timedelta(900 - n) for n in range(801)]
    lines = ["trade_id,data_set,risk_class,horizon,currency,scenario,pnl"]
    lines += [
        f"T,stressed,EQ,10,USD,{day},{-625 * (n in (300, 549))}" for n, day in enumerate(days)
    ]
    (path := tmp_path / "history.csv").write_text("\n".join([*lines, "T,current,EQ,10,USD,a,-1"]))
    [row] = csv.DictReader(frtb("stress-period", path, "--format", "csv").stdout.splitlines())
    assert (row["first"], row["last"]) == (str(days[300]), str(days[549]))
    assert float(row["expected_shortfall"]) == 200
