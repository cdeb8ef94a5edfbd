"""Answers, cut down to what a caller may see. Each message is changed in place."""

from collections.abc import Callable, MutableSequence
from typing import TypeVar

from frtb_api import wire
from frtb_api.identity import Identity
from frtb_api.v1 import end_of_day_pb2
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_capital.errors import quoted, some
from frtb_capital.limits import ceiling
from frtb_service.pretrade.judge import ORDER_LACKS
from frtb_service.pretrade.orders import REPLACES

T = TypeVar("T")

WITHHELD = "withheld"


def keep(items: MutableSequence[T], wanted: Callable[[T], object]) -> None:
    for index in reversed(range(len(items))):
        if not wanted(items[index]):
            del items[index]


def narrow_decision(decision: pb.Decision, caller: Identity, figures_can_lack: bool) -> None:
    """`figures_can_lack` is whether an order's gaps can come from the nodes above it."""
    limits_above = not all(caller.sees(test.limit.portfolio) for test in decision.tests)
    keep(decision.nodes, lambda node: caller.sees(node.portfolio))
    keep(decision.tests, lambda test: caller.sees(test.limit.portfolio))
    if decision.caller != caller.name:  # they can speak of the far side of a transfer
        del decision.warnings[:]
    if decision.waived:
        decision.waived = _lacks(decision)
    match decision.outcome:
        case pb.OUTCOME_APPROVED if limits_above:
            over = any(test.worst > ceiling(test.in_force) for test in decision.tests)
            decision.reason = (
                "No limit refuses it." + " It adds nothing to one that is exceeded." * over
            )
        case pb.OUTCOME_REFUSED if limits_above:
            # The part that fits would give away the headroom above.
            decision.reason, decision.fraction = _refusal(decision), 0
        case pb.OUTCOME_UNKNOWN_PORTFOLIO:
            decision.reason = "A portfolio of the order has neither trades nor a limit."
        case pb.OUTCOME_INCOMPLETE:
            if figures_can_lack or not decision.reason.startswith(ORDER_LACKS):
                decision.reason = _lacks(decision)


def narrow_impact(
    impact: pb.Impact, caller: Identity, figures_can_lack: bool, is_scenario: bool
) -> None:
    keep(impact.nodes, lambda node: caller.sees(node.portfolio))
    if impact.gaps and (figures_can_lack or is_scenario):
        impact.gaps = "a part of it, or of a figure that it moves, cannot be valued"
    if is_scenario:  # its own notes are on the whole firm's trades
        keep(impact.warnings, lambda note: note.startswith(REPLACES))
        impact.warnings.append("a scenario cannot reprice trades that came as sensitivities")


def narrow_explanation(answer: pb.Explanation, caller: Identity) -> None:
    """A transfer can tie a desk's trade to another desk's, and make that one count here."""
    hidden = [ruling for ruling in answer.transfers if not caller.sees(ruling.portfolio)]
    links = {ruling.hedge_of or ruling.trade_id for ruling in hidden}
    keep(answer.transfers, lambda ruling: caller.sees(ruling.portfolio))
    for ruling in answer.transfers:
        if (ruling.hedge_of or ruling.trade_id) in links:
            ruling.reason = "It is decided together with a trade beyond your portfolios."
        if ruling.counted_in and not caller.sees(ruling.counted_in):
            ruling.counted_in = WITHHELD
    foreign = {each.trade_id for each in hidden} - {each.trade_id for each in answer.transfers}
    answer.other_trades += sum(s.allocated for s in answer.trades if s.trade_id in foreign)
    keep(answer.trades, lambda share: share.trade_id not in foreign)


def narrow_close(answer: end_of_day_pb2.GetCloseResponse, caller: Identity, portfolio: str) -> None:
    """The portfolio's figures take the place of the firm's."""
    close, figures = answer.close, wire.read_figures(answer.figures)
    close.total, close.trades = figures[portfolio].total, figures[portfolio].trades
    close.status, close.folder = figures.status(portfolio), ""
    close.reason = close.reason and WITHHELD
    close.accepted_because = close.accepted_because and WITHHELD
    keep(close.adjustments, lambda each: caller.sees(each.portfolio))


def _lacks(decision: pb.Decision) -> str:
    own = " ".join(
        f"The capital of {quoted(node.portfolio)} is incomplete: {node.gaps}."
        for node in decision.nodes
        if node.gaps
    )
    return own or (
        "A figure that the order moves is incomplete, or a hold is open on its transfer. "
        "Risk control can see which."
    )


def _refusal(decision: pb.Decision) -> str:
    """While a limit of its own refuses, the caller learns nothing of those above."""
    if own := sorted({test.limit.portfolio for test in decision.tests if not test.passed}):
        return f"It would break the limit on {some(own)}."
    return "It would break a limit above your portfolios."
