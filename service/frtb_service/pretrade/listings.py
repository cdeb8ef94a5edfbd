"""Listing limits, holds and decisions."""

import re
from collections.abc import Callable

from frtb_api.pretrade import Limits, NodeImpact, OpenHold
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_capital import FIRM, BadField
from frtb_capital.portfolio import is_within, parse_portfolio
from frtb_capital.trial import Trial
from frtb_service.engine import Engine
from frtb_service.pretrade.holds import Holds
from frtb_state.ledger import Ledger

DECISIONS = 100
DECISIONS_MAX = 1_000
_PAGE_BYTES = 16 * 2**20


def list_limits(engine: Engine, portfolio: str) -> Limits:
    nodes = [node for node in engine.board.limits if is_within(node, portfolio)]
    incomplete = tuple(filter(engine.follower.book.gaps, nodes))
    return Limits(engine.coverage(), engine.limit_uses(nodes), incomplete)


def describe_hold(engine: Engine, holds: Holds, check_id: str, portfolio: str) -> OpenHold | None:
    book, hold = engine.follower.book, holds.open.get(check_id)
    if not hold or portfolio not in (move := holds.move(check_id, book)).nodes:
        return None
    trial = Trial(book.tree, move)
    nodes = tuple(NodeImpact(path, *trial.capital(path), book.gaps(path)) for path in move.nodes)
    return OpenHold(check_id, hold.caller, hold.held_at, hold.held_until, tuple(hold.trades), nodes)


async def list_decisions(
    ledger: Ledger,
    request: pb.ListDecisionsRequest,
    shown: Callable[[pb.KeptDecision], bool] = lambda _: True,
) -> pb.ListDecisionsResponse:
    if not re.fullmatch(r"(\d{1,15}-\d{1,15})?", place := request.page, re.ASCII):
        raise BadField(
            "page", place, "is not from an earlier answer", "Pass its next_page as it is"
        )
    portfolio, found = parse_portfolio(request.portfolio or FIRM), pb.ListDecisionsResponse()
    count, size = min(request.count or DECISIONS, DECISIONS_MAX), 0
    while page := await ledger.decisions(before=place):
        for place, kept in page:
            if _matches(kept.decision, request, portfolio) and shown(kept):
                found.decisions.append(kept)
                size += kept.ByteSize()
                if len(found.decisions) == count or size > _PAGE_BYTES:
                    found.next_page = place
                    return found
    return found


def _matches(decision: pb.Decision, request: pb.ListDecisionsRequest, portfolio: str) -> bool:
    return (
        request.caller in ("", decision.caller)
        and request.check_id in ("", decision.check_id)
        and portfolio in (FIRM, *(node.portfolio for node in decision.nodes))
    )
