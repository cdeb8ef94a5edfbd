"""The asyncio client."""

from collections.abc import AsyncGenerator, Iterable
from typing import Self

import grpc

from frtb_api import calls, wire
from frtb_api.answers import Receipt, Reconciliation, Setup
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from frtb_capital import FIRM, Figures, Position


class AsyncClient:
    """The calls of `Client`, to be awaited. Make it inside the event loop that will use it."""

    def __init__(
        self, address: str = calls.DEFAULT_ADDRESS, timeout: float | None = calls.TIMEOUT_S
    ) -> None:
        self.address = address
        self.timeout = timeout
        self._channel = grpc.aio.insecure_channel(address, calls.CHANNEL_OPTIONS)
        self._stub = CapitalServiceStub(self._channel)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._channel.close()

    async def publish(self, events: Iterable[calls.Event]) -> Receipt:
        request = calls.publish_request(events)
        with calls.translated_errors(self.address):
            return wire.read_receipt(await self._stub.Publish(request, timeout=self.timeout))

    async def capital(
        self,
        portfolio: str = FIRM,
        *,
        depth: int | None = None,
        breakdown: bool = True,
        at_least: Position | None = None,
    ) -> Figures:
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        request = calls.capital_request(scope, at_least)
        with calls.translated_errors(self.address):
            return wire.read_figures(await self._stub.GetCapital(request, timeout=self.timeout))

    async def watch(
        self, portfolio: str = FIRM, *, depth: int | None = None, breakdown: bool = False
    ) -> AsyncGenerator[Figures]:
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        stream = self._stub.WatchCapital(pb.WatchCapitalRequest(scope=scope))
        try:
            with calls.translated_errors(self.address):
                async for message in stream:
                    yield wire.read_figures(message)
        finally:
            stream.cancel()

    async def reconcile(self) -> Reconciliation:
        with calls.translated_errors(self.address):
            answer = await self._stub.Reconcile(pb.ReconcileRequest(), timeout=self.timeout)
        return wire.read_reconciliation(answer)

    async def setup(self) -> Setup:
        with calls.translated_errors(self.address):
            answer = await self._stub.GetSetup(pb.GetSetupRequest(), timeout=self.timeout)
        return wire.read_setup(answer)
