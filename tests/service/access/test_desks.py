"""A desk sees no other desk's figures or trades, and cannot touch them."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import count
from types import SimpleNamespace

import pytest
from pytest import approx

from frtb_api import (
    BadInput,
    Candidate,
    Denied,
    DeskMove,
    Instrument,
    MarketEvent,
    Outcome,
    PnlVector,
    Position,
    Sensitivity,
    TradeEvent,
    UnknownPortfolio,
)
from frtb_api.identity import Grant, Identity, Role
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_service.access.withholding import narrow_decision, narrow_impact
from tests.support.desks import rate, zloty
from tests.support.processes import ROOT, Launcher
from tests.support.secured import Secured

REGIONS = [f"R{number}" for number in range(12)]
CALLERS = {
    f"{name} {region}": {role: [f"{region}/{desk}"] for role in roles}
    for region in REGIONS
    for name, desk, roles in [
        ("alice", "FX", ["trader", "publisher"]),
        ("amir", "FX", ["trader"]),
        ("carla", "FX", ["risk_control"]),
        ("bob", "FXsecret", ["trader", "publisher"]),
    ]
} | {"prefixed": {"publisher": ["P"], "trade_id_prefix": "P-"}}
CALLERS["treasurer"] = {"viewer": ["Treasury"]}
_regions = count()


def trade(trade_id, portfolio, amount, currency="USD", **more):
    rows = [zloty(amount, currency)]
    return TradeEvent(trade_id=trade_id, portfolio=portfolio, sensitivities=rows, **more)


def cancel(trade_id):
    return TradeEvent(trade_id=trade_id, cancelled=True)


def two_desks(secured):
    """Ours has capital of 150, and theirs 1,050. The region's limit is 1,500."""
    region = REGIONS[next(_regions)]
    clients = {name: secured[f"{name} {region}"] for name in ("alice", "amir", "carla", "bob")}
    at = SimpleNamespace(region=region, ours=f"{region}/FX", theirs=f"{region}/FXsecret", **clients)
    at.own, at.foreign, at.new = f"{region}-own", f"{region}-secret", f"{region}-new"
    at.sam = secured["sam"]
    at.send = lambda *events: at.sam.capital(region, at_least=at.sam.publish(events).position)
    at.send(trade(at.own, at.ours, 1_000), trade(at.foreign, at.theirs, 7_000))
    at.sam.set_limit(region, 1_500)
    return at


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("desks")) as launcher:
        yield Secured(launcher, CALLERS, "--rules", ROOT / "examples/transfers/rules.json")


@pytest.fixture
def at(secured):
    return two_desks(secured)


def without_the_moment(answer):
    """As text, without the times and offsets, and the ids of checks."""
    return re.sub(r"datetime\.datetime\(.*?\)|Position\(.*?\)|next_page=.*", "", repr(answer))


