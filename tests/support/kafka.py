"""A real Apache Kafka, and a producer that knows nothing of ours."""

import asyncio
import os
import socket
import sys
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, closing
from pathlib import Path
from secrets import token_hex
from typing import NamedTuple

import pytest
from aiokafka import AIOKafkaClient, AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewPartitions, NewTopic, RecordsToDelete
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record import MemoryRecords

from frtb_service.embedded.kafka import Extras, local_kafka
from frtb_service.embedded.kafka_jars import ToolMissing, find_java, kafka_jars
from tests.support.certificates import Authority
from tests.support.processes import wait_until
from tests.support.proxy import Proxy

_LISTENERS = "PROXIED", "SSL", "SASL_SSL", "SASL_PLAINTEXT"
_MODULES = "org.apache.kafka.common.security"
_SECURITY = f"""\
log.cleaner.backoff.ms=200
log.cleaner.dedupe.buffer.size=4194304
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,PROXIED:PLAINTEXT,\
SSL:SSL,SASL_SSL:SASL_SSL,SASL_PLAINTEXT:SASL_PLAINTEXT
ssl.keystore.type=PEM
ssl.keystore.location={{key_store}}
ssl.truststore.type=PEM
ssl.truststore.location={{self.authority.cert}}
listener.name.ssl.ssl.client.auth=required
listener.name.sasl_ssl.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512
listener.name.sasl_ssl.plain.sasl.jaas.config={_MODULES}.plain.PlainLoginModule required \
user_{{self.user}}="{{self.password}}";
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config={_MODULES}.scram.ScramLoginModule required;
listener.name.sasl_plaintext.sasl.enabled.mechanisms=SCRAM-SHA-256
listener.name.sasl_plaintext.scram-sha-256.sasl.jaas.config=\
{_MODULES}.scram.ScramLoginModule required;
"""


def java_with_kafka(needed: str = "kafka_2.13") -> list[str]:
    """The command up to the class name. Without the tools the test skips, or in CI fails."""
    try:
        return [find_java(), "-cp", f"{kafka_jars(needed)}/*"]
    except ToolMissing as missing:
        reason = str(missing)
    if os.environ.get("CI"):
        pytest.fail(f"CI must run the Kafka tests. {reason}", pytrace=False)
    pytest.skip(reason)


