"""A real Apache Kafka, and a producer that knows nothing of ours."""

import asyncio
import os
from collections.abc import Iterable, Iterator
from contextlib import AsyncExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from frtb_service.embedded.kafka import local_kafka
from frtb_service.embedded.kafka_jars import ToolMissing, find_java, kafka_jars


def java_with_kafka() -> list[str]:
    """The command up to the class name. Without the tools the test skips, or in CI fails."""
    try:
        return [find_java(), "-cp", f"{kafka_jars()}/*"]
    except ToolMissing as missing:
        reason = str(missing)
    if os.environ.get("CI"):
        pytest.fail(f"CI must run the Kafka tests. {reason}", pytrace=False)
    pytest.skip(reason)


@contextmanager
def running_kafka(folder: Path) -> Iterator[str]:
    java_with_kafka()
    # The loop runs only to start and to stop it, so tests are free to run loops of their own.
    with closing(asyncio.new_event_loop()) as loop:
        stack = AsyncExitStack()
        kafka = loop.run_until_complete(stack.enter_async_context(local_kafka(folder, port=0)))
        try:
            yield kafka.address
        finally:
            loop.run_until_complete(stack.aclose())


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


def produce(hosts: str, topic: str, records: Iterable[Record]) -> None:
    async def send() -> None:
        async with AIOKafkaProducer(bootstrap_servers=hosts, enable_idempotence=True) as producer:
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


def trim(hosts: str, topic: str, partition: int, before: int) -> None:
    async def delete() -> None:
        admin = AIOKafkaAdminClient(bootstrap_servers=hosts)
        try:
            await admin.start()
            await admin.delete_records({TopicPartition(topic, partition): RecordsToDelete(before)})
        finally:
            await admin.close()

    asyncio.run(delete())
