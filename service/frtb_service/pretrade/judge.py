"""The outcome of a check, and its reason in words. Whatever is in doubt is not approved."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial

from frtb_api.pretrade import Outcome
from frtb_capital import FIRM
from frtb_capital.check import Check, LimitTest
from frtb_capital.errors import counted, quoted, some
from frtb_capital.limits import ceiling
from frtb_capital.move import Move
from frtb_capital.portfolio import lineage, nearest_name
from frtb_service.engine import Engine
from frtb_service.pretrade.holds import Holds
from frtb_service.pretrade.orders import Order
from frtb_service.pretrade.record import Findings, Verdict

ORDER_LACKS = "The order is incomplete:"


class Judge:
    def __init__(self, engine: Engine, holds: Holds, waive_unpriced: bool) -> None:
        self._engine = engine
        self._holds = holds
        self._waive_unpriced = waive_unpriced

    def verdict(self, order: Order, now: datetime) -> tuple[Verdict, Findings]:
        book, board = self._engine.follower.book, self._engine.board
        homes = order.portfolios()
        order.decide_transfers(book.boundary)
        move = order.move(book.placer)
        check = Check(
            book.tree,
            move,
            board.on(move.nodes),
            partial(self._holds.pending, book=book),
            now,
        )
        nodes = [(path, *check.trial.capital(path), book.gaps(path)) for path in move.nodes]
        found = Findings(nodes, check.tests)
        gaps = order.gaps(book.placer) or check.gaps()
        verdict = self._not_for_limits_to_say(order, homes, gaps)
        verdict = verdict or self._unlimited(homes, move) or self._by_limits(check, found, order)
        return verdict, found

    def _not_for_limits_to_say(
        self, order: Order, homes: Iterable[str], gaps: str
    ) -> Verdict | None:
        book, limits = self._engine.follower.book, self._engine.board.limits
        for home in sorted(homes):
            if home not in book.tree.nodes and home not in limits:
                hint = nearest_name(home, [*book.nodes(), *limits])
                reason = f"The portfolio {quoted(home)} has neither trades nor a limit.{hint}"
                return Verdict(Outcome.UNKNOWN_PORTFOLIO, reason)
        if gaps:
            return Verdict(Outcome.INCOMPLETE, f"{ORDER_LACKS} {gaps}.")
        if rivals := self._holds.on_links(order.links):
            # Together they could match, or end a match, and their effects would not add up.
            reason = (
                f"The hold {some(rivals)} is open on the same transfer. Check a transfer and its "
                "hedges as one order, or wait until that hold is booked or released."
            )
            return Verdict(Outcome.INCOMPLETE, reason)
        return None

    def _unlimited(self, homes: Iterable[str], move: Move) -> Verdict | None:
        moved = {risk_class for risk_class, _ in move.charges}
        for home in sorted(homes):
            limited = {limit.risk_class for limit in self._engine.board.on(lineage(home))}
            if not limited or (moved and limited.isdisjoint({"", *moved})):
                kind = f" for the total or for {', '.join(sorted(moved))}" * bool(limited)
                reason = f"No limit{kind} sits on {quoted(home)} or above it, so none can approve."
                return Verdict(Outcome.NO_LIMIT, reason)
        return None

    def _by_limits(self, check: Check, found: Findings, order: Order) -> Verdict:
        limits = self._engine.board.limits
        lacks = " ".join(
            f"The capital of {_named(path)} is incomplete: {gaps}."
            for path, _, _, own in found.nodes
            if path in limits and (gaps := own or check.gaps_of_holds(path))
        )
        if lacks and not self._waive_unpriced:
            return Verdict(Outcome.INCOMPLETE, lacks)
        if failed := [test for test in check.tests if not test.passed]:
            fraction = 0.0 if order.links else check.fraction_that_fits()
            fits = f"{fraction * 100:.3g}% of the order would fit." if fraction else "No part fits."
            fits = "A transfer or its hedge is checked only whole." if order.links else fits
            reason = " ".join([*map(_refusal, failed), fits])
            return Verdict(Outcome.REFUSED, reason, fraction, lacks)
        over = [test for test in check.tests if test.worst > ceiling(test.in_force)]
        reason = " ".join(f"It adds nothing to {_limit(test)}, which is exceeded." for test in over)
        reason = reason or f"It is within {counted(len(check.tests), 'limit')}."
        return Verdict(Outcome.APPROVED, reason, waived=lacks)


def _named(portfolio: str) -> str:
    return "the firm" if portfolio == FIRM else quoted(portfolio)


def _limit(test: LimitTest) -> str:
    kind = f"{test.limit.risk_class} limit".strip()
    return f"the {kind} of {test.in_force:,.2f} on {_named(test.limit.portfolio)}"


def _refusal(test: LimitTest) -> str:
    if not test.holds:
        reach = f"The capital would be {test.after:,.2f}"
    else:
        could = "could reach" if test.exact else "is bounded by"
        reach = f"With {counted(test.holds, 'open hold')} the capital {could} {test.worst:,.2f}"
    return f"{reach}, over {_limit(test)}. The headroom is {test.headroom:z,.2f}."
