"""The server's side of the dashboard: it holds the port, and starts a process at the first visit.

So the dashboard costs nothing until it is used, and then never holds up a push or a check.
"""

import asyncio
import logging
import socket
import sys
from contextlib import suppress
from typing import Self

from frtb_capital import BadInput
from frtb_service.access.door import Door
from frtb_service.settings import Settings
from frtb_service.web.pipe import receive, send

log = logging.getLogger(__name__)

_USUAL = "127.0.0.1:8050"
_ANY = "127.0.0.1:0"
_RESTART_PAUSE_S = 1.0


class Dashboard:
    def __init__(self, settings: Settings, door: Door) -> None:
        self._settings = settings
        self._door = door
        address = settings.web_listen or _USUAL
        door.require_safe("--web-listen", address)
        try:
            self._socket = _bound(address)
        except OSError as error:
            if settings.web_listen:
                raise BadInput(
                    f"Cannot listen on {address}: {error.strerror}. "
                    "Choose another with --web-listen."
                ) from None
            self._socket = _bound(_ANY)
        scheme = "https" if settings.tls_cert else "http"
        self.url = f"{scheme}://{address.rpartition(':')[0]}:{self._socket.getsockname()[1]}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    async def run(self) -> None:
        while True:
            await self._first_visit()
            try:
                outcome = f"with status {await self._serve()}"
            except OSError as error:
                outcome = f"as it started: {error}"
            with suppress(OSError):  # or one that cannot start would be tried without end
                self._socket.accept()[0].close()
            log.warning("the dashboard ended %s. The next visit starts it again", outcome)
            await asyncio.sleep(_RESTART_PAUSE_S)

    async def _first_visit(self) -> None:
        loop, knocked = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(self._socket, knocked.set)
        try:
            await knocked.wait()
        finally:
            loop.remove_reader(self._socket)

    async def _serve(self) -> int:
        ours, theirs = socket.socketpair()
        reader, writer = await asyncio.open_connection(sock=ours)
        try:
            with theirs:
                files = self._socket.fileno(), theirs.fileno()
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-P", "-m", "frtb_service.web", *map(str, files)),
                    stdin=asyncio.subprocess.DEVNULL,
                    pass_fds=files,
                    start_new_session=True,  # Ctrl-C must reach us alone
                )
            send(writer, (self._settings, self._door.inner_address))
            try:
                with suppress(EOFError, ConnectionError):
                    while True:
                        send(writer, self._door.token_for(await receive(reader)))
            except BaseException:
                with suppress(ProcessLookupError):
                    process.kill()
                raise
            finally:
                status = await process.wait()
            return status
        finally:
            writer.close()


def _bound(address: str) -> socket.socket:
    host, _, port = address.rpartition(":")
    family = socket.AF_INET6 if host.startswith("[") else socket.AF_INET
    listener = socket.create_server((host.strip("[]"), int(port)), family=family)
    listener.setblocking(False)
    return listener
