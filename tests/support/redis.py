"""Valkey over TCP, as an operator would run it: alone, with a replica, or as a cluster."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from redis import Redis

from frtb_service.embedded.valkey import valkey_program
from tests.support.processes import Launcher, free_ports, wait_until

DURABLE = "--appendonly", "yes", "--appendfsync", "always"
_SLOTS = 16_384


class RedisServer:
    """`admin` is the test's own connection to it."""

    def __init__(self, launcher: Launcher, *flags: object, port: int = 0) -> None:
        self.port = port or free_ports(1)[0]
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"redis://{self.address}"
        self.folder = launcher.folder / f"redis-{self.port}"
        self.folder.mkdir()
        self.admin = launcher.enter_context(
            Redis("127.0.0.1", self.port, decode_responses=True, protocol=2)
        )
        where = "--bind", "127.0.0.1", "--port", self.port, "--dir", self.folder
        quick = "--save", "", "--repl-diskless-sync-delay", 0, "--shutdown-on-sigterm", "now force"
        self.command = [valkey_program(), *where, *quick, *flags]
        self._launcher = launcher
        self.start()

    def start(self) -> None:
        """Again after a stop, it takes the same folder and the same port."""
        self.process = self._launcher.start(*self.command)
        self.process.line("Ready to accept connections")

    def kill(self) -> None:
        self.process.stop(signal.SIGKILL)

    def follow(self, primary: "RedisServer") -> None:
        self.admin.replicaof("127.0.0.1", primary.port)
        self.catch_up(primary)

    def catch_up(self, primary: "RedisServer") -> None:
        def replicated() -> int:
            info = self.admin.info("replication")
            return info["master_repl_offset"] if info.get("master_link_status") == "up" else -1

        written = primary.admin.info("replication")["master_repl_offset"]
        wait_until(lambda: replicated() >= written, "the replica to catch up")


def start_cluster(launcher: Launcher, *flags: object) -> list[RedisServer]:
    """Three primaries. The product needs only the `url` of any one."""
    nodes = [cluster_node(launcher, *flags) for _ in range(3)]
    for number, node in enumerate(nodes):
        first, end = (_SLOTS * each // len(nodes) for each in (number, number + 1))
        node.admin.execute_command("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
        node.admin.execute_command("CLUSTER", "SET-CONFIG-EPOCH", number + 1)
    join(nodes)
    return nodes


def cluster_node(launcher: Launcher, *flags: object) -> RedisServer:
    port, bus = free_ports(2)
    return RedisServer(
        launcher, "--cluster-enabled", "yes", "--cluster-port", bus, *flags, port=port
    )


def join(nodes: Sequence[RedisServer]) -> None:
    def has_joined(node: RedisServer) -> bool:
        info = node.admin.execute_command("CLUSTER", "INFO")
        strangers = "handshake" in node.admin.execute_command("CLUSTER", "NODES")
        return not strangers and "state:ok" in info and f"known_nodes:{len(nodes)}" in info

    for number, node in enumerate(nodes):
        [bus] = node.admin.config_get("cluster-port").values()
        for other in nodes[:number]:
            other.admin.execute_command("CLUSTER", "MEET", "127.0.0.1", node.port, bus)
    wait_until(lambda: all(map(has_joined, nodes)), "the cluster to form")


@contextmanager
def losing_writes(redis: RedisServer) -> Iterator[None]:
    """It then crashes, and comes back without what was written in the block."""
    redis.admin.save()
    yield
    redis.kill()
    redis.start()
