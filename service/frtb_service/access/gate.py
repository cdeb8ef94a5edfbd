"""The interceptor that every call passes, on a server that knows its callers."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager
from datetime import UTC, datetime
from functools import partial
from typing import Any, cast

import grpc

from frtb_api import Denied
from frtb_api.identity import SEEING, Identity
from frtb_capital import FIRM, BadInput, FrtbError
from frtb_capital.portfolio import unknown_portfolio
from frtb_service.access.asking import Ask, Books, require
from frtb_service.access.callers import Callers, Proof
from frtb_service.access.ownership import Ownership
from frtb_service.access.table import NAME_FIELDS, OPEN, rule_for
from frtb_service.eod.office import Office
from frtb_service.listener import Context, status_codes
from frtb_service.pretrade.keeper import Keeper

log = logging.getLogger(__name__)

Handler = Any  # gRPC's stubs type the four kinds as one
_KINDS = ("unary_unary", "stream_unary", "unary_stream", "stream_stream")


class Gate(grpc.aio.ServerInterceptor):
    def __init__(self, callers: Callers, office: Office, keeper: Keeper) -> None:
        engine, ownership = office.engine, Ownership(office.engine, keeper)
        self._callers = callers
        self._books = Books(engine, keeper, office.adjustments, office.daybook, ownership)

    async def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Handler]],
        handler_call_details: grpc.HandlerCallDetails,
    ) -> Handler:
        method, handler = handler_call_details.method, await continuation(handler_call_details)
        if handler is None or method in OPEN:
            return handler
        token = _bearer(handler_call_details.invocation_metadata)
        kind = next(kind for kind in _KINDS if getattr(handler, kind))
        serve = partial(self._serve, method, handler, getattr(handler, kind), token)
        return handler._replace(**{kind: serve})

    async def _serve(
        self, method: str, handler: Handler, serve: Any, token: str, sent: Any, context: Context
    ) -> Any:
        certificates = () if token else context.auth_context().get("x509_pem_cert", ())
        proof = Proof(token, next(iter(certificates), b""))

        def admit() -> Identity:
            require(present := self._callers.identify(proof), rule.roles, portfolio)
            return present

        async def forward() -> Any:
            admit()  # its guard may have waited
            return await serve(sent, context)

        async with status_codes(context):
            caller = self._callers.identify(proof)
            prefix = self._callers.roster.callers[caller.name].trade_id_prefix
            with _refusals_logged(method, caller):
                rule = rule_for(method)
                require(caller, rule.roles, None)
                request = await _first_of(sent) if handler.request_streaming else sent
                require(caller, rule.roles, portfolio := rule.on(request))
                _sign(request, caller)
                if handler.request_streaming:
                    sent = _while_admitted(request, sent, admit)
                if handler.response_streaming:
                    return await self._push(serve(sent, context), context, admit)
                if portfolio and not caller.sees(FIRM):
                    context = cast(Context, _Discreet(context, caller, portfolio, self._books))
                ask = Ask(caller, prefix, request, forward, self._books)
                answer = await (rule.guard(ask) if rule.guard else forward())
                if rule.roles == SEEING:  # it may have waited for a position, and changed nothing
                    admit()
                return answer

    async def _push(self, answers: Any, context: Context, admit: Callable[[], Identity]) -> None:
        """Until the caller's proof expires, or the access file takes its role away."""

        def review() -> None:
            try:
                admit()
            except FrtbError:
                if not lapse.expired():
                    lapse.reschedule(0)

        expires_at = admit().expires_at or datetime.max.replace(tzinfo=UTC)
        try:
            left_s = (expires_at - datetime.now(UTC)).total_seconds()
            async with aclosing(answers), asyncio.timeout(left_s + 0.01) as lapse:
                self._callers.observers.add(review)
                try:
                    async for answer in answers:
                        await context.write(answer)
                finally:
                    self._callers.observers.remove(review)
        except TimeoutError:
            admit()
            raise FrtbError("The caller's roles have changed. Ask again.") from None


class _Discreet:
    """A call's context, in which a misspelt portfolio is matched only with the caller's own."""

    def __init__(self, context: Context, caller: Identity, portfolio: str, books: Books) -> None:
        self._context = context
        self._caller = caller
        self._portfolio = portfolio
        self._book = books.engine.follower.book

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    async def abort(self, code: grpc.StatusCode, details: str) -> None:
        if code is grpc.StatusCode.NOT_FOUND:
            own = {*filter(self._caller.sees, self._book.nodes())} - {self._portfolio}
            details = str(unknown_portfolio(self._portfolio, own))
        await self._context.abort(code, details)


def _bearer(metadata: Any) -> str:
    """A header of another kind is taken for a token, and so is refused and not passed over."""
    for key, value in metadata or ():
        if key == "authorization":
            scheme, _, token = value.partition(" ")
            return str(token.strip() if scheme.lower() == "bearer" else "") or "-"
    return ""


@contextmanager
def _refusals_logged(method: str, caller: Identity) -> Iterator[None]:
    try:
        yield
    except Denied as refusal:
        log.warning("denied %s to %r: %s", method.rpartition("/")[2], caller.name, refusal)
        raise


def _sign(request: Any, caller: Identity) -> None:
    for field in NAME_FIELDS:
        if field in request.DESCRIPTOR.fields_by_name:
            setattr(request, field, caller.name)


async def _first_of(requests: AsyncIterator[Any]) -> Any:
    async for request in requests:
        return request
    raise BadInput("The call sent nothing. Its first message holds the settings.")


async def _while_admitted(
    first: Any, rest: AsyncIterator[Any], admit: Callable[[], Identity]
) -> AsyncIterator[Any]:
    yield first
    async for request in rest:
        admit()
        yield request
