"""Checks and what-ifs through a real server. Each test keeps its limits on a desk of its own."""

from datetime import UTC, datetime

import pytest
from pytest import approx

from frtb_api import BadInput, Candidate, DeskMove, Outcome, TradeEvent
from tests.support.desks import Desk, rate, totals, zloty
from tests.support.markets import instrument_trade, shares
from tests.support.servers import Server


def test_a_trade_that_lowers_a_books_capital_can_break_the_limit_above(desk):
    desk.send(desk.trade("A", 1_000_000, "Long"), desk.trade("B", -600_000, "Short"))
    desk.client.set_limit(desk / "Short", 100_000)
    desk.client.set_limit(desk.path, 100_000)

    decision = desk.client.check([desk.trade("C", 500_000, "Short")])

    assert (decision.outcome, bool(decision), decision.fraction) == (Outcome.REFUSED, False, 0.533)
    above, own = decision.tests
    assert (own.passed, own.before, own.after) == (True, approx(90_000), approx(15_000))
    assert (above.passed, above.after, above.headroom) == (False, approx(135_000), approx(40_000))
    assert [node.portfolio for node in decision.nodes] == ["/", desk.path, desk / "Short"]
    for part in (f"limit of 100,000.00 on '{desk.path}'", "headroom is 40,000.00", "53.3%"):
        assert part in decision.reason
    assert desk.client.check([desk.trade("C", 500_000 * 0.533, "Short")])


def test_a_booked_trade_is_never_refused_and_a_node_in_breach_may_reduce(desk):
    desk.client.set_limit(desk.path, 100)
    assert desk.total_after(desk.trade("A", 2_000)) == 300

    assert not desk.client.check([desk.trade("B", 1)])
    for order in (desk.trade("B", -100), desk.trade("A", 1_500), desk.cancel("A")):
        assert desk.client.check([order])


def test_a_misspelt_portfolio_is_refused_with_the_nearest_name(desk):
    desk.send(desk.trade("A", 100, "Swaps"))
    desk.client.set_limit(desk.path, 1e9)

    decision = desk.client.check([desk.trade("B", 1, "Swpas")], reserve=True)

    assert (decision.outcome, decision.held_until) == (Outcome.UNKNOWN_PORTFOLIO, None)
    assert f"Did you mean '{desk / 'Swaps'}'?" in decision.reason


def test_every_side_of_an_order_needs_a_limit_on_its_path(desk):
    desk.send(desk.trade("A", 100, "One"), desk.trade("B", 100, "Two"))
    desk.client.set_limit(desk / "One", 1e9)

    assert desk.client.check([desk.trade("C", 1, "One")])
    for order in (desk.trade("C", 1, "Two"), DeskMove(desk.id("A"), desk / "Two")):
        assert desk.client.check([order]).outcome is Outcome.NO_LIMIT


def test_a_limit_on_one_class_does_not_approve_an_order_in_another(desk):
    desk.client.set_limit(desk.path, 1_000, risk_class="EQ")

    decision = desk.client.check([desk.trade("A", 100)])

    assert decision.outcome is Outcome.NO_LIMIT and "for the total or for FX" in decision.reason
    desk.client.set_limit(desk.path, 1_000, risk_class="FX")
    assert desk.client.check([desk.trade("A", 100)])


def test_a_trade_from_before_a_restart_is_known_to_a_check(launcher):
    server = Server(launcher)
    desk = Desk(server.client)
    desk.send(*(desk.trade(number, 1) for number in range(1_200)))
    server.client.set_limit(desk.path, 1e9)
    server.process.stop()
    server.start()

    for number in range(0, 1_200, 7):  # while the ids are being listed, and afterwards
        assert server.client.check([desk.trade(number, 101)]).tests[0].after == approx(195)


def test_an_order_that_cannot_be_valued_is_not_approved(desk):
    desk.client.set_limit(desk.path, 1e9)
    orders = {
        "no rate for XTS": desk.trade("A", 1, currency="XTS"),
        "unpriced": instrument_trade(desk.id("A"), desk.path, shares("Unquoted", 1)),
        "skipped": desk.trade("A", 1).model_copy(update={"skipped_in": [desk.path]}),
    }
    for lack, order in orders.items():
        decision = desk.client.check([order])
        assert (decision.outcome, lack in decision.reason) == (Outcome.INCOMPLETE, True)


def test_a_figure_that_lacks_a_trade_approves_nothing(desk):
    desk.client.set_limit(desk.path, 1e9)
    desk.send(instrument_trade(desk.id("A"), desk.path, shares("Unquoted", 1)))

    decision = desk.client.check([desk.trade("B", 1)])

    assert decision.outcome is Outcome.INCOMPLETE
    assert "1 trade unpriced" in decision.reason
    desk.send(desk.cancel("A"))
    assert desk.client.check([desk.trade("B", 1)])


