"""Running a server as a process. This module is quick to import, and the server is not."""

import asyncio
import signal
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from frtb_service.embedded.folder import locked_folder
from frtb_service.embedded.valkey import embedded_valkey
from frtb_service.settings import Settings


@asynccontextmanager
async def quickly_running_server(settings: Settings) -> AsyncIterator[dict[str, str]]:
    """As `running_server`. After a restart, Valkey reads its files during the imports."""
    async with AsyncExitStack() as stack:
        valkey = None
        if settings.redis is None and _has_run_before(folder := settings.data / "valkey"):
            stack.enter_context(locked_folder(settings.data))
            valkey = await stack.enter_async_context(embedded_valkey(folder, wait=False))
        from frtb_service.server import running_server

        yield await stack.enter_async_context(running_server(settings, valkey))


def _has_run_before(folder: Path) -> bool:
    try:
        return folder.is_dir()
    except OSError:  # the server will say what is wrong
        return False


def run_until_signalled(job: Callable[[], Awaitable[None]]) -> bool:
    """SIGINT and SIGTERM end the job in good order. Returns whether it ran to its own end."""

    async def main() -> bool:
        task = asyncio.ensure_future(job())
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop, task)
        with suppress(asyncio.CancelledError):
            await task
        return not task.cancelled()

    def stop(task: asyncio.Task[None]) -> None:
        if not task.cancelling():
            task.cancel()

    return asyncio.run(main())
