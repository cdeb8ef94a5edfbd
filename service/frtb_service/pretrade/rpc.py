"""PreTradeService."""

import asyncio
from typing import Protocol

import grpc

from frtb_api import wire
from frtb_api.v1 import capital_pb2, pretrade_pb2_grpc
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.v1.limits_pb2 import LimitUse
from frtb_api.wire.records import from_message, read_time, to_message
from frtb_capital import FIRM, RiskFactor
from frtb_capital.portfolio import parse_portfolio
from frtb_service import metrics
from frtb_service.eod.auditor import Auditor
from frtb_service.listener import Context, status_codes
from frtb_service.pretrade.checks import Checks
from frtb_service.pretrade.explanation import explain
from frtb_service.pretrade.keeper import Keeper
from frtb_service.pretrade.limit_setting import LimitSetting
from frtb_service.pretrade.listings import describe_hold, list_decisions, list_limits
from frtb_service.pretrade.what_if import WhatIf
from frtb_streams.bookings import Admission


class _Waits(Protocol):
    @property
    def at_least(self) -> capital_pb2.Position: ...


class PreTradeService(pretrade_pb2_grpc.PreTradeServiceServicer):
    def __init__(self, auditor: Auditor, admission: Admission, waive_unpriced: bool) -> None:
        self._auditor = auditor
        self._engine = engine = auditor.engine
        self.keeper = keeper = Keeper(engine)
        self._what_if = WhatIf(auditor, admission, keeper.stored)
        self._checks = Checks(engine, admission, keeper, waive_unpriced)
        self._limits = LimitSetting(engine, keeper)
        self._explaining = asyncio.Lock()  # each holds a copy of the nets

    def register(self, server: grpc.aio.Server) -> str:
        pretrade_pb2_grpc.add_PreTradeServiceServicer_to_server(self, server)
        return str(pb.DESCRIPTOR.services_by_name["PreTradeService"].full_name)

    async def WhatIf(self, request: pb.WhatIfRequest, context: Context) -> pb.WhatIfResponse:
        async with status_codes(context):
            await self._cover(request)
            return to_message(pb.WhatIfResponse, await self._what_if.rank(request))

    async def Check(self, request: pb.CheckRequest, context: Context) -> pb.Decision:
        async with status_codes(context):
            decision = await self._checks.check(request)
            metrics.checks(decision.outcome).inc()
            return decision

    async def Release(self, request: pb.ReleaseRequest, context: Context) -> pb.ReleaseResponse:
        async with status_codes(context):
            await self._cover(request)
            return pb.ReleaseResponse(released=await self._checks.release(request.check_id))

    async def ListHolds(
        self, request: pb.ListHoldsRequest, context: Context
    ) -> pb.ListHoldsResponse:
        async with status_codes(context):
            portfolio, holds = await self._up_to_date(request, request.portfolio), self.keeper.holds
            answer = pb.ListHoldsResponse()
            for check_id in sorted(holds.open, key=lambda name: holds.open[name].held_at):
                if hold := describe_hold(self._engine, holds, check_id, portfolio):
                    answer.holds.append(to_message(pb.OpenHold, hold))
                    await asyncio.sleep(0)
            return answer

    async def ListDecisions(
        self, request: pb.ListDecisionsRequest, context: Context
    ) -> pb.ListDecisionsResponse:
        async with status_codes(context):
            return await list_decisions(self.keeper.ledger, request)

    async def ForgetDecisions(
        self, request: pb.ForgetDecisionsRequest, context: Context
    ) -> pb.ForgetDecisionsResponse:
        async with status_codes(context):
            forgotten = await self.keeper.ledger.forget(read_time(request.before))
            return pb.ForgetDecisionsResponse(forgotten=forgotten)

    async def SetLimit(self, request: pb.SetLimitRequest, context: Context) -> LimitUse:
        async with status_codes(context):
            return to_message(LimitUse, await self._limits.set(request))

    async def IncreaseLimit(self, request: pb.IncreaseLimitRequest, context: Context) -> LimitUse:
        async with status_codes(context):
            return to_message(LimitUse, await self._limits.increase(request))

    async def RemoveLimit(
        self, request: pb.RemoveLimitRequest, context: Context
    ) -> pb.RemoveLimitResponse:
        async with status_codes(context):
            return pb.RemoveLimitResponse(removed=await self._limits.remove(request))

    async def ListLimits(
        self, request: pb.ListLimitsRequest, context: Context
    ) -> pb.ListLimitsResponse:
        async with status_codes(context):
            portfolio = await self._up_to_date(request, request.portfolio)
            return to_message(pb.ListLimitsResponse, list_limits(self._engine, portfolio))

    async def Explain(self, request: pb.ExplainRequest, context: Context) -> pb.Explanation:
        async with status_codes(context):
            portfolio = parse_portfolio(request.portfolio or FIRM)
            await self._cover(request)
            async with self._explaining:
                answer = await explain(
                    self._auditor, portfolio, request.top, not request.skip_trades, _within(request)
                )
                return await asyncio.to_thread(to_message, pb.Explanation, answer)

    async def _cover(self, request: _Waits) -> None:
        await self._engine.cover(wire.read_position(request.at_least))

    async def _up_to_date(self, request: _Waits, portfolio: str) -> str:
        """With what the other servers have written. Returns the portfolio's path."""
        await self._cover(request)
        await self.keeper.refresh()
        self._engine.require_known(path := parse_portfolio(portfolio or FIRM))
        return path


def _within(request: pb.ExplainRequest) -> tuple[str, ...]:
    if request.HasField("factor"):
        return from_message(RiskFactor, request.factor)
    bucket = request.bucket
    return (bucket.risk_class, bucket.measure, bucket.bucket) if request.HasField("bucket") else ()
