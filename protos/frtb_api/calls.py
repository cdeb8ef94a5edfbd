"""What the blocking and the async client share: requests, channel options and errors."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import grpc

from frtb_api.events import MarketEvent, TradeEvent
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1 import events_pb2
from frtb_api.wire import MESSAGE_BYTES_MAX, write_position
from frtb_capital import BadInput, FrtbError, Position, UnknownPortfolio

DEFAULT_ADDRESS = "127.0.0.1:50051"
TIMEOUT_S = 60.0
CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MESSAGE_BYTES_MAX),
    ("grpc.max_send_message_length", MESSAGE_BYTES_MAX),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Without pings, a watcher of a dead server would take its last figure for current.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.enable_http_proxy", 0),
)

Event = TradeEvent | MarketEvent | events_pb2.TradeEvent | events_pb2.MarketEvent


class Unavailable(FrtbError):
    """The server, or what it depends on, did not answer. Any call can safely be repeated."""


def publish_request(events: Iterable[Event]) -> pb.PublishRequest:
    request = pb.PublishRequest()
    for event in events:
        message = event.to_proto() if isinstance(event, TradeEvent | MarketEvent) else event
        if isinstance(message, events_pb2.TradeEvent):
            request.trades.append(message)
        else:
            request.market.append(message)
    return request


def capital_request(scope: pb.Scope, at_least: Position | None) -> pb.GetCapitalRequest:
    return pb.GetCapitalRequest(scope=scope, at_least=write_position(at_least or Position()))


@contextmanager
def translated_errors(address: str) -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        raise _translate(error.code(), error.details() or "", address) from error


def _translate(code: grpc.StatusCode, details: str, address: str) -> FrtbError:
    match code:
        case grpc.StatusCode.INVALID_ARGUMENT | grpc.StatusCode.RESOURCE_EXHAUSTED:
            return BadInput(details)
        case grpc.StatusCode.NOT_FOUND:
            return UnknownPortfolio(details)
        case grpc.StatusCode.DEADLINE_EXCEEDED:
            return Unavailable(f"The server at {address} did not answer in time.")
        case grpc.StatusCode.UNAVAILABLE if "failed to connect" in details:
            return Unavailable(f"No server answers at {address}. Is `frtb serve` running?")
        case grpc.StatusCode.UNAVAILABLE | grpc.StatusCode.CANCELLED:
            return Unavailable(f"The server at {address} is unavailable: {details}")
    return FrtbError(f"The server at {address} failed with {code.name}: {details}")
