"""A server that runs as our child process, and does not outlive us."""

import asyncio
import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import IO

from frtb_capital import FrtbError
from frtb_service.embedded.folder import try_lock

_TETHER = Path(__file__).with_name("tether.py")
_POLL_S = 0.01
_STOP_TIMEOUT_S = 20


class ChildFailed(FrtbError):
    """An embedded server could not start, or has ended."""


@dataclass(frozen=True)
class Child:
    name: str
    address: str
    process: subprocess.Popen[bytes]
    log: Path
    is_ready: Callable[[], Awaitable[bool]]

    async def ready(self) -> None:
        while not await self.is_ready():
            self.check()
            await asyncio.sleep(_POLL_S)

    def check(self) -> None:
        if self.process.poll() is not None:
            last_lines = "\n".join(self.log.read_text(errors="replace").splitlines()[-8:])
            raise ChildFailed(
                f"{self.name} has ended with status {self.process.returncode}. "
                f"The end of {self.log}:\n{last_lines}"
            )

    async def watch(self) -> None:
        while True:
            self.check()
            await asyncio.sleep(0.5)


def tethered(command: Sequence[str]) -> list[str]:
    """The command, such that on Linux it ends when we do."""
    return [sys.executable, "-I", "-S", str(_TETHER), str(os.getpid()), *command]


@asynccontextmanager
async def child_lock(folder: Path) -> AsyncIterator[IO[str]]:
    """The child inherits this lock. While it is held, the pid in it is a child left by a crash."""
    folder.mkdir(mode=0o700, exist_ok=True)  # noqa: ASYNC240
    with (folder / "pid").open("a+") as lock:
        if not try_lock(lock):
            lock.seek(0)
            pid = lock.read()
            if not await _end(int(pid) if pid else None, lambda: try_lock(lock)):
                raise ChildFailed(f"A process that an earlier run started still uses {folder}.")
        lock.truncate(0)
        yield lock


@asynccontextmanager
async def running_child(
    name: str,
    command: Sequence[str],
    lock: IO[str],
    address: str,
    is_ready: Callable[[], Awaitable[bool]],
    wait: bool = True,
) -> AsyncIterator[Child]:
    folder = Path(lock.name).parent
    with (log := folder / "log").open("wb") as output:
        process = subprocess.Popen(  # noqa: ASYNC220 - it returns at once
            tethered(command),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[lock.fileno()],
            start_new_session=True,  # Ctrl-C must reach us alone, so that the child stops last
        )
    try:
        lock.write(str(process.pid))
        lock.flush()
        child = Child(name, address, process, log, is_ready)
        if wait:
            await child.ready()
        yield child
    finally:
        await _end(process.pid, lambda: process.poll() is not None)


async def _end(pid: int | None, has_ended: Callable[[], bool]) -> bool:
    for number in (signal.SIGTERM, signal.SIGKILL):
        if pid and not has_ended():
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        deadline = monotonic() + _STOP_TIMEOUT_S
        while monotonic() < deadline:
            if has_ended():
                return True
            await asyncio.sleep(_POLL_S)
    return False
