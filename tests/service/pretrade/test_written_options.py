"""Open holds that write options against the same bought ones, under the simplified treatment."""

from datetime import UTC, datetime
from itertools import count
from types import SimpleNamespace

import pytest

from frtb_api import Outcome, TradeEvent
from frtb_api.v1.pretrade_pb2 import CheckRequest
from frtb_capital import FIRM, LiveBook
from frtb_capital.limits import Limit
from frtb_formats.methods import Regime
from frtb_service.limit_board import LimitBoard
from frtb_service.pretrade.holds import Holds
from frtb_service.pretrade.judge import Judge
from frtb_service.pretrade.orders import Order, amounts_of, price
from frtb_state.ledger_records import HeldTrade, Hold, digest
from frtb_streams.bookings import Admission
from tests.pricing.test_simplified import CARVE_OUT, call, dollars, priced
from tests.support.markets import instrument_trade

NOW = datetime.now(UTC)


class Bank:
    """Desks A and B have each bought 100 calls."""

    def __init__(self, waive=False):
        _, method, self.market = priced([], CARVE_OUT)
        self.regime, self.stored = Regime(method.rules, "simplified"), {}
        self.live, self.holds, board = LiveBook(method), Holds(), LimitBoard()
        board.replace([Limit(FIRM, "", 1e9, 0.8, "", NOW)])
        engine = SimpleNamespace(follower=SimpleNamespace(book=self.live), board=board)
        self.judge, self.ids = Judge(engine, self.holds, waive), count()
        for desk in "AB":
            self.book(instrument_trade(f"bought {desk}", desk, call(100)))

    def order(self, event):
        admission = Admission(self.regime.rules, "USD", "simplified")
        order = Order.admit(CheckRequest(trades=[event.model_dump()]), admission)
        order.settle(self.stored)
        price([order], self.market, self.regime)
        return order

    def book(self, event):
        order = self.order(event)
        self.stored |= order.new
        self.live.apply(amounts_of(order.changes().values()))

    def reserve(self, terms, desk="A"):
        name = str(next(self.ids))
        order = self.order(instrument_trade(name, desk, terms))
        verdict, _ = self.judge.verdict(order, NOW)
        if verdict.outcome is Outcome.APPROVED:
            held = HeldTrade(order.changes()[name], digest(order.old[name]))
            self.holds.put(name, Hold("", NOW, NOW, {name: held}))
        return verdict

    def approves(self, quantity, desk="A"):
        return self.reserve(call(quantity), desk).outcome is Outcome.APPROVED


@pytest.mark.parametrize("waive", [False, True])
def test_two_holds_cannot_write_against_the_same_option(waive):
    bank = Bank(waive)
    assert bank.approves(-60)

    second = bank.reserve(call(-60))  # the firm has 200, but this desk only 100

    assert second.outcome is Outcome.INCOMPLETE
    assert "if open holds fill too" in second.reason and "written options" in second.reason
    assert bank.approves(-60, "B") and bank.approves(-40)
    bank.holds.put("0", None)
    assert bank.approves(-60)


def test_a_purchase_that_is_only_held_matches_nothing():
    bank = Bank()
    assert bank.approves(-100) and bank.approves(50)
    assert not bank.approves(-1)


def test_more_holds_than_are_tried_one_by_one_get_what_was_bought_and_no_more():
    bank = Bank()
    assert [bank.approves(-5) for _ in range(21)] == [True] * 20 + [False]


def test_a_hold_that_has_lost_its_match_leaves_the_limit_in_doubt():
    bank, share = Bank(), dollars("share", "Acme", quantity=1)
    assert bank.approves(-60)
    for desk in "AB":
        bank.book(TradeEvent(trade_id=f"bought {desk}", cancelled=True))
    bank.book(instrument_trade("share", "A", share))

    verdict = bank.reserve(share)

    assert verdict.outcome is Outcome.INCOMPLETE
    assert "the firm is incomplete: if open holds fill" in verdict.reason
