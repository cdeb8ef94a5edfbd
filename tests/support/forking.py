"""Starting `frtb` by forking a process that has imported it already.

Imports are most of what a short command costs, and the tests run hundreds. A forked command is
still a process of its own, with its own arguments, environment, files, signals and exit code.
"""

import gc
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import IO

_IMPORTED_LATE = (
    "frtb_capital.kernels",
    "frtb_service.server",
    "frtb_streams.worker",
    "QuantLib",
    "rich.progress",
)
_asking = threading.Lock()


class Forked:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(
        self, args: Sequence[str], env: Mapping[str, str], cwd: Path, stdout: IO, stderr: IO
    ) -> None:
        self.args, self.returncode = args, None
        self._news, theirs = socket.socketpair(type=socket.SOCK_DGRAM)
        request = json.dumps([args, env, str(cwd)]).encode()
        with theirs, _asking:
            files = [theirs.fileno(), stdout.fileno(), stderr.fileno()]
            socket.send_fds(_parent(), [b"%8d" % len(request) + request], files)
        self._news.settimeout(120)
        self.pid = int(self._news.recv(32))

    def poll(self, timeout: float | None = 0) -> int | None:
        if self.returncode is None and select.select([self._news], [], [], timeout)[0]:
            with self._news:
                self.returncode = int(self._news.recv(32))
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        if (code := self.poll(timeout)) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return code

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            try:
                os.kill(self.pid, number)
            except ProcessLookupError:
                self.wait()

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


@cache
def _parent() -> socket.socket:
    """It ends when this socket closes."""
    ours, theirs = socket.socketpair()
    plain = {name: text for name, text in os.environ.items() if name != "PYTHONIOENCODING"}
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        nowhere = dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL)
        _parent.process = subprocess.Popen(
            command, env=plain, pass_fds=[theirs.fileno()], **nowhere
        )
    return ours


def _serve(requests: socket.socket) -> list[str]:
    """Returns only in a new process, which is then set up to be the command."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        size, files, _, _ = socket.recv_fds(requests, 8, 3)
        if not size:
            os._exit(0)
        arguments, env, cwd = json.loads(requests.recv(int(size), socket.MSG_WAITALL))
        if not os.fork():
            break
        for file in files:
            os.close(file)
    requests.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    news, stdout, stderr = files
    if pid := os.fork():  # only a process's parent can learn its exit code
        try:
            os.write(news, b"%d" % pid)
            os.write(news, b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        finally:
            os._exit(0)
    os.dup2(stdout, 1)
    os.dup2(stderr, 2)
    for file in files:
        os.close(file)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env, OPENBLAS_NUM_THREADS="1")
    return arguments


if __name__ == "__main__":
    from frtb_service.cli import main

    os.environ["GRPC_VERBOSITY"] = "NONE"
    for module in _IMPORTED_LATE:
        import_module(module)
    list(main.commands.values())
    gc.freeze()
    sys.argv = ["frtb", *_serve(socket.socket(fileno=int(sys.argv[1])))]
    main(prog_name="frtb")