def test_no_answer_changes_with_the_other_desk_s_book(at):
    alice, ours, order = at.alice, at.ours, [trade(at.new, at.ours, 100)]
    at.send(rate("EURUSD", 1.0))
    at.carla.set_limit(ours, 300)
    at.carla.adjust(ours, 5, reason="own", expires=date(2030, 1, 1))
    assert at.amir.check([trade(f"{at.own}2", ours, 10)], reserve=True)
    close = at.sam.close_day().close.name
    tick = MarketEvent(type="price", name="Acme", value=9)

    def answers():
        candidates = [Candidate(order), Candidate([cancel(at.own)])]
        return {
            "capital": alice.capital(ours),
            "push": next(alice.watch(ours)),
            "report": alice.report_figures(ours),
            "explain": alice.explain(ours),
            "what-if": alice.what_if(candidates, rank_at=ours),
            "scenario": alice.what_if([Candidate([*order, tick])], rank_at=ours),
            "approved": alice.check(order),
            "refused": alice.check([trade(at.new, ours, 2_000)]),
            "unknown": alice.check([trade(at.new, f"{ours}/secre", 1)]),
            "holds": alice.holds(),
            "limits": alice.limits(),
            "decisions": alice.decisions(count=3),
            "adjustments": alice.adjustments(),
            "history": alice.history(ours).points[-1],
            "diff": alice.diff(close, portfolio=ours),
        }

    before = answers()
    at.send(trade(at.foreign, at.theirs, 3_000), trade(f"{at.foreign}2", f"{at.theirs}/B", 5))
    at.sam.set_limit(at.region, 1_400)
    at.sam.set_limit(at.theirs, 999)
    at.sam.adjust(at.theirs, 77, reason="secret", expires=date(2030, 1, 1))
    assert at.bob.check([trade(f"{at.foreign}3", at.theirs, 20)], reserve=True)
    after = answers()

    for name, answer in after.items():
        assert without_the_moment(answer) == without_the_moment(before[name]), name
        assert "secret" not in repr(answer), name
    outcomes = [after[name].outcome for name in ("approved", "refused", "unknown")]
    assert outcomes == [Outcome.APPROVED, Outcome.REFUSED, Outcome.UNKNOWN_PORTFOLIO]
    assert [(t.limit.portfolio, t.after) for t in after["refused"].tests] == [(ours, approx(450))]
    assert [each.change for each in after["what-if"].impacts] == approx([-150, 15])
    assert [len(after["holds"]), len(after["limits"].limits), len(after["adjustments"])] == [1] * 3

    made = at.sam.restate(close, "a secret was late", [], cancel=[at.own])
    closed = alice.closed_capital(made.name, ours)
    assert (closed.close.total, closed.close.trades) == (0, 0)
    assert "secret" not in repr(closed) and made.total > 1_000
    assert alice.closed_capital(close, ours).close.total == approx(150)


def test_a_refusal_from_above_gives_no_figure_and_risk_control_has_it_whole(at):
    told = at.alice.check([trade(at.new, at.ours, 4_000)], check_id=at.new)
    again = at.alice.check([trade(at.new, at.ours, 4_000)], check_id=at.new)
    [listed], [whole] = (c.decisions(check_id=at.new).decisions for c in (at.amir, at.sam))

    for decision in (told, again, listed.decision):
        assert decision.reason == "It would break a limit above your portfolios."
        assert (decision.outcome, decision.fraction, decision.tests) == (Outcome.REFUSED, 0, ())
        assert [node.portfolio for node in decision.nodes] == [at.ours]
    assert (whole.decision.fraction, whole.decision.tests[0].headroom) == approx((0.5, 300))


def test_what_another_desk_lacks_is_not_named(at):
    at.send(trade(at.foreign, at.theirs, 1, "NOK"))
    order = [trade(at.new, at.ours, 1)]

    told, whole = at.alice.check(order), at.sam.check(order)

    assert told.outcome == whole.outcome == Outcome.INCOMPLETE
    assert "NOK" in whole.reason and "NOK" not in repr(told)
    assert "no rate for SEK" in at.alice.check([trade(at.new, at.ours, 1, "SEK")]).reason
    at.send(cancel(at.foreign))


def test_gaps_that_a_method_may_find_above_the_desk_are_not_named():
    caller, lack = Identity("alice", (Grant(Role.TRADER, "FX"),)), "missing a match for Secret"
    reason = f"The order is incomplete: {lack}."
    decision = pb.Decision(outcome=pb.OUTCOME_INCOMPLETE, caller="alice", reason=reason)
    waived, impact = pb.Decision(caller="alice", waived=lack), pb.Impact(gaps=lack)

    narrow_decision(decision, caller, figures_can_lack=True)
    narrow_decision(waived, caller, figures_can_lack=False)
    narrow_impact(impact, caller, figures_can_lack=True, is_scenario=False)

    assert all(
        text and "Secret" not in text for text in (decision.reason, waived.waived, impact.gaps)
    )


def test_a_name_is_denied_whether_or_not_it_exists_and_none_is_suggested(at):
    alice, far = at.alice, date(2030, 1, 1)
    calls = [alice.capital, alice.explain, alice.history, alice.report_figures]
    calls += [
        alice.holds,
        alice.limits,
        lambda path: at.carla.adjust(path, 1, reason="x", expires=far),
    ]
    calls.append(lambda path: alice.what_if([Candidate([cancel(at.own)])], rank_at=path))
    for call in calls:
        with pytest.raises(UnknownPortfolio, match=f"Did you mean '{at.ours}'"):
            call(f"{at.ours}/secr")  # which is nearer to theirs
    calls += [alice.decisions, lambda path: next(alice.watch(path)), at.carla.remove_limit]
    calls += [lambda path: alice.diff("last", portfolio=path), lambda p: at.carla.set_limit(p, 1)]
    for call in calls:
        for path in (at.theirs, at.region, f"{at.region}/None", f"/{at.region}// FXsecret"):
            with pytest.raises(Denied, match="has it only on"):
                call(path)
    with pytest.raises(Denied, match="whole firm"):
        alice.what_if([Candidate(rules="eu")], rank_at=at.ours)


