"""A trade's life. Each costs 15% of its amount."""

from frtb_api import TradeEvent
from tests.support.desks import totals, zloty
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif


def test_a_booked_trade_gives_capital_to_every_node_above_it(desk):
    figures = desk.send(desk.trade("A", 1000, "Swaps/B1"))

    assert totals(figures) == {desk.path: 150, desk / "Swaps": 150, desk / "Swaps/B1": 150}
    assert figures[desk.path].trades == 1


def test_books_hedge_each_other_only_above_themselves(desk):
    figures = desk.send(desk.trade("A", 1000, "Long"), desk.trade("B", -600, "Short"))

    assert totals(figures) == {desk.path: 60, desk / "Long": 150, desk / "Short": 90}


def test_an_amendment_replaces_the_trade(desk):
    desk.send(desk.trade("A", 1000, version=1))

    node = desk.send(desk.trade("A", 400, version=2))[desk.path]

    assert (round(node.total, 2), node.trades) == (60, 1)


def test_a_move_empties_one_book_and_fills_the_other(desk):
    desk.send(desk.trade("A", 1000, "From"))

    figures = desk.send(desk.trade("A", 1000, "To"))

    assert totals(figures) == {desk.path: 150, desk / "To": 150}
    assert totals(desk.client.capital(desk / "From")) == {desk / "From": 0}


def test_a_cancel_removes_that_trade_alone(desk):
    desk.send(desk.trade("A", 1000), desk.trade("B", 200))

    assert desk.total_after(desk.cancel("A")) == 30


def test_a_book_that_is_filled_and_emptied_in_one_batch_is_zero_as_it_is_in_two(desk):
    assert desk.total_after(desk.trade("A", 1000), desk.cancel("A")) == 0


def test_a_repeat_counts_once_and_is_no_fault(desk):
    versioned, unversioned = desk.trade("A", 1000, version=1), desk.trade("B", 200)
    before = desk.send(versioned, unversioned, versioned)

    after = desk.send(unversioned, versioned)

    assert totals(before) == totals(after) == {desk.path: 180}
    assert after.coverage.dead_letters == before.coverage.dead_letters
    assert after[desk.path].complete


def test_a_stale_version_changes_nothing(desk):
    desk.send(desk.trade("A", 1000, version=3))

    assert desk.total_after(desk.trade("A", 7, version=2), desk.cancel("A", version=1)) == 150


def test_a_late_booking_does_not_bring_back_a_cancelled_trade(desk):
    desk.send(desk.trade("Other", 200), desk.cancel("A", version=2))

    assert desk.total_after(desk.trade("A", 1000, version=1)) == 30
    assert desk.total_after(desk.trade("A", 1000, version=3)) == 180


def test_the_same_version_with_other_content_is_refused_and_marks_the_figure(desk):
    before = desk.send(desk.trade("A", 1000, version=1))

    refused = desk.send(desk.trade("A", 2000, version=1))
    raised = desk.send(desk.trade("A", 2000, version=2))

    assert totals(refused) == {desk.path: 150}
    assert refused.coverage.dead_letters == before.coverage.dead_letters + 1
    assert "incomplete: 1 trade skipped" in refused.status(desk.path)
    assert totals(raised) == {desk.path: 300}
    assert raised[desk.path].complete


def test_both_sides_of_an_internal_deal_are_kept_and_cancelled_together(server, desk, tmp_path):
    sides = [zloty(1000, portfolio=desk / "Buyer"), zloty(-1000, portfolio=desk / "Seller")]
    deal = TradeEvent(trade_id=desk.id("Deal"), sensitivities=sides)
    file = write_crif(tmp_path / "deal.csv", [deal])

    server.frtb("publish", file, "--wait")

    assert totals(desk.send()) == {desk.path: 0, desk / "Buyer": 150, desk / "Seller": 150}
    live = rows_of(server.frtb("capital", desk.path, "--format", "csv").stdout)
    assert_equal_to_the_cent(live, calc(file, "--portfolio", desk.path))
    assert desk.send(desk.cancel("Deal"))[desk.path].trades == 0


def test_a_small_trade_is_intact_after_a_huge_one_has_come_and_gone(desk):
    desk.send(desk.trade("Small", "1234.56"), desk.trade("Huge", 10**17))

    assert desk.total_after(desk.cancel("Huge")) == 185.18
