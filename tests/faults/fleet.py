"""Three workers and two servers on twelve partitions, as real processes."""

import signal
from collections.abc import Callable
from secrets import token_hex

from tests.support.books import AS_OF
from tests.support.processes import Launcher, wait_until

PARTITIONS = 12


class Member:
    """A worker or a server. It is an error for one to end by itself once it is ready."""

    def __init__(self, launcher: Launcher, name: str, *command: object) -> None:
        self.name = name
        self.address = "127.0.0.1:0"  # a server keeps the port that it first took
        self.in_service = False
        self._launcher = launcher
        self._command = command

    def start(self) -> None:
        listen = ("--listen", self.address) if self._command[0] == "serve" else ()
        self.process = self._launcher.frtb(*self._command, *listen)

    def wait_until_ready(self) -> None:
        """It refuses to start while Kafka or Redis is away, so try again as a supervisor would."""

        def is_ready() -> bool:
            if not self.process.lines and not self.process.running:
                assert self.process.wait() == 2, self._report("failed to start")
                self.start()
            return bool(self.process.lines)

        wait_until(is_ready, f"{self.name} to be ready")
        self.address = self.process.ready().get("grpc", "")
        self.in_service = True

    def join(self) -> None:
        self.start()
        self.wait_until_ready()

    def leave(self) -> None:
        assert self._end(signal.SIGTERM) == 0, self._report("did not stop in good order")

    def kill(self) -> None:
        self._end(signal.SIGKILL)

    def check(self) -> None:
        assert self.process.running or not self.in_service, self._report("has ended by itself")

    def _end(self, number: signal.Signals) -> int:
        self.check()
        self.in_service = False
        return self.process.stop(number)

    def _report(self, what: str) -> str:
        return f"{self.name} {what}:\n{self.process.stderr[-3_000:]}"


class Fleet:
    def __init__(self, launcher: Launcher, kafka: str, redis_for: Callable[[str], str]) -> None:
        """`redis_for` gives the URL by which the member of that name reaches Redis."""
        self.launcher = launcher
        self.kafka = kafka
        self.name = f"fleet-{token_hex(4)}"

        def member(name: str, *command: object) -> Member:
            shared = "--kafka", kafka, "--name", self.name, "--partitions", PARTITIONS
            own = "--redis", redis_for(name), "--as-of", AS_OF, "--session-timeout", 3
            return Member(launcher, name, *command, *shared, *own)

        serve = "serve", "--no-worker", "--no-web", "--data", launcher.folder / self.name
        self.servers = [member(f"server {number}", *serve) for number in (1, 2)]
        self.workers = [member(f"worker {number}", "worker") for number in (1, 2, 3)]
        self.spare = member("worker 4", "worker")
        for each in (*self.servers, *self.workers):  # at once, so they race to begin the state
            each.start()
        for each in (*self.servers, *self.workers):
            each.wait_until_ready()

    def check(self) -> None:
        for each in (*self.servers, *self.workers, self.spare):
            if each.in_service:
                each.check()
