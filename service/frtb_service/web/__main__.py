"""The dashboard's process. It is given the listening socket, and a pipe to the server."""

import asyncio
import socket
import sys
from collections import deque
from contextlib import suppress

from aiohttp import web

from frtb_api import AsyncClient
from frtb_service.access.door import Door
from frtb_service.cli.logs import log_as, start_logging
from frtb_service.web.app import make_app
from frtb_service.web.gateway import Gateway
from frtb_service.web.pipe import receive, send

_GRACE_S = 0.1
_TIMEOUT_S = 300


async def serve(listener: socket.socket, pipe: socket.socket) -> None:
    """Until the pipe closes, which it does however the server ends."""
    reader, writer = await asyncio.open_connection(sock=pipe)
    settings, address = await receive(reader)
    log_as(settings.log_format)
    awaited: deque[asyncio.Future[str]] = deque()

    async def token_for(certificate: bytes) -> str:
        awaited.append(token := asyncio.Future[str]())
        send(writer, certificate)
        return await asyncio.shield(token)

    names = [*settings.web_host, (settings.web_listen or "localhost:").rpartition(":")[0]]
    tls = Door(settings).ssl_context() if settings.tls_cert else None
    async with AsyncClient(address, timeout=_TIMEOUT_S) as client:
        app = make_app(Gateway(client, token_for), names)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_GRACE_S)
        await runner.setup()
        await web.SockSite(runner, listener, ssl_context=tls).start()
        with suppress(EOFError, ConnectionError):
            while True:
                token = await receive(reader)
                awaited.popleft().set_result(token)
        await runner.cleanup()


if __name__ == "__main__":
    start_logging()
    asyncio.run(serve(*(socket.socket(fileno=int(number)) for number in sys.argv[1:])))