def test_a_check_can_cover_what_was_just_published(desk):
    desk.client.set_limit(desk.path, 200_000)
    for number in range(1, 5):
        position = desk.client.publish([desk.trade(number, 100)]).position
        wait = {"at_least": position} if number % 2 else {"latest": True}
        assert desk.client.check([desk.trade("X", 1)], **wait).tests[0].before == approx(
            15 * number
        )


def test_faulty_orders_are_refused_by_name(desk):
    desk.send(desk.trade("A", 100, version=2))
    faults = {
        r"sensitivities\[0\]: amount 'lots'": [desk.trade("B", "lots")],
        "Raise the version": [desk.trade("A", 5, version=1)],
        "cannot be cancelled": [desk.cancel("B")],
        "cannot be moved": [DeskMove(desk.id("B"), "Elsewhere")],
        "from 1 to 1,000 trades": [desk.trade(n, 1) for n in range(1_001)],
    }
    for message, order in faults.items():
        with pytest.raises(BadInput, match=message):
            desk.client.check(order)


def test_every_decision_is_kept(desk):
    desk.client.set_limit(desk.path, 200, set_by="Risk")
    started, amounts = datetime.now(UTC), range(1_000, 1_500, 100)
    made = [desk.client.check([desk.trade("A", n)], caller="OMS") for n in amounts]

    first = desk.client.decisions(desk.path, count=3)
    rest = desk.client.decisions(desk.path, caller="OMS", page=first.next_page)

    kept = (*first.decisions, *rest.decisions)[::-1]
    assert ([each.decision for each in kept], rest.next_page) == (made, "")
    assert [each.request.trades[0].sensitivities[0].amount for each in kept] == list(
        map(str, amounts)
    )
    assert [each.approved for each in made] == [True] * 4 + [False]
    assert made[0].decided_at >= started and made[0].tests[0].limit.set_by == "Risk"
    assert made[0].coverage.rules == "bcbs-2019"
    assert desk.client.decisions(desk.path, caller="Another").decisions == ()


def test_a_what_if_equals_booking_and_changes_nothing(desk):
    before = desk.send(*(desk.trade(n, 1_000 * n, f"Book{n % 2}") for n in range(1, 5)))
    both_sides = [zloty(70), zloty(-70, portfolio=desk / "Book0")]
    new = TradeEvent(trade_id=desk.id(9), portfolio=desk / "New", sensitivities=both_sides)
    events = [new, desk.trade(1, -50, "Book1"), desk.cancel(2)]

    [impact] = desk.client.what_if(
        [Candidate([*events, DeskMove(desk.id(3), desk / "New")])]
    ).impacts

    assert totals(desk.client.capital(desk.path)) == totals(before)
    after = totals(desk.send(*events, desk.trade(3, 3_000, "New")))
    assert {n.portfolio: round(n.after, 2) for n in impact.nodes[1:]} == after
    assert impact[desk.path].before == approx(1_500)
    [bucket] = impact[desk / "New"].buckets
    assert (bucket[:3], bucket.after.medium) == (("FX", "DELTA", "PLN"), approx(460.5))
    assert desk.id(1) in impact.warnings[0]


def test_one_call_ranks_many_candidates(desk):
    desk.send(desk.trade("A", 1_000))
    sizes = range(-2_500, 500, 100)
    candidates = [Candidate([desk.trade("B", size)], str(size)) for size in sizes]
    candidates.append(Candidate([desk.trade("B", -1_000, currency="XTS")], "no rate"))

    *impacts, last = desk.client.what_if(candidates, rank_at=desk.path).impacts

    assert [int(each.name) for each in impacts] == sorted(sizes, key=lambda n: abs(1_000 + n))
    assert (impacts[0].change, impacts[0].index) == (approx(-150), 15)
    assert (last.name, last.gaps) == ("no rate", "no rate for XTS")


def test_an_id_that_comes_twice_in_an_order_counts_as_its_last_and_is_named(desk):
    desk.client.set_limit(desk.path, 1_000)

    decision = desk.client.check([desk.trade("A", 1e9), desk.trade("B", 1), desk.trade("A", 99)])

    assert round(decision.tests[-1].after, 2) == 15
    assert decision.warnings == (f"it replaces its own earlier trade of the id '{desk.id('A')}'",)


def test_a_risk_factor_in_two_currencies_is_shared_among_the_trades_in_either(desk):
    desk.send(rate("USDCZK", 20), desk.trade("A", 1_000), desk.trade("B", -8_000, currency="CZK"))
    [share] = desk.client.explain(desk.path).factors

    trades = desk.client.explain(desk.path, within=share.factor).trades

    assert (share.net, share.allocated) == approx((600, 90))
    assert [each.allocated for each in trades] == approx([150, -60])
