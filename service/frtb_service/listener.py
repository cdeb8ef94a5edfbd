"""The gRPC server: its services, health, reflection and status codes."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from string import punctuation
from typing import Any, Protocol
from urllib.parse import quote

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from frtb_api import Denied, Unauthenticated, wire
from frtb_capital import BadInput, FrtbError, UnknownPortfolio
from frtb_service.access.door import Door
from frtb_service.call_guard import CallGuard
from frtb_service.engine import Engine
from frtb_service.watching import WATCHERS_MAX, TooMany

_DETAILS_BYTES = 6_000  # as sent; past 8 KiB of metadata, clients drop the status
_OPTIONS = (
    ("grpc.so_reuseport", 0),  # else two servers would share a port, and split its calls
    ("grpc.max_receive_message_length", wire.MESSAGE_BYTES_MAX),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    # By default, a watcher whose machine has gone would keep its place for two hours.
    ("grpc.keepalive_time_ms", 60_000),
    ("grpc.http2.max_pings_without_data", 0),
    # Past 1,000 waiting calls gRPC cancels some, and every watcher returns at once after a restart.
    ("grpc.server.max_pending_requests", WATCHERS_MAX),
    ("grpc.server.max_pending_requests_hard_limit", 2 * WATCHERS_MAX),
)
_CODES = (
    (Unauthenticated, grpc.StatusCode.UNAUTHENTICATED),
    (Denied, grpc.StatusCode.PERMISSION_DENIED),
    (UnknownPortfolio, grpc.StatusCode.NOT_FOUND),
    (TooMany, grpc.StatusCode.RESOURCE_EXHAUSTED),
    (BadInput, grpc.StatusCode.INVALID_ARGUMENT),
    (FrtbError, grpc.StatusCode.UNAVAILABLE),
)

Context = grpc.aio.ServicerContext[Any, Any]


class Service(Protocol):
    def register(self, server: grpc.aio.Server) -> str:
        """Returns the service's full name."""


@asynccontextmanager
async def listening(
    address: str,
    engine: Engine,
    services: Sequence[Service],
    door: Door,
    gates: Sequence[grpc.aio.ServerInterceptor],
    grace_s: float = 5.0,
) -> AsyncIterator[str]:
    """Yields the address, with the port that was chosen if it was 0."""
    server = grpc.aio.server(options=_OPTIONS, interceptors=[CallGuard(), *gates])
    names = [service.register(server) for service in services]
    status = health.aio.HealthServicer()
    health_pb2_grpc.add_HealthServicer_to_server(status, server)
    reflection.enable_server_reflection(
        [*names, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    ports = ExitStack()
    try:
        address = door.open(server, address, ports)
    except RuntimeError:
        raise BadInput(
            f"Cannot listen on {address}. Is another server there? Choose another with --listen."
        ) from None
    reporting = asyncio.create_task(_report_health(engine, status, names))
    await server.start()
    try:
        yield address
    finally:
        reporting.cancel()
        await status.enter_graceful_shutdown()
        engine.end_watches()
        with ports:
            await server.stop(grace_s)


async def _report_health(engine: Engine, status: Any, names: Sequence[str]) -> None:
    codes = health_pb2.HealthCheckResponse
    while True:
        ready = not engine.not_ready()
        for service in ("", *names):
            await status.set(service, codes.SERVING if ready else codes.NOT_SERVING)
        while bool(engine.not_ready()) != ready:
            await engine.changed()


class status_codes:
    """Within it, our errors end the call with their status."""

    def __init__(self, context: Context) -> None:
        self._context = context

    async def __aenter__(self) -> None:
        pass

    async def __aexit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, FrtbError):
            code = next(code for kind, code in _CODES if isinstance(error, kind))
            await self._context.abort(code, _details(error))


def _details(error: Exception) -> str:
    """On the wire, each byte that is not printable ASCII takes three."""
    text = whole = str(error).encode(errors="backslashreplace").decode()
    while len(quote(text, safe=" " + punctuation.replace("%", ""))) > _DETAILS_BYTES:
        text = text[: min(_DETAILS_BYTES, len(text) * 9 // 10)]
    return text + "..." * (text != whole)
