"""WatchCapital over a WebSocket, at the pace of an eye."""

import asyncio
from collections import defaultdict
from contextlib import aclosing, suppress
from dataclasses import replace
from typing import Any

from aiohttp import web

from frtb_api import AsyncClient, wire
from frtb_api.v1.limits_pb2 import BreachEvent, LimitUse
from frtb_api.wire.records import to_message
from frtb_capital import BadInput, Figures, FrtbError, UnknownPortfolio
from frtb_service.web.gateway import GATEWAY, as_json, failure

_PAUSE_S = 0.25
_PULSE_S = 2.0
_GREETING_S = 30.0
_GREETING_BYTES = 2**16
_BREACH_EVENTS_KEPT = 100


async def feed(request: web.Request) -> web.WebSocketResponse:
    """The browser's one message names its portfolio and its token, which stays out of the URL."""
    socket = web.WebSocketResponse(max_msg_size=_GREETING_BYTES, compress=False)
    await socket.prepare(request)
    with suppress(ConnectionError):
        try:
            portfolio, token = await _greeting(socket)
            client = await request.app[GATEWAY].client_of(request, token)
            await _Relay(client, portfolio, socket).run()
        except FrtbError as error:
            await socket.send_json(failure(error))
    await socket.close()
    return socket


async def _greeting(socket: web.WebSocketResponse) -> tuple[str, str]:
    with suppress(TimeoutError, TypeError, ValueError):
        match await socket.receive_json(timeout=_GREETING_S):
            case {"portfolio": str(portfolio), "token": str(token)}:
                return portfolio, token
    raise BadInput('Begin with {"portfolio": "/", "token": ""}.')


class _Relay:
    """Pushes are merged while the browser is busy, so a slow one gets the latest and no queue."""

    def __init__(self, client: AsyncClient, portfolio: str, socket: web.WebSocketResponse) -> None:
        self._client = client
        self._portfolio = portfolio
        self._socket = socket
        self._unsent: Figures | None = None
        self._arrived = asyncio.Event()

    async def run(self) -> None:
        """Until the browser leaves, or the server does."""
        jobs = self._collect(), self._send(), self._socket.receive()
        tasks = list(map(asyncio.create_task, jobs))
        try:
            ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            ended.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _collect(self) -> None:
        async with aclosing(self._client.watch(self._portfolio)) as pushes:
            async for push in pushes:
                if earlier := self._unsent:
                    events = (*earlier.breach_events, *push.breach_events)[-_BREACH_EVENTS_KEPT:]
                    push = replace(earlier | push, breach_events=events)
                self._unsent = push
                self._arrived.set()

    async def _send(self) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._arrived.wait(), _PULSE_S)
            if self._unsent and self._unsent.coverage.repricing:
                await asyncio.sleep(_PAUSE_S)  # most are over by then, and need not be shown
            self._arrived.clear()
            figures, self._unsent = self._unsent, None
            await self._socket.send_json(_message(figures) if figures else await self._pulse())
            await asyncio.sleep(_PAUSE_S)

    async def _pulse(self) -> dict[str, Any]:
        """The server itself must answer, or a frozen one would pass for a quiet market."""
        with suppress(UnknownPortfolio):
            await self._client.capital(self._portfolio, depth=0, breakdown=False)
        return {}


def _message(figures: Figures) -> dict[str, Any]:
    limits = defaultdict(list)
    for use in figures.limits:
        limits[use.limit.portfolio].append(as_json(to_message(LimitUse, use)))
    return {
        "coverage": as_json(wire.write_coverage(figures.coverage)),
        "nodes": [
            {
                "path": path,
                "total": node.total,
                "trades": node.trades,
                "gaps": ", ".join(node.gaps()),
                "limits": limits[path],
            }
            for path, node in figures.nodes.items()
        ],
        "breach_events": [as_json(to_message(BreachEvent, e)) for e in figures.breach_events],
    }
