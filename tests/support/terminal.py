"""The `frtb` command in a real terminal of 80 columns."""

import os
import pty
import re
import select
import signal
import subprocess
import termios
from collections.abc import Sequence
from contextlib import suppress
from typing import Self

from tests.support.processes import DEADLINE_S, FRTB, Variables, environment

COLUMNS = 80

_CONTROLS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class Terminal:
    def __init__(
        self, *arguments: object, env: Variables | None = None, program: Sequence[str] = FRTB
    ) -> None:
        self.raw = b""
        self._ours, theirs = pty.openpty()
        termios.tcsetwinsize(theirs, (24, COLUMNS))
        self._popen = subprocess.Popen(
            [*program, *map(str, arguments)],
            env=environment({"TERM": "xterm", **(env or {})}),
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,  # or a shell would take over the terminal of the tests
        )
        os.close(theirs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._popen.kill()
        self._popen.wait()
        os.close(self._ours)

    @property
    def lines(self) -> list[str]:
        """Everything that was ever drawn, without colours and cursor moves."""
        text = _CONTROLS.sub("", self.raw.decode(errors="replace"))
        return [line.rstrip() for line in text.splitlines() if line.strip()]

    def type(self, keys: str) -> None:
        os.write(self._ours, keys.encode())

    def read_until(self, text: str) -> None:
        while not any(text in line for line in self.lines):
            assert self._read(), f"it ended before {text!r}:\n" + "\n".join(self.lines)

    def wait(self) -> int:
        while self._read():
            pass
        return self._popen.wait(DEADLINE_S)

    def interrupt(self) -> int:
        self._popen.send_signal(signal.SIGINT)
        return self.wait()

    def _read(self) -> bytes:
        assert select.select([self._ours], [], [], DEADLINE_S)[0], f"silence after {self.lines}"
        more = b""
        with suppress(OSError):  # how Linux says that the other end is closed
            more = os.read(self._ours, 65_536)
        self.raw += more
        return more
