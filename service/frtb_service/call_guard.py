"""What every call passes through: it is counted, and gRPC's rough edges are taken off."""

import asyncio
import inspect
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import grpc
from google.protobuf.message import DecodeError

from frtb_api.wire.rows import check_rows
from frtb_capital import BadInput
from frtb_service import metrics

_OURS = "/frtb_api."

Behaviour = Callable[[Any, Any], Any]


class _Refusal(NamedTuple):
    code: grpc.StatusCode
    details: str


class CallGuard(grpc.aio.ServerInterceptor):
    """It goes first among the interceptors."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Any, Any]] = {}  # by method: a handler, and the same guarded

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], details: Any
    ) -> Any:
        handler = await continuation(details)
        if handler is None or not details.method.startswith(_OURS):
            return handler
        inner, guarded = self._last.get(details.method, (None, None))
        if inner is not handler:
            guarded = _guarded(details.method.rpartition("/")[2], handler)
            self._last[details.method] = handler, guarded
        return guarded


def _guarded(method: str, handler: Any) -> Any:
    read, write = _lenient(handler.request_deserializer), handler.response_serializer
    if handler.unary_unary:
        call = _counted(method, handler.unary_unary)
        return grpc.unary_unary_rpc_method_handler(call, read, write)
    if handler.stream_unary:
        call = _counted(method, _checking_each(handler.stream_unary))
        return grpc.stream_unary_rpc_method_handler(call, read, write)
    call = _counted(method, _writing(handler.unary_stream), timed=False)
    return grpc.unary_stream_rpc_method_handler(call, read, _unless_bytes(write))


def _counted(method: str, behaviour: Behaviour, timed: bool = True) -> Behaviour:
    async def call(request: Any, context: Any) -> Any:
        started, code = perf_counter(), grpc.StatusCode.CANCELLED
        metrics.IN_FLIGHT.inc()
        try:
            if isinstance(request, _Refusal):
                await context.abort(*request)
            answer = await behaviour(request, context)
            code = grpc.StatusCode.OK
            return answer
        except grpc.aio.AbortError:
            code = context.code()
            raise
        except Exception:
            code = grpc.StatusCode.UNKNOWN
            raise
        finally:
            # Once the answer is on its way.
            asyncio.get_running_loop().call_soon(count, code, perf_counter() - started)

    def count(code: grpc.StatusCode, seconds: float) -> None:
        metrics.IN_FLIGHT.dec()
        _calls(method, code).inc()
        if timed:
            _call_seconds(method).observe(seconds)

    return call


@cache
def _calls(method: str, code: grpc.StatusCode) -> Any:
    return metrics.CALLS.labels(method, code.name)


_call_seconds = cache(metrics.CALL_SECONDS.labels)


@cache
def _lenient(read: Any) -> Callable[[bytes], Any]:
    """If reading raised, gRPC would log a traceback and answer UNKNOWN."""
    descriptor = read(b"").DESCRIPTOR

    def message_or_refusal(content: bytes) -> Any:
        try:
            check_rows(content, descriptor)
            return read(content)
        except BadInput as fault:
            return _Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, str(fault))
        except DecodeError:
            return _Refusal(
                grpc.StatusCode.INVALID_ARGUMENT,
                f"The request is not a {descriptor.name}, or its text is not UTF-8. Generate the "
                "client from this release's .proto files.",
            )

    return message_or_refusal


def _checking_each(behaviour: Behaviour) -> Behaviour:
    async def checked(requests: AsyncIterator[Any], context: Any) -> AsyncIterator[Any]:
        async for request in requests:
            if isinstance(request, _Refusal):
                await context.abort(*request)
            yield request

    return lambda requests, context: behaviour(checked(requests, context), context)


def _writing(behaviour: Behaviour) -> Behaviour:
    """gRPC leaves a generator that is cancelled during a write to the garbage collector."""

    async def call(request: Any, context: Any) -> None:
        answers = behaviour(request, context)
        try:
            if inspect.isasyncgen(answers):
                async with aclosing(answers):
                    async for answer in answers:
                        await context.write(answer)
            else:
                await answers
        except grpc.aio.InternalError:  # the caller has gone, and gRPC would log a traceback
            raise asyncio.CancelledError from None

    return call


def _unless_bytes(write: Callable[[Any], bytes]) -> Callable[[Any], bytes]:
    """A push is encoded once, for all who get it."""
    return lambda answer: answer if isinstance(answer, bytes) else write(answer)
