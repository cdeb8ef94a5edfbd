"""A real one-node Apache Kafka on loopback, for trials and tests."""

import asyncio
import logging
import socket
import subprocess
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from secrets import token_hex
from typing import NamedTuple

from frtb_service.embedded.child import Child, ChildFailed, child_lock, running_child
from frtb_service.embedded.kafka_jars import KAFKA_VERSION, find_java, kafka_jars

log = logging.getLogger(__name__)

USUAL_PORT = 9092

_JVM = ("-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")
_LOG_LEVEL = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
_PROPERTIES = """\
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller_port}{listeners}
advertised.listeners=PLAINTEXT://127.0.0.1:{port}{advertised}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@127.0.0.1:{controller_port}
log.dirs=topics
auto.create.topics.enable=false
group.min.session.timeout.ms=1000
group.initial.rebalance.delay.ms=0
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
{properties}
"""


class Extras(NamedTuple):
    """What a broker may have beyond its one open listener."""

    listeners: Sequence[str] = ()  # each as NAME://HOST:PORT
    advertised: Sequence[str] = ()
    properties: str = ""
    format_arguments: Sequence[str] = ()
    controller_port: int = 0


_NO_EXTRAS = Extras()


@asynccontextmanager
async def local_kafka(
    folder: Path, port: int = USUAL_PORT, extras: Extras = _NO_EXTRAS
) -> AsyncIterator[Child]:
    """On `port`, or on any other if that is taken."""
    java = [await asyncio.to_thread(find_java), *_JVM, _LOG_LEVEL]
    java += ["-cp", f"{await asyncio.to_thread(kafka_jars)}/*"]
    log.info("starting Apache Kafka %s", KAFKA_VERSION)
    async with child_lock(folder) as lock:
        port, controller_port = _free_ports(port, extras.controller_port)
        properties = _PROPERTIES.format(
            port=port,
            controller_port=controller_port,
            listeners="".join(f",{each}" for each in extras.listeners),
            advertised="".join(f",{each}" for each in extras.advertised),
            properties=extras.properties,
        )
        (folder / "server.properties").write_text(properties)
        if not (folder / "topics" / "meta.properties").exists():
            await asyncio.to_thread(_format, java, folder, extras.format_arguments)
        command = [*java, "kafka.Kafka", "server.properties"]
        address = f"127.0.0.1:{port}"
        async with running_child("Kafka", command, lock, address, lambda: _answers(port)) as kafka:
            yield kafka


def _format(java: list[str], folder: Path, arguments: Sequence[str]) -> None:
    cluster_id = token_hex(11)[:21] + "A"  # 16 bytes in base64, never starting with a dash
    command = [*java, "kafka.tools.StorageTool", "format", "-t", cluster_id, *arguments]
    done = subprocess.run(
        [*command, "-c", "server.properties"], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise ChildFailed(f"Kafka could not format {folder}:\n{done.stdout}{done.stderr}")


def _free_ports(*preferred: int) -> list[int]:
    with ExitStack() as stack:
        ports = []
        for port in preferred:
            try:
                listener = socket.create_server(("127.0.0.1", port))
            except OSError:
                listener = socket.create_server(("127.0.0.1", 0))
            ports.append(stack.enter_context(listener).getsockname()[1])
        return ports


async def _answers(port: int) -> bool:
    """The broker opens its port last."""
    try:
        _, writer = await asyncio.open_connection("127.0.0.1", port)
    except OSError:
        return False
    writer.close()
    return True
