"""The gRPC service, with health and reflection."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from frtb_api import Setup, wire
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1 import capital_pb2_grpc
from frtb_capital import FIRM, BadInput, FrtbError, UnknownPortfolio
from frtb_capital.portfolio import parse_portfolio
from frtb_service.engine import Engine, Scope
from frtb_service.reconcile import reconcile
from frtb_streams.bookings import Admission
from frtb_streams.publisher import Publisher, check

SERVICE_NAME = pb.DESCRIPTOR.services_by_name["CapitalService"].full_name

_GRACE_S = 5.0
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # else two servers would share a port, and split its calls
    ("grpc.max_receive_message_length", wire.MESSAGE_BYTES_MAX),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)

Context = grpc.aio.ServicerContext[Any, Any]


class CapitalService(capital_pb2_grpc.CapitalServiceServicer):
    def __init__(self, engine: Engine, admission: Admission, publisher: Publisher) -> None:
        self._engine = engine
        self._publisher = publisher
        self._admission = admission
        self._reconciling = asyncio.Lock()  # each holds a copy of the book

    async def Publish(self, request: pb.PublishRequest, context: Context) -> pb.PublishResponse:
        async with _status_codes(context):
            events = check(request.trades, request.market, self._admission)
            return wire.write_receipt(await self._publisher.publish(events))

    async def GetCapital(self, request: pb.GetCapitalRequest, context: Context) -> pb.Figures:
        async with _status_codes(context):
            scope = _scope(request.scope)
            await self._engine.cover(wire.read_position(request.at_least))
            return wire.write_figures(self._engine.figures(scope), request.scope.breakdown)

    async def WatchCapital(
        self, request: pb.WatchCapitalRequest, context: Context
    ) -> AsyncIterator[pb.Figures]:
        async with _status_codes(context):
            scope = _scope(request.scope)
        async with aclosing(self._engine.watch(scope)) as pushes:
            async for figures in pushes:
                yield wire.write_figures(figures, request.scope.breakdown)
        await context.abort(grpc.StatusCode.UNAVAILABLE, "It is stopping.")

    async def Reconcile(
        self, request: pb.ReconcileRequest, context: Context
    ) -> pb.ReconcileResponse:
        async with _status_codes(context), self._reconciling:
            return wire.write_reconciliation(await reconcile(self._engine))

    async def GetSetup(self, request: pb.GetSetupRequest, context: Context) -> pb.GetSetupResponse:
        market = self._engine.follower.market
        return wire.write_setup(Setup(self._engine.rules, market.currency, tuple(market.quotes())))


@asynccontextmanager
async def listening(address: str, engine: Engine, service: CapitalService) -> AsyncIterator[str]:
    """Yields the address, with the port that was chosen if it was 0."""
    server = grpc.aio.server(options=_OPTIONS)
    capital_pb2_grpc.add_CapitalServiceServicer_to_server(service, server)
    status = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    services = SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME
    reflection.enable_server_reflection(services, server)
    try:
        port = server.add_insecure_port(address)
    except RuntimeError:
        raise BadInput(
            f"Cannot listen on {address}. Is another server there? Choose another with --listen."
        ) from None
    reporting = asyncio.create_task(_report_health(engine, status))
    await server.start()
    try:
        yield f"{address.rpartition(':')[0]}:{port}"
    finally:
        reporting.cancel()
        await status.enter_graceful_shutdown()
        engine.end_watches()
        await server.stop(_GRACE_S)


async def _report_health(engine: Engine, status: Any) -> None:
    codes = health_pb2.HealthCheckResponse
    while True:
        stale = bool(engine.coverage().stale)
        for service in ("", SERVICE_NAME):
            await status.set(service, codes.NOT_SERVING if stale else codes.SERVING)
        while bool(engine.coverage().stale) == stale:
            await engine.changed()


@asynccontextmanager
async def _status_codes(context: Context) -> AsyncIterator[None]:
    try:
        yield
    except UnknownPortfolio as error:
        await context.abort(grpc.StatusCode.NOT_FOUND, str(error))
    except BadInput as error:
        await context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
    except FrtbError as error:
        await context.abort(grpc.StatusCode.UNAVAILABLE, str(error))


def _scope(message: pb.Scope) -> Scope:
    depth = message.depth if message.HasField("depth") else None
    return Scope(parse_portfolio(message.portfolio or FIRM), depth)
