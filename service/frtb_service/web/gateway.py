"""The service's calls as JSON over HTTP. Each is made as the browser's user, whose roles apply."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from google.protobuf import descriptor_pool, json_format
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from frtb_api import AsyncClient, Denied, Unauthenticated
from frtb_api.calls import Call
from frtb_api.v1 import (
    access_pb2_grpc,
    capital_pb2_grpc,
    end_of_day_pb2_grpc,
    pretrade_pb2_grpc,
    rejects_pb2_grpc,
)
from frtb_capital import BadInput, FrtbError, UnknownPortfolio

# The page books no trade, and closes no day.
_OFFERED = {
    access_pb2_grpc.AccessServiceStub: "WhoAmI",
    capital_pb2_grpc.CapitalServiceStub: "GetCapital Reconcile",
    pretrade_pb2_grpc.PreTradeServiceStub: "Explain WhatIf Check ListHolds Release SetLimit",
    end_of_day_pb2_grpc.EndOfDayServiceStub: "GetHistory ListCloses GetClose GetJournal",
    rejects_pb2_grpc.RejectServiceStub: "ListRejects",
}
_STUBS = {name: stub for stub, names in _OFFERED.items() for name in names.split()}

_STATUSES = (
    (Unauthenticated, 401, "UNAUTHENTICATED"),
    (Denied, 403, "PERMISSION_DENIED"),
    (UnknownPortfolio, 404, "NOT_FOUND"),
    (BadInput, 400, "INVALID_ARGUMENT"),
    (FrtbError, 503, "UNAVAILABLE"),
)


@dataclass(frozen=True)
class Gateway:
    client: AsyncClient
    token_for: Callable[[bytes], Awaitable[str]]  # the owner of a verified certificate

    async def client_of(self, request: web.Request, token: str = "") -> AsyncClient:
        token = token or request.headers.get("Authorization", "").removeprefix("Bearer ")
        tls = request.get_extra_info("ssl_object")
        if not token and tls and (certificate := tls.getpeercert(binary_form=True)):
            token = await self.token_for(certificate)
        return self.client.acting_as(token)


GATEWAY = web.AppKey("gateway", Gateway)


async def call(request: web.Request) -> web.Response:
    if not (stub := _STUBS.get(name := request.match_info["name"])):
        raise web.HTTPNotFound(text=f"The dashboard offers only {', '.join(_STUBS)}.")
    try:
        message = json_format.Parse(await request.read(), _blank_request(stub, name))
    except (json_format.ParseError, UnicodeError) as error:
        raise BadInput(f"That is not a request for {name}: {error}") from None
    client = await request.app[GATEWAY].client_of(request)
    return web.json_response(await client.send(Call(stub, name, message, as_json)))


@web.middleware
async def failures_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except FrtbError as error:
        return web.json_response(failure(error), status=_status_of(error)[0])


def failure(error: FrtbError) -> dict[str, str]:
    return {"error": str(error), "code": _status_of(error)[1]}


def as_json(message: Message, with_defaults: bool = True) -> dict[str, Any]:
    return json_format.MessageToDict(message, with_defaults, preserving_proto_field_name=True)


def _status_of(error: FrtbError) -> tuple[int, str]:
    return next((status, code) for kind, status, code in _STATUSES if isinstance(error, kind))


def _blank_request(stub: type, name: str) -> Message:
    service = descriptor_pool.Default().FindServiceByName(
        f"frtb_api.v1.{stub.__name__.removesuffix('Stub')}"
    )
    return GetMessageClass(service.methods_by_name[name].input_type)()
