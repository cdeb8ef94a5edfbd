"""The blocking client."""

from collections.abc import Generator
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
from frtb_api.reconnecting import reconnecting
from frtb_api.v1 import capital_pb2 as pb
from frtb_capital import FIRM, Figures


class Client(
    Connected,
    AccessCalls,
    CapitalCalls,
    PreTradeCalls,
    EndOfDayCalls,
    RejectCalls,
    ReportCalls,
    StatusCalls,
):
    """Calls raise a kind of `FrtbError`, which docs/api.md lists. `timeout` is in seconds."""

    _grpc = grpc

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def send(self, call: calls.Call[T]) -> T:
        with calls.translated_errors(self.address):
            return call.read(self._begin(call))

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
        with self._watching(scope) as stream:
            yield from map(wire.read_figures, stream)
