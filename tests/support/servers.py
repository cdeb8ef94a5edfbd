"""A real `frtb serve`, with its own data, port and topics."""

from datetime import date
from secrets import token_hex
from subprocess import CompletedProcess

from frtb_api import Client
from tests.support.books import AS_OF
from tests.support.processes import DEADLINE_S, Launcher, Process, frtb


class Server:
    def __init__(self, launcher: Launcher, *flags: object, as_of: date = AS_OF) -> None:
        self.name = f"test-{token_hex(4)}"
        self.data = launcher.folder / self.name
        self.command = ["serve", "--data", self.data, "--name", self.name, "--as-of", as_of, *flags]
        self.address = "127.0.0.1:0"
        self._launcher = launcher
        self.start()

    def start(self) -> None:
        """Again after a stop, it takes the same data and the same port."""
        self.process = self._launcher.frtb(*self.command, "--listen", self.address)
        self.addresses = self.process.ready()
        self.address = self.addresses["grpc"]
        self.client = self._launcher.enter_context(Client(self.address, DEADLINE_S))

    def frtb(self, *arguments: object, **how: object) -> CompletedProcess[str]:
        """A client command, aimed at this server."""
        return frtb(*arguments, "--server", self.address, **how)

    def start_twin(self, launcher: Launcher) -> "Server":
        """A second server on the same state."""
        on_kafka = "--kafka" in self.command
        kafka = ["--kafka", self.command[self.command.index("--kafka") + 1]] if on_kafka else []
        shared = "--name", self.name, "--redis", self.addresses["redis"]
        return Server(launcher, *shared, *kafka, *["--no-worker"] * on_kafka)

    def start_worker(self, *flags: object) -> Process:
        kafka = self.command[self.command.index("--kafka") + 1]
        redis = self.addresses["redis"]
        return self._launcher.frtb(
            "worker", "--kafka", kafka, "--redis", redis, "--name", self.name, *flags
        )
