"""The blocking client."""

from collections.abc import Callable, Generator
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
from frtb_api.reconnecting import reconnecting
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from frtb_capital import FIRM, Figures


class Client(CapitalCalls, PreTradeCalls, EndOfDayCalls, RejectCalls, ReportCalls, StatusCalls):
    """Calls raise `BadInput`, `UnknownPortfolio` or `Unavailable`. `timeout` is in seconds."""

    def __init__(
        self, address: str = calls.DEFAULT_ADDRESS, timeout: float | None = calls.TIMEOUT_S
    ) -> None:
        self.address = address
        self.timeout = timeout
        self._channel = grpc.insecure_channel(address, calls.CHANNEL_OPTIONS)
        self._stub: Callable[[type], Any] = cache(lambda kind: kind(self._channel))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def send(self, call: calls.Call[T]) -> T:
        method = getattr(self._stub(call.stub), call.method)
        with calls.translated_errors(self.address):
            return call.read(method(call.request, timeout=self.timeout))

    def watch(
        self,
        portfolio: str = FIRM,
        *,
        depth: int | None = None,
        breakdown: bool = False,
        reconnect: bool = False,
    ) -> Generator[Figures]:
        """The present figures, then those that change, until the generator is closed.

        With `reconnect`, a lost server gives the last figures marked stale, and not an error.
        """
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        return reconnecting(lambda: self._watch(scope)) if reconnect else self._watch(scope)

    def _watch(self, scope: pb.Scope) -> Generator[Figures]:
        stream = self._stub(CapitalServiceStub).WatchCapital(pb.WatchCapitalRequest(scope=scope))
        try:
            with calls.translated_errors(self.address):
                yield from map(wire.read_figures, stream)
        finally:
            stream.cancel()
