"""The asyncio client."""

from collections.abc import AsyncGenerator
from typing import Self

import grpc

from frtb_api import calls, wire
from frtb_api.calls import T
from frtb_api.calls.access import AccessCalls
from frtb_api.calls.capital import CapitalCalls
from frtb_api.calls.end_of_day import EndOfDayCalls
from frtb_api.calls.pretrade import PreTradeCalls
from frtb_api.calls.rejects import RejectCalls
from frtb_api.calls.report import ReportCalls
from frtb_api.calls.status import StatusCalls
from frtb_api.connected import Connected
from frtb_api.reconnecting import reconnecting_async
from frtb_api.v1 import capital_pb2 as pb
from frtb_capital import FIRM, Figures


class AsyncClient(
    Connected,
    AccessCalls,
    CapitalCalls,
    PreTradeCalls,
    EndOfDayCalls,
    RejectCalls,
    ReportCalls,
    StatusCalls,
):
    """The calls of `Client`, to be awaited. Make it inside the event loop that will use it."""

    _grpc = grpc.aio

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._channel.close()

    async def send(self, call: calls.Call[T]) -> T:
        with calls.translated_errors(self.address):
            return call.read(await self._begin(call))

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
        with self._watching(scope) as stream:
            async for message in stream:
                yield wire.read_figures(message)
