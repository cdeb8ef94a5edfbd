"""What the blocking and the async client share: calls, channel options and errors."""

import getpass
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    Generic,
    NamedTuple,
    ParamSpec,
    TypeVar,
    overload,
)

import grpc
from google.protobuf.message import Message

from frtb_api.events import MarketEvent, TradeEvent
from frtb_api.v1 import events_pb2
from frtb_api.wire import MESSAGE_BYTES_MAX
from frtb_capital import BadInput, FrtbError, UnknownPortfolio

if TYPE_CHECKING:
    from frtb_api import AsyncClient, Client

DEFAULT_ADDRESS = "127.0.0.1:50051"
TIMEOUT_S = 60.0
CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MESSAGE_BYTES_MAX),
    ("grpc.max_send_message_length", MESSAGE_BYTES_MAX),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Without pings, a watcher of a dead server would take its last figure for current.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.ping_timeout_ms", 10_000),  # keepalive_timeout_ms alone leaves it at a minute
    ("grpc.use_local_subchannel_pool", 1),  # or a new client would inherit an old one's backoff
    # Left alone, gRPC buffers megabytes of pushes, and a slow reader takes old ones for current.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 4_096),
    ("grpc.enable_http_proxy", 0),
)

Event = TradeEvent | MarketEvent | events_pb2.TradeEvent | events_pb2.MarketEvent
P = ParamSpec("P")
T = TypeVar("T")


class Unavailable(FrtbError):
    """The server, or what it depends on, did not answer. Any call can safely be repeated."""


class Unauthenticated(FrtbError):
    """The server does not know who calls: the token or certificate is missing, faulty or old."""


class Denied(FrtbError):
    """The caller's roles do not allow it. Nothing was applied."""


class Call(NamedTuple, Generic[T]):
    """A request that is ready to send, and how to read its answer."""

    stub: type
    method: str
    request: Message
    read: Callable[[Any], T]


class rpc(Generic[P, T]):
    """Defines a call once for both clients. The async one gives a coroutine."""

    def __init__(self, prepare: Callable[Concatenate[Any, P], Call[T]]) -> None:
        @wraps(prepare)
        def method(client: Any, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return client.send(prepare(client, *args, **kwargs))

        self._method = method

    @overload
    def __get__(self, client: "Client", owner: type) -> Callable[P, T]: ...

    @overload
    def __get__(
        self, client: "AsyncClient", owner: type
    ) -> Callable[P, Coroutine[Any, Any, T]]: ...

    def __get__(self, client: object, owner: type) -> Any:
        return self._method.__get__(client, owner)


@cache
def user_name(otherwise: str = "unknown") -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return otherwise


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
        case grpc.StatusCode.UNAUTHENTICATED:
            return Unauthenticated(details)
        case grpc.StatusCode.PERMISSION_DENIED:
            return Denied(details)
        case grpc.StatusCode.DEADLINE_EXCEEDED:
            return Unavailable(f"The server at {address} did not answer in time.")
        case grpc.StatusCode.UNAVAILABLE if "failed to connect" in details:
            return Unavailable(_why_not_connected(details.lower(), address))
        case grpc.StatusCode.UNAVAILABLE | grpc.StatusCode.CANCELLED:
            return Unavailable(f"The server at {address} is unavailable: {details}")
    return FrtbError(f"The server at {address} failed with {code.name}: {details}")


def _why_not_connected(details: str, address: str) -> str:
    if "certificate_verify_failed" in details:
        return (
            f"The certificate of the server at {address} has expired, or is not from a trusted "
            "authority. Give its authority as --tls-ca."
        )
    if "hostname verification" in details or "peer name" in details:
        return f"The server's certificate is not for {address}. Use a name that it was made for."
    if "wrong_version_number" in details:
        return f"The server at {address} does not use TLS. Leave out the TLS flags."
    absent = f"No server answers at {address}. Is `frtb serve` running?"
    # A server that turns a handshake down only hangs up.
    if any(sign in details for sign in ("closed", "reset", "handshake", "broken pipe", "ssl")):
        return f"{absent} If so, it may need --tls-ca, or a --client-cert that it trusts."
    return absent
