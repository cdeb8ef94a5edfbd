"""The asyncio client."""

from collections.abc import AsyncGenerator, Callable
from functools import cache
from typing import Any, Self

import grpc

from frtb_api import calls, wire
from frtb_api.calls import T
from frtb_api.calls.capital import CapitalCalls
from frtb_api.calls.end_of_day import EndOfDayCalls
from frtb_api.calls.pretrade import PreTradeCalls
from frtb_api.calls.rejects import RejectCalls
from frtb_api.calls.report import ReportCalls
from frtb_api.calls.status import StatusCalls
from frtb_api.reconnecting import reconnecting_async
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from frtb_capital import FIRM, Figures


class AsyncClient(
    CapitalCalls, PreTradeCalls, EndOfDayCalls, RejectCalls, ReportCalls, StatusCalls
):
    """The calls of `Client`, to be awaited. Make it inside the event loop that will use it."""

    def __init__(
        self, address: str = calls.DEFAULT_ADDRESS, timeout: float | None = calls.TIMEOUT_S
    ) -> None:
        self.address = address
        self.timeout = timeout
        self._channel = grpc.aio.insecure_channel(address, calls.CHANNEL_OPTIONS)
        self._stub: Callable[[type], Any] = cache(lambda kind: kind(self._channel))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._channel.close()

    async def send(self, call: calls.Call[T]) -> T:
        method = getattr(self._stub(call.stub), call.method)
        with calls.translated_errors(self.address):
            return call.read(await method(call.request, timeout=self.timeout))

    def watch(
        self,
        portfolio: str = FIRM,
        *,
        depth: int | None = None,
        breakdown: bool = False,
        reconnect: bool = False,
    ) -> AsyncGenerator[Figures]:
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        return reconnecting_async(lambda: self._watch(scope)) if reconnect else self._watch(scope)

    async def _watch(self, scope: pb.Scope) -> AsyncGenerator[Figures]:
        stream = self._stub(CapitalServiceStub).WatchCapital(pb.WatchCapitalRequest(scope=scope))
        try:
            with calls.translated_errors(self.address):
                async for message in stream:
                    yield wire.read_figures(message)
        finally:
            stream.cancel()