def test_another_desk_s_trade_or_portfolio_cannot_be_reached(at):
    ours, theirs, held = at.ours, at.theirs, f"{at.foreign}-held"
    assert at.bob.check([trade(held, theirs, 1)], reserve=True)
    vector = {"data_set": "current", "risk_class": "FX", "horizon": 10, "currency": "USD"}
    far_sides = [
        {"sensitivities": [zloty(1), zloty(1, portfolio=theirs)]},
        {"instruments": [Instrument(type="share", terms={}, portfolio=theirs)]},
        {"pnl_vectors": [PnlVector(**vector, scenarios=[], pnl=[], portfolio=theirs)]},
        {"skipped_in": [theirs]},
    ]
    events = [
        trade(at.foreign, ours, 1),
        trade(f" {at.foreign} ", ours, 1, version=1),
        cancel(at.foreign),
        cancel(held),
        trade(at.own, theirs, 1),
        trade(at.new, at.region, 1),
        trade(at.new, ours, 1, hedge_of=at.foreign),
        *(TradeEvent(trade_id=at.new, portfolio=ours, **side) for side in far_sides),
    ]
    before = at.sam.capital(at.region).nodes

    for event in [*events, DeskMove(at.foreign, ours), DeskMove(at.own, theirs)]:
        order = [trade(f"{at.new}2", ours, 1), event]
        with pytest.raises(Denied):
            at.alice.check(order, reserve=True)
        with pytest.raises(Denied):
            at.alice.what_if([Candidate(order[:1]), Candidate(order)], rank_at=ours)
    for event in events:
        with pytest.raises(Denied):
            at.alice.publish([trade(f"{at.new}2", ours, 1), event])

    assert at.sam.capital(at.region).nodes == before
    assert [hold.trade_ids for hold in at.sam.holds(at.region)] == [(held,)]
    assert len(at.sam.decisions(at.region).decisions) == 1
    for _ in range(2):  # a retry is harmless
        at.alice.publish([trade(at.new, f"{ours}/B1", 2_000), cancel(at.own)])
    assert at.alice.capital(ours)[ours].total == approx(300)


def test_a_check_that_waits_does_not_reach_a_trade_booked_meanwhile(at):
    later = Position({0: at.sam.status().coverage.position.trades[0] + 1})
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(at.alice.check, [DeskMove(at.new, at.ours)], at_least=later)
        at.alice.whoami()
        at.bob.publish([trade(at.new, at.theirs, 5)])
        assert isinstance(waiting.exception(), Denied)


def test_a_transfer_does_not_show_or_hand_over_its_far_side(at):
    def equity(trade_id, portfolio, amount, **mark):
        cells = {"risk_type": "EQ_DELTA", "qualifier": "Acme", "bucket": 8, "label2": "SPOT"}
        rows = [Sensitivity(**cells, amount=amount, amount_currency="USD")]
        return TradeEvent(trade_id=trade_id, portfolio=portfolio, sensitivities=rows, **mark)

    at.send(
        equity(at.new, at.ours, 100, transfer="from_banking_book", transfer_risk="equity"),
        equity(f"{at.foreign}2", at.theirs, -4321, hedge_of=at.new, transfer_eligible=True),
    )

    whole, told = (c.explain(at.ours, trades=False).transfers for c in (at.sam, at.alice))
    assert len(whole) == 2 and "does not match" in whole[0].reason
    assert [(each.trade_id, each.counted_in) for each in told] == [(at.new, "")]
    assert told[0].reason == "It is decided together with a trade beyond your portfolios."
    for call in (at.alice.publish, at.alice.check):
        with pytest.raises(Denied, match="beyond your portfolios"):
            call([cancel(at.new)])


