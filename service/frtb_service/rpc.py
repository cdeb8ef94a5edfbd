"""CapitalService: events in, figures out."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from typing import Any

import grpc

from frtb_api import Setup, wire
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1 import capital_pb2_grpc
from frtb_api.wire.reconcile import write_reconciliation
from frtb_capital import FIRM
from frtb_capital.portfolio import check_name, parse_portfolio
from frtb_service.engine import Engine, Scope
from frtb_service.eod.auditor import Auditor
from frtb_service.listener import Context, status_codes
from frtb_streams.bookings import Admission
from frtb_streams.publisher import Publisher, check

SERVICE_NAME = pb.DESCRIPTOR.services_by_name["CapitalService"].full_name


class CapitalService(capital_pb2_grpc.CapitalServiceServicer):
    def __init__(
        self, engine: Engine, admission: Admission, publisher: Publisher, auditor: Auditor
    ) -> None:
        self._engine = engine
        self._publisher = publisher
        self._admission = admission
        self._auditor = auditor

    def register(self, server: grpc.aio.Server) -> str:
        capital_pb2_grpc.add_CapitalServiceServicer_to_server(self, server)
        return SERVICE_NAME

    async def Publish(self, request: pb.PublishRequest, context: Context) -> pb.PublishResponse:
        async with status_codes(context):
            events = check(request.trades, request.market, self._admission)
            return wire.write_receipt(await self._publisher.publish(events))

    async def GetCapital(self, request: pb.GetCapitalRequest, context: Context) -> pb.Figures:
        async with status_codes(context):
            scope = read_scope(request.scope)
            await self._engine.cover(wire.read_position(request.at_least))
            return wire.write_figures(self._engine.figures(scope), request.scope.breakdown)

    async def WatchCapital(
        self, request: pb.WatchCapitalRequest, context: Context
    ) -> AsyncIterator[Any]:
        async with status_codes(context):
            scope, breakdown = read_scope(request.scope), request.scope.breakdown
            async with aclosing(self._engine.watches.pushes(scope)) as pushes:
                async for push in pushes:
                    yield push.encoded(breakdown)
        await context.abort(grpc.StatusCode.UNAVAILABLE, "It is stopping.")

    async def Reconcile(
        self, request: pb.ReconcileRequest, context: Context
    ) -> pb.ReconcileResponse:
        async with status_codes(context):
            author = check_name(request.author, "author").strip()
            return write_reconciliation(await self._auditor.reconcile(author))

    async def GetSetup(self, request: pb.GetSetupRequest, context: Context) -> pb.GetSetupResponse:
        market, regime = self._engine.follower.market, self._engine.regime
        quotes = tuple(market.quotes())
        return wire.write_setup(Setup(regime.rules, market.currency, quotes, regime.method))


def read_scope(message: pb.Scope) -> Scope:
    depth = message.depth if message.HasField("depth") else None
    return Scope(parse_portfolio(message.portfolio or FIRM), depth)
