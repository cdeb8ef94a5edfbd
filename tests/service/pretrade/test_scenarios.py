"""What-ifs on instruments, under another market and under other rules; and explaining by trade."""

import json
from dataclasses import astuple
from random import Random

import pytest
from pytest import approx

from frtb_api import BadInput, Candidate, DeskMove, TradeEvent
from tests.support.books import usd
from tests.support.desks import Desk, rate, totals
from tests.support.instruments import AS_OF, random_terms
from tests.support.markets import RandomMarket, instrument_trade, opening_market, quote, shares
from tests.support.processes import Launcher
from tests.support.servers import Server


def instruments(rng, numbers):
    homes = "London/Rates", "London/Credit", "Tokyo"
    return [instrument_trade(f"T{n}", rng.choice(homes), random_terms(rng)) for n in numbers]


def booked(client, *events):
    return totals(client.capital(at_least=client.publish(events).position))


def promised(client, before, events, rules=""):
    [impact] = client.what_if([Candidate(events, rules=rules)]).impacts
    assert {node.portfolio: node.before for node in impact.nodes} == approx(
        {node.portfolio: before.get(node.portfolio, 0) for node in impact.nodes}, abs=0.01
    )
    return before | {node.portfolio: node.after for node in impact.nodes}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("scenarios")) as launcher:
        client = Server(launcher, as_of=AS_OF).client
        booked(client, *opening_market(), *instruments(Random(1), range(30)))
        yield client


def test_other_rules_give_what_a_server_under_them_holds(client, launcher):
    order = instruments(Random(2), [3, 99])
    european = Server(launcher, "--rules", "eu", as_of=AS_OF).client
    expected = booked(european, *opening_market(), *instruments(Random(1), range(30)), *order)
    before = totals(client.capital())

    assert promised(client, before, order, "eu") == approx(expected, abs=0.01)
    assert promised(client, before, order) != approx(expected, abs=0.01)


def test_a_what_if_on_instruments_and_a_market_equals_publishing_them(client):
    rng = Random(3)
    market, before = RandomMarket(rng), totals(client.capital())
    for day in range(4):
        trades = instruments(rng, [day, 100 + day])
        quotes = [quote(**market.move()) for _ in range(8 * day)]

        after = promised(client, before, [*trades, *quotes])

        assert totals(client.capital()) == before
        before = booked(client, *trades, *quotes)
        assert after == approx(before, abs=0.01)


def test_a_change_between_buckets_alone_is_an_impact(client):
    rules = json.dumps({"base": "bcbs", "classes.GIRR.gamma": 0.9})

    [impact] = client.what_if([Candidate(rules=rules)]).impacts

    assert abs(impact.change) > 1 and impact["/"].buckets == ()


def test_a_scenario_says_what_it_could_not_use(client):
    misspelt = Candidate([quote("price", "Acme Stele", 1)], "misspelt")
    unpriced = Candidate([instrument_trade("U", "Tokyo", shares("Unquoted", 1))], "unpriced")

    first, last = client.what_if([unpriced, misspelt]).impacts

    assert (first.nodes, first.warnings) == ((), ("no instrument depends on 'price Acme Stele'",))
    assert "1 trade unpriced" in last.gaps


def test_faulty_scenarios_are_refused_by_name(client):
    faults = {
        "value 'lots'": [Candidate([quote("price", "Acme", "lots")])],
        r"candidates\[1\]: There is no rule set 'mars'": [Candidate(), Candidate(rules="mars")],
        "classes.FX.delta_rww": [Candidate(rules='{"base": "bcbs", "classes.FX.delta_rww": 1}')],
        "cannot be moved": [Candidate([DeskMove("Nowhere", "Tokyo")], rules="uk")],
        "up to 100 candidates": [Candidate(rules="eu")] * 101,
    }
    for message, candidates in faults.items():
        with pytest.raises(BadInput, match=message):
            client.what_if(candidates)


def test_sensitivities_take_other_weights_and_rates_but_not_other_buckets(launcher):
    desk = Desk(Server(launcher).client)
    desk.send(rate("SEKUSD", 0.1), desk.trade("A", 10_000, currency="SEK"))
    heavier = json.dumps({"base": "bcbs", "classes.FX.delta_rw": 0.3})
    candidates = [Candidate([rate("SEKUSD", 0.15)]), Candidate(rules=heavier)]

    impacts = desk.client.what_if(candidates, rank_at=desk.path).impacts

    assert [each[desk.path].after for each in impacts] == approx([225, 300])
    assert [bucket[:3] for bucket in impacts[0][desk.path].buckets] == [("FX", "DELTA", "PLN")]
    assert "cannot reprice" in impacts[0].warnings[0]
    assert desk.client.what_if([Candidate(rules="eu")]).impacts[0].change == 0
    credit = usd("CSR_NS_DELTA", 1_000, "Acme", 12, 5, "BOND")._asdict()
    desk.send(TradeEvent(trade_id="C", portfolio="Credit", sensitivities=[credit]))
    with pytest.raises(BadInput, match="booked trade 'C' were made for bcbs, which differs"):
        desk.client.what_if([Candidate(rules="eu")])


def test_trades_share_a_desks_capital(desk):
    desk.send(desk.trade("A", 1_000, "One"), desk.trade("B", -400, "Two"), desk.trade("C", 100))

    answer = desk.client.explain(desk.path, top=2)

    assert [(each.trade_id, each.portfolio, each.allocated) for each in answer.trades] == [
        (desk.id("A"), desk / "One", approx(150)),
        (desk.id("B"), desk / "Two", approx(-60)),
    ]
    assert (answer.other_trades, answer.capital) == approx((15, 105))


def test_the_trades_of_a_flat_or_an_empty_desk_have_no_share(embedded_server):
    desk = Desk(embedded_server.client)
    for events in [desk.trade("A", 5), desk.trade("B", -5)], [desk.cancel("A"), desk.cancel("B")]:
        desk.send(*events)
        answer = desk.client.explain(desk.path)
        assert sum(abs(each.allocated) for each in answer.trades) == answer.other_trades == 0


def test_instruments_shares_add_up_to_each_childs(client):
    answer = client.explain("London", top=1_000)

    by_child = {
        child.portfolio: sum(t.allocated for t in answer.trades if t.portfolio == child.portfolio)
        for child in answer.children
    }
    assert by_child == approx({child.portfolio: child.allocated for child in answer.children})
    assert sum(by_child.values()) == approx(answer.capital)
    assert answer.capital > 0


def test_a_bucket_and_a_risk_factor_are_each_shared_among_their_own_trades(client):
    whole = client.explain(top=1_000)
    bucket = next(each for each in whole.buckets if each.risk_class == "GIRR")

    in_bucket = client.explain(top=2, within=bucket)
    largest = in_bucket.factors[0]
    on_factor = client.explain(top=1_000, within=largest.factor)

    assert {each.factor[:3] for each in in_bucket.factors} == {astuple(bucket)[:3]}
    for listed, others in (
        (in_bucket.factors, in_bucket.other_factors),
        (in_bucket.trades, in_bucket.other_trades),
    ):
        assert sum(each.allocated for each in listed) + others == approx(bucket.allocated)
    assert on_factor.factors == (largest,)
    assert sum(each.allocated for each in on_factor.trades) == approx(largest.allocated)
    assert 0 < len(on_factor.trades) < len(whole.trades)
