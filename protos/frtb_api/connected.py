"""What the two clients share: a channel, and the credentials that go with each call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any, Self

from frtb_api import calls
from frtb_api.credentials import Credentials, Token
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub


class Connected:
    _grpc: Any  # the module that makes its channel

    def __init__(
        self,
        address: str = calls.DEFAULT_ADDRESS,
        timeout: float | None = calls.TIMEOUT_S,
        credentials: Credentials | None = None,
    ) -> None:
        self.address = address
        self.timeout = timeout
        self.credentials = credentials = credentials or Credentials()
        if credentials.encrypted:
            trust = credentials.for_channel()
            channel = self._grpc.secure_channel(address, trust, calls.CHANNEL_OPTIONS)
        else:
            channel = self._grpc.insecure_channel(address, calls.CHANNEL_OPTIONS)
        self._channel = channel
        self._stub: Callable[[type], Any] = cache(lambda kind: kind(channel))

    def acting_as(self, token: Token) -> Self:
        """A client with another token, on the same channel. Closing either closes both."""
        other = copy(self)
        other.credentials = replace(self.credentials, token=token)
        return other

    def _begin(self, call: calls.Call[Any]) -> Any:
        method = getattr(self._stub(call.stub), call.method)
        metadata = self.credentials.metadata(self.address)
        return method(call.request, timeout=self.timeout, metadata=metadata)

    @contextmanager
    def _watching(self, scope: pb.Scope) -> Iterator[Any]:
        request, sent = pb.WatchCapitalRequest(scope=scope), self.credentials.metadata(self.address)
        stream = self._stub(CapitalServiceStub).WatchCapital(request, metadata=sent)
        try:
            with calls.translated_errors(self.address):
                yield stream
        except calls.Unauthenticated as error:
            if self.credentials.metadata(self.address) == sent:
                raise
            raise calls.Unavailable("The token has been renewed. Watch again.") from error
        finally:
            stream.cancel()