def test_another_desk_s_hedge_that_counts_here_is_not_listed(secured, at):
    def swap(trade_id, portfolio, amount, **mark):
        cells = {"risk_type": "GIRR_DELTA", "qualifier": "USD", "label1": 5, "label2": "SOFR"}
        rows = [Sensitivity(**cells, amount=amount, amount_currency="USD")]
        return TradeEvent(trade_id=trade_id, portfolio=portfolio, sensitivities=rows, **mark)

    mark = {"transfer": "from_banking_book", "transfer_risk": "interest_rate"}
    at.send(
        swap("IRT", "Treasury/Transfers", 9_000, **mark, transfer_documented=True),
        swap("secret hedge", at.theirs, -4_000, hedge_of="IRT"),
    )

    whole, told = at.sam.explain("Treasury"), secured["treasurer"].explain("Treasury")

    assert [share.trade_id for share in whole.trades] == ["IRT", "secret hedge"]
    assert "secret" not in repr(told)
    assert told.trades[0].allocated + told.other_trades == approx(whole.capital)


def test_the_firm_s_past_figures_do_not_come_with_the_market_data(launcher):
    secured = Secured(launcher, {"alice": {"trader": ["London"]}}, "--method", "ima")
    past = MarketEvent(type="imcc", tenor="2026-12-18", value=123_456)
    secured["feed"].publish([past, rate("EURUSD", 1.1)])

    types = [{quote.type for quote in secured[name].setup().quotes} for name in ("rita", "alice")]

    assert types[0] - types[1] == {"imcc"} and "fx" in types[1]


def test_a_check_id_and_its_hold_are_their_caller_s(at):
    order, both = [trade(at.new, at.ours, 10)], f"{at.new}-both"
    assert at.alice.check(order, reserve=True, check_id=at.new)
    across = [trade(both, at.ours, 1), trade(f"{at.foreign}2", at.theirs, 1)]
    assert at.sam.check(across, reserve=True, check_id=both)

    refusals = set()
    for client, asked in [(at.amir, order), (at.sam, order), (at.alice, [cancel(at.own)])]:
        with pytest.raises(BadInput, match="another request") as refusal:
            client.check(asked, reserve=True, check_id=at.new)
        refusals.add(str(refusal.value))
    assert len(refusals) == 1
    with pytest.raises(Denied, match="or risk control may release"):
        at.amir.release(at.new)
    assert not (at.bob.release(at.new) or at.carla.release(both))

    assert [hold.check_id for hold in at.amir.holds()] == [at.new] and not at.bob.holds()
    page = at.amir.decisions(count=1)
    assert [kept.decision.check_id for kept in page.decisions] == [at.new]
    assert at.bob.decisions(count=1).next_page == ""
    assert at.carla.release(at.new) and at.sam.release(both)
    assert at.alice.check(order, reserve=True, check_id=f"{at.new}2")
    assert at.alice.release(f"{at.new}2")


def test_another_desk_s_adjustment_is_as_if_it_were_not_there(at):
    far = date(2030, 1, 1)
    own, other = (at.sam.adjust(p, 5, reason="x", expires=far) for p in (at.ours, at.theirs))

    with pytest.raises(BadInput, match="There is no adjustment"):
        at.carla.withdraw_adjustment(other.id)
    assert at.carla.withdraw_adjustment(own.id) == own
    assert other in at.sam.adjustments()


def test_a_prefix_keeps_a_caller_to_its_own_ids(secured):
    secured["prefixed"].publish([trade("P-1", "P", 1)])
    for event in (trade("Q-1", "P", 1), cancel("never booked"), trade("P-2", "P", 1, hedge_of="Q")):
        with pytest.raises(Denied, match="begin with 'P-'"):
            secured["prefixed"].publish([event])


def test_on_kafka_one_of_two_desks_gets_an_id_that_both_send_at_once(launcher, kafka):
    at = two_desks(Secured(launcher, CALLERS, "--kafka", kafka, "--partitions", 2))

    with ThreadPoolExecutor() as pool:
        for number in range(3):
            sent = [
                pool.submit(client.publish, [trade(f"contested-{number}", home, 1)])
                for client, home in [(at.alice, at.ours), (at.bob, at.theirs)]
            ]
            assert {type(each.exception()) for each in sent} == {type(None), Denied}
