"""The calls of PreTradeService."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial
from operator import attrgetter
from typing import Any
from uuid import uuid4

from frtb_api.calls import Call, Event, rpc, user_name
from frtb_api.calls.capital import as_messages
from frtb_api.pretrade import (
    HOLD_S,
    Candidate,
    Decision,
    DecisionPage,
    DeskMove,
    Explanation,
    Limits,
    OpenHold,
    Ranking,
)
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.v1.pretrade_pb2_grpc import PreTradeServiceStub as Stub
from frtb_api.wire import write_position
from frtb_api.wire.records import from_message, to_message, write_time
from frtb_capital import FIRM, BadInput, Position, RiskFactor
from frtb_capital.explain import Share
from frtb_capital.limits import LimitUse


class PreTradeCalls:
    """With `at_least`, a call first waits to cover that position. Names default to the user's."""

    @rpc
    def what_if(
        self,
        candidates: Iterable[Candidate],
        *,
        rank_at: str = FIRM,
        at_least: Position | None = None,
    ) -> Call[Ranking]:
        """The capital before and after each candidate, the lowest change first."""
        messages = [
            pb.Candidate(name=c.name, rules=c.rules, **_sorted(c.events)) for c in candidates
        ]
        request = pb.WhatIfRequest(candidates=messages, rank_at=rank_at, at_least=_wait(at_least))
        return Call(Stub, "WhatIf", request, partial(from_message, Ranking))

    @rpc
    def check(
        self,
        trades: Iterable[Event | DeskMove],
        *,
        reserve: bool = False,
        check_id: str = "",
        hold_seconds: float = HOLD_S,
        caller: str = "",
        at_least: Position | None = None,
        latest: bool = False,
    ) -> Call[Decision]:
        """May this order be done? Give a `check_id` of your own, so that a retry is harmless.

        With `latest`, the answer covers every event that has been published.
        """
        events = _sorted(trades)
        if events.pop("market"):
            raise BadInput("A check is made at the server's market. Try a scenario in a what-if.")
        request = pb.CheckRequest(
            check_id=check_id or (uuid4().hex[:16] if reserve else ""),
            caller=caller or user_name(),
            reserve=reserve,
            hold_seconds=hold_seconds if reserve else 0,
            at_least=_wait(at_least),
            latest=latest,
            **events,
        )
        return Call(Stub, "Check", request, partial(from_message, Decision))

    @rpc
    def release(self, check_id: str, *, at_least: Position | None = None) -> Call[bool]:
        """End a hold. False if none is open under this id."""
        request = pb.ReleaseRequest(check_id=check_id, at_least=_wait(at_least))
        return Call(Stub, "Release", request, attrgetter("released"))

    @rpc
    def holds(
        self, portfolio: str = FIRM, *, at_least: Position | None = None
    ) -> Call[list[OpenHold]]:
        request = pb.ListHoldsRequest(portfolio=portfolio, at_least=_wait(at_least))
        return Call(
            Stub, "ListHolds", request, lambda each: [from_message(OpenHold, h) for h in each.holds]
        )

    @rpc
    def decisions(
        self,
        portfolio: str = FIRM,
        *,
        caller: str = "",
        check_id: str = "",
        count: int = 100,
        page: str = "",
    ) -> Call[DecisionPage]:
        """The newest first. For more, pass the answer's `next_page`, until that is blank."""
        request = pb.ListDecisionsRequest(
            portfolio=portfolio, caller=caller, check_id=check_id, count=count, page=page
        )
        return Call(Stub, "ListDecisions", request, partial(from_message, DecisionPage))

    @rpc
    def forget_decisions(self, before: datetime) -> Call[int]:
        request = pb.ForgetDecisionsRequest(before=_stamp(before))
        return Call(Stub, "ForgetDecisions", request, attrgetter("forgotten"))

    @rpc
    def set_limit(
        self,
        portfolio: str,
        amount: float,
        *,
        risk_class: str = "",
        warn_at: float | None = None,
        set_by: str = "",
    ) -> Call[LimitUse]:
        """On the total, or on one risk class. `warn_at` is a utilisation, such as 0.8."""
        request = pb.SetLimitRequest(
            portfolio=portfolio,
            risk_class=risk_class,
            amount=amount,
            warn_at=warn_at,
            set_by=set_by or user_name(),
        )
        return Call(Stub, "SetLimit", request, partial(from_message, LimitUse))

    @rpc
    def increase_limit(
        self,
        portfolio: str,
        amount: float,
        *,
        reason: str,
        until: datetime,
        risk_class: str = "",
        set_by: str = "",
    ) -> Call[LimitUse]:
        """Raise a limit to `amount` for a while. A time without a zone is local."""
        request = pb.IncreaseLimitRequest(
            portfolio=portfolio,
            risk_class=risk_class,
            amount=amount,
            reason=reason,
            expires_at=_stamp(until),
            set_by=set_by or user_name(),
        )
        return Call(Stub, "IncreaseLimit", request, partial(from_message, LimitUse))

    @rpc
    def remove_limit(self, portfolio: str, *, risk_class: str = "") -> Call[bool]:
        request = pb.RemoveLimitRequest(portfolio=portfolio, risk_class=risk_class)
        return Call(Stub, "RemoveLimit", request, attrgetter("removed"))

    @rpc
    def limits(self, portfolio: str = FIRM, *, at_least: Position | None = None) -> Call[Limits]:
        request = pb.ListLimitsRequest(portfolio=portfolio, at_least=_wait(at_least))
        return Call(Stub, "ListLimits", request, partial(from_message, Limits))

    @rpc
    def explain(
        self,
        portfolio: str = FIRM,
        *,
        top: int = 10,
        trades: bool = True,
        within: Share | RiskFactor | None = None,
        at_least: Position | None = None,
    ) -> Call[Explanation]:
        """Who and what drives the capital. Without `trades` it is quick on a large book.

        `within`, a bucket or a risk factor of an earlier answer, narrows the factors and trades.
        """
        request = pb.ExplainRequest(
            portfolio=portfolio, top=top, skip_trades=not trades, at_least=_wait(at_least)
        )
        if isinstance(within, Share):
            request.bucket.CopyFrom(to_message(pb.Share, within))
        elif within:
            request.factor.CopyFrom(to_message(pb.RiskFactor, within))
        return Call(Stub, "Explain", request, partial(from_message, Explanation))


def _sorted(events: Iterable[Event | DeskMove]) -> dict[str, Any]:
    given = list(events)
    trades, market = as_messages([each for each in given if not isinstance(each, DeskMove)])
    moves = [each._asdict() for each in given if isinstance(each, DeskMove)]
    return {"trades": trades, "moves": moves, "market": market}


def _stamp(time: datetime) -> Any:
    return write_time(time.astimezone())


def _wait(position: Position | None) -> Any:
    return position and write_position(position)