class Broker(ExitStack):
    """One broker, with a listener of each kind. A client of `proxy.address` stays behind it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        java_with_kafka()
        self.authority = Authority(folder)
        self.user, self.password = "capital", f"pass {token_hex(8)}"
        self._port, self._controller_port, *ports = (
            self._reserve() for _ in range(2 + len(_LISTENERS))
        )
        self.address = f"127.0.0.1:{self._port}"
        self.addresses = {name: f"127.0.0.1:{n}" for name, n in zip(_LISTENERS, ports, strict=True)}
        self.proxy = self.enter_context(Proxy(self.addresses["PROXIED"]))
        self._folder, self._extras = folder / "broker", self._listeners()
        # The loop has a thread of its own, since a test or Playwright may be running another.
        self._thread = self.enter_context(ThreadPoolExecutor(1))
        self._loop = self.enter_context(closing(asyncio.new_event_loop()))
        self._running = AsyncExitStack()
        self.start()
        self.callback(self.kill)

    def start(self) -> None:
        """Again after `kill`, with the same topics and ports."""
        broker = local_kafka(self._folder, self._port, self._extras)
        self._child = self._run(self._running.enter_async_context(broker))
        assert self._child.address == self.address

    def kill(self) -> None:
        self._child.process.kill()
        self._run(self._running.aclose())

    def _run(self, work: Awaitable) -> object:
        return self._thread.submit(self._loop.run_until_complete, work).result()

    def _reserve(self) -> int:
        """A start takes seconds. On Linux the broker can listen on a port that we only hold."""
        held = self.enter_context(socket.socket())
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        port = held.getsockname()[1]
        if sys.platform != "linux":
            held.close()
        return port

    def _listeners(self) -> Extras:
        advertised = self.addresses | {"PROXIED": self.proxy.address}
        account = f"[name={self.user},password={self.password}]"
        return Extras(
            [f"{name}://{address}" for name, address in self.addresses.items()],
            [f"{name}://{address}" for name, address in advertised.items()],
            _SECURITY.format(self=self, key_store=self.authority.server("127.0.0.1").key_and_cert),
            [word for n in (256, 512) for word in ("--add-scram", f"SCRAM-SHA-{n}={account}")],
            self._controller_port,
        )


class Record(NamedTuple):
    value: bytes | None
    key: bytes | None = None
    partition: int | None = None
    timestamp_ms: int | None = None
    headers: list[tuple[str, bytes]] | None = None


def as_json(event) -> bytes:
    return event.model_dump_json(exclude_defaults=True).encode()


def as_protobuf(event) -> bytes:
    return event.to_proto().SerializeToString()


def keyed(trade, encode=as_json, **more) -> Record:
    return Record(encode(trade), trade.trade_id.encode(), **more)


def produce(hosts: str, topic: str, records: Iterable[Record], **options: object) -> None:
    async def send() -> None:
        async with AIOKafkaProducer(
            bootstrap_servers=hosts, enable_idempotence=True, **options
        ) as producer:
            await asyncio.gather(*[await producer.send(topic, *record) for record in records])

    asyncio.run(send())


def transact(hosts: str, topic: str, *transactions: tuple[Record, str]) -> None:
    """Each record is stored in a transaction of its own, which ends in "commit" or "abort"."""

    async def send() -> None:
        async with AIOKafkaProducer(bootstrap_servers=hosts, transactional_id=topic) as producer:
            for record, end in transactions:
                await producer.begin_transaction()
                await producer.send_and_wait(topic, *record)
                await getattr(producer, f"{end}_transaction")()

    asyncio.run(send())


def offsets_held(hosts: str, topic: str) -> list[int]:
    """Of the committed records in the first partition."""

    async def read() -> list[int]:
        log, held = TopicPartition(topic, 0), []
        options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        async with AIOKafkaConsumer(bootstrap_servers=hosts, **options) as consumer:
            consumer.assign([log])
            end = (await consumer.end_offsets([log]))[log]
            while await consumer.position(log) < end:
                held += [r.offset for r in (await consumer.getmany(timeout_ms=100)).get(log, [])]
        return held

    return asyncio.run(read())


def has_empty_marker(hosts: str, topic: str) -> bool:
    """Whether compaction has left a marker in the first partition without its record."""

    async def fetch() -> bytes:
        client = AIOKafkaClient(bootstrap_servers=hosts)
        try:
            await client.bootstrap()
            request = FetchRequest(0, 0, 2**20, 0, [(topic, [(0, 0, 2**20)])])
            answer = await client.send(client.get_random_node(), request)
            return answer.topics[0][1][0][-1]
        finally:
            await client.close()

    batches = iter(MemoryRecords(asyncio.run(fetch())).next_batch, None)
    return any(batch.is_control_batch and not list(batch) for batch in batches)


def trim(hosts: str, topic: str, partition: int, before: int) -> None:
    cuts = {TopicPartition(topic, partition): RecordsToDelete(before)}
    _administer(hosts, lambda admin: admin.delete_records(cuts))


def create_topic(hosts: str, topic: str, partitions: int, settings: dict | None = None) -> None:
    new = NewTopic(topic, partitions, 1, topic_configs=settings)
    _administer(hosts, lambda admin: admin.create_topics([new]))
    wait_until(lambda: topic in _administer(hosts, lambda admin: admin.list_topics()), "the topic")


def delete_topic(hosts: str, topic: str) -> None:
    _administer(hosts, lambda admin: admin.delete_topics([topic]))
    wait_until(
        lambda: topic not in _administer(hosts, lambda admin: admin.list_topics()), "its end"
    )


def repartition(hosts: str, topic: str, partitions: int) -> None:
    _administer(hosts, lambda admin: admin.create_partitions({topic: NewPartitions(partitions)}))


def _administer(hosts: str, job: Callable[[AIOKafkaAdminClient], Awaitable]) -> object:
    async def run() -> object:
        admin = AIOKafkaAdminClient(bootstrap_servers=hosts)
        try:
            await admin.start()
            return await job(admin)
        finally:
            await admin.close()

    return asyncio.run(run())
