"""The whole job, each part in a process of its own: Kafka, one worker, Valkey and a server."""

import asyncio
import subprocess
import sys
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager
from pathlib import Path

from redis import Redis

from benchmarks.make_book import AS_OF
from benchmarks.stamped import Stamps
from frtb_api import Client
from frtb_service.embedded.kafka import local_kafka

TOPIC = "trades"


@contextmanager
def running_kafka(folder: Path) -> Iterator[str]:
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        kafka = runner.run(stack.enter_async_context(local_kafka(folder / "kafka", port=0)))
        try:
            yield kafka.address
        finally:
            runner.run(stack.aclose())


@contextmanager
def started(*arguments: object) -> Iterator[dict[str, str]]:
    """Python with these arguments, from its ready line on. Yields the addresses in that line."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            if not (line := process.stdout.readline()):
                sys.exit(f"it did not start: {' '.join(command)}")
            yield dict(address.split("=", 1) for address in line.split()[1:])
        finally:
            process.terminate()


def redis_bytes(url: str) -> tuple[int, dict[str, int]]:
    """All that Redis has allocated, and how much of that each table takes."""
    with Redis.from_url(url, decode_responses=True) as redis:
        tables = dict.fromkeys(["trades", "nets", "changes"], 0)
        for table in tables:
            for key in redis.scan_iter(f"*:{table}"):
                tables[table] += redis.memory_usage(key, samples=0)
        return redis.info("memory")["used_memory"], tables


def redis_cpu_seconds(url: str) -> float:
    with Redis.from_url(url) as redis:
        return sum(redis.info("cpu")[f"used_cpu_{kind}"] for kind in ("user", "sys"))


class Job(ExitStack):
    """A new state, with the default settings. It takes no trade until `start_worker`."""

    def __init__(self, folder: Path, hosts: str) -> None:
        super().__init__()
        self._folder, self._hosts = folder, hosts

    def start_server(self) -> None:
        own = f"--data={self._folder}", f"--as-of={AS_OF}", "--listen=127.0.0.1:0", "--no-worker"
        self._folder.mkdir()
        addresses = self._start("serve", *own)
        self.redis = addresses["redis"]
        self.client = self.enter_context(Client(addresses["grpc"], timeout=600))

    def start_worker(self) -> None:
        self._start("worker", f"--redis={self.redis}", f"--as-of={AS_OF}")

    def stamps(self, command: str) -> Stamps:
        """Once the job is closed."""
        return Stamps.read(self._folder / f"{command}.stamps")

    def _start(self, command: str, *flags: str) -> dict[str, str]:
        shared = f"--kafka={self._hosts}", f"--trade-topic={TOPIC}", "--crif-for=bcbs:USD"
        stamped = "-m", "benchmarks.stamped", self._folder / f"{command}.stamps"
        return self.enter_context(started(*stamped, command, *shared, *flags))
