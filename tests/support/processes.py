"""The `frtb` command as real processes, and waiting on what they do."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic, sleep
from typing import IO, TypeVar

from tests.support.forking import Forked

ROOT = Path(__file__).parents[2]
FRTB = (sys.executable, "-m", "frtb_service")
FRTB_AFRESH = (sys.executable, "-B", "-m", "frtb_service")  # never forked
DEADLINE_S = int(os.environ.get("TEST_DEADLINE_S", 120))  # only a failing test waits this long

_STOP_DEADLINE_S = 30
_POLL_S = 0.02
_NOT_INHERITED = ("FRTB_", "COLUMNS", "LINES", "FORCE_COLOR", "NO_COLOR", "PYTHONIOENCODING")

T = TypeVar("T")
Variables = Mapping[str, object]


def environment(extra: Variables | None = None) -> dict[str, str]:
    """Ours, without the settings of whoever runs the tests."""
    kept = {name: text for name, text in os.environ.items() if not name.startswith(_NOT_INHERITED)}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


def wait_until(probe: Callable[[], T], what: str) -> T:
    deadline = monotonic() + DEADLINE_S
    while not (found := probe()):
        assert monotonic() < deadline, f"gave up waiting for {what}"
        sleep(_POLL_S)
    return found


def free_ports(number: int) -> list[int]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(number)]
        return [each.getsockname()[1] for each in held]


def _start(
    command: Sequence[object], env: Variables | None, cwd: Path, stdout: IO, stderr: IO
) -> subprocess.Popen | Forked:
    """`frtb` is forked, unless Python itself might read one of the variables as it starts."""
    words, how = list(map(str, command)), {"stdout": stdout, "stderr": stderr}
    if tuple(words[: len(FRTB)]) == FRTB and all(name.startswith("FRTB_") for name in env or ()):
        return Forked(words[len(FRTB) :], environment(env), cwd, **how)
    return subprocess.Popen(words, env=environment(env), cwd=cwd, stdin=subprocess.DEVNULL, **how)


def run(
    *command: object, exits: int = 0, env: Variables | None = None, cwd: Path | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs to the end, and checks the exit code."""
    with TemporaryFile("w+", encoding="utf-8") as out, TemporaryFile("w+", encoding="utf-8") as err:
        process = _start(command, env, cwd or Path.cwd(), out, err)
        try:
            code = process.wait(DEADLINE_S)
        finally:
            process.kill()
        out.seek(0)
        err.seek(0)
        done = subprocess.CompletedProcess(command, code, out.read(), err.read())
    assert done.returncode == exits, f"exit {done.returncode}\n{done.stdout[-2000:]}{done.stderr}"
    assert "Traceback" not in done.stderr, done.stderr
    return done


def frtb(*arguments: object, **how: object) -> subprocess.CompletedProcess[str]:
    return run(*FRTB, *arguments, **how)


class Process:
    """Its output goes to files, so it never blocks on a reader."""

    def __init__(
        self,
        command: Sequence[object],
        folder: Path,
        env: Variables | None,
        cwd: Path | None = None,
    ) -> None:
        folder.mkdir()
        self._out, self._err = folder / "stdout", folder / "stderr"
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self._popen = _start(command, env, cwd or folder, out, err)
        self.pid = self._popen.pid

    @property
    def lines(self) -> list[str]:
        """Of stdout, without one that is half written."""
        return self._out.read_text("utf-8", "replace").split("\n")[:-1]

    @property
    def stderr(self) -> str:
        return self._err.read_text("utf-8", "replace")

    @property
    def running(self) -> bool:
        return self._popen.poll() is None

    def line(self, *parts: str, after: int = 0) -> str:
        """Waits for a line that holds all of the parts, past the first `after` lines."""

        def find() -> str | None:
            running = self.running
            found = [line for line in self.lines[after:] if all(part in line for part in parts)]
            assert found or running, f"it ended before {parts}:\n{self.lines[-9:]}\n{self.stderr}"
            return found[0] if found else None

        return wait_until(find, f"a line with {parts}")

    def ready(self) -> dict[str, str]:
        """The addresses in its ready line."""
        word, *addresses = self.line("ready").split()
        assert word == "ready"
        return dict(address.split("=", 1) for address in addresses)

    def wait(self) -> int:
        return self._popen.wait(DEADLINE_S)

    def stop(self, number: signal.Signals = signal.SIGTERM) -> int:
        self._popen.send_signal(number)
        try:
            return self._popen.wait(_STOP_DEADLINE_S)
        finally:
            self._popen.kill()
            self._popen.wait()

    def kill(self) -> None:
        assert self.running, self.stderr
        self.stop(signal.SIGKILL)


class Launcher(ExitStack):
    """Starts processes, and ends them in reverse order when it is closed."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder
        self._numbers = count(1)

    def start(
        self, *command: object, env: Variables | None = None, cwd: Path | None = None
    ) -> Process:
        process = Process(command, self.folder / f"process-{next(self._numbers)}", env, cwd)
        self.callback(process.stop)
        return process

    def frtb(self, *arguments: object, **how: object) -> Process:
        return self.start(*FRTB, *arguments, **how)
