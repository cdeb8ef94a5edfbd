"""The blocking client."""

from collections.abc import Generator, Iterable
from typing import Self

import grpc

from frtb_api import calls, wire
from frtb_api.answers import Receipt, Reconciliation, Setup
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from frtb_capital import FIRM, Figures, Position


class Client:
    """Calls raise `BadInput`, `UnknownPortfolio` or `Unavailable`. `timeout` is in seconds."""

    def __init__(
        self, address: str = calls.DEFAULT_ADDRESS, timeout: float | None = calls.TIMEOUT_S
    ) -> None:
        self.address = address
        self.timeout = timeout
        self._channel = grpc.insecure_channel(address, calls.CHANNEL_OPTIONS)
        self._stub = CapitalServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def publish(self, events: Iterable[calls.Event]) -> Receipt:
        """Store all of the events, or none if one is faulty."""
        request = calls.publish_request(events)
        with calls.translated_errors(self.address):
            return wire.read_receipt(self._stub.Publish(request, timeout=self.timeout))

    def capital(
        self,
        portfolio: str = FIRM,
        *,
        depth: int | None = None,
        breakdown: bool = True,
        at_least: Position | None = None,
    ) -> Figures:
        """The node and `depth` levels under it. With `at_least`, waits to cover that position."""
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        request = calls.capital_request(scope, at_least)
        with calls.translated_errors(self.address):
            return wire.read_figures(self._stub.GetCapital(request, timeout=self.timeout))

    def watch(
        self, portfolio: str = FIRM, *, depth: int | None = None, breakdown: bool = False
    ) -> Generator[Figures]:
        """The present figures, then those that change, until the generator is closed."""
        scope = pb.Scope(portfolio=portfolio, depth=depth, breakdown=breakdown)
        stream = self._stub.WatchCapital(pb.WatchCapitalRequest(scope=scope))
        try:
            with calls.translated_errors(self.address):
                yield from map(wire.read_figures, stream)
        finally:
            stream.cancel()

    def reconcile(self) -> Reconciliation:
        with calls.translated_errors(self.address):
            answer = self._stub.Reconcile(pb.ReconcileRequest(), timeout=self.timeout)
        return wire.read_reconciliation(answer)

    def setup(self) -> Setup:
        with calls.translated_errors(self.address):
            return wire.read_setup(self._stub.GetSetup(pb.GetSetupRequest(), timeout=self.timeout))
