"""Producing. All use of private parts of aiokafka's producer is here.

A producer that has failed once is dropped, for two reasons. A refused batch has used up its
sequence numbers, so the broker would refuse every later batch for that partition. And a batch that
was given up on would stay queued, to land after events that were sent since.
"""

import asyncio
from collections.abc import Coroutine, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from frtb_streams.errors import KafkaUnavailable
from frtb_streams.kafka_errors import REQUEST_TIMEOUT_MS, kafka_errors
from frtb_streams.kafka_security import KafkaSecurity

_SEND_TIMEOUT_S = 30
_BATCH_BYTES = 2**19
_FRAMING_BYTES = 256  # of a batch and its one record, at most
_CLOSE_TIMEOUT_S = 1

T = TypeVar("T")


class Outgoing(NamedTuple):
    topic: str
    partition: int
    key: str
    value: bytes
    headers: Sequence[tuple[str, bytes]] = ()

    @property
    def size(self) -> int:
        headers = sum(len(name) + len(value or b"") + 10 for name, value in self.headers)
        return len(self.key.encode()) + len(self.value) + headers + _FRAMING_BYTES


class Sender:
    def __init__(self, hosts: str, security: KafkaSecurity, topic_limits: Sequence[int]) -> None:
        self._options = {
            "bootstrap_servers": hosts,
            "enable_idempotence": True,  # a batch that is sent again is stored once
            "request_timeout_ms": REQUEST_TIMEOUT_MS,
            "max_request_size": max(topic_limits),
            "max_batch_size": min(_BATCH_BYTES, *topic_limits),  # the limit is on a batch
            **security.options,
        }
        self._producer: Any = None
        self._starting = asyncio.Lock()
        self._deadlines: set[asyncio.Timeout] = set()  # of the sends on the present producer
        self._tasks: set[asyncio.Task[Any]] = set()

    async def send(self, records: Sequence[Outgoing]) -> dict[int, int]:
        """Waits until all are stored. Returns the offset after the last one in each partition."""
        if not records:
            return {}
        # It outlives a caller who gives up, or nothing would put an end to what it has queued.
        return await asyncio.shield(self._in_background(self._send(records)))

    async def _send(self, records: Sequence[Outgoing]) -> dict[int, int]:
        producer = None
        try:
            with kafka_errors():
                async with asyncio.timeout(_SEND_TIMEOUT_S) as deadline:
                    producer = await self._started()
                    self._deadlines.add(deadline)
                    try:
                        stored = await _store(producer, records)
                    finally:
                        self._deadlines.discard(deadline)
        except KafkaUnavailable:
            self._drop(producer)
            raise
        return {record.partition: record.offset + 1 for record in stored}

    async def close(self) -> None:
        """With no flush: what has not been confirmed is for its sender to send again."""
        self._drop(self._producer)
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_CLOSE_TIMEOUT_S)

    async def _started(self) -> Any:
        async with self._starting:
            if self._producer is None:
                producer = AIOKafkaProducer(**self._options)
                try:
                    await producer.start()
                except BaseException:
                    self._end(producer)
                    raise
                self._producer = producer
            return self._producer

    def _drop(self, producer: Any) -> None:
        if producer is not None and producer is self._producer:
            self._producer = None
            self._end(producer)
            while self._deadlines:
                if not (deadline := self._deadlines.pop()).expired():
                    deadline.reschedule(0)

    def _end(self, producer: Any) -> None:
        async def end() -> None:  # its own stop() would first send all that is queued
            try:
                await asyncio.gather(producer._sender.close(), return_exceptions=True)
            finally:
                await producer.client.close()

        producer._closed = True
        self._in_background(end())

    def _in_background(self, job: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        self._tasks.add(task := asyncio.create_task(job))
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda done: done.cancelled() or done.exception())  # is not logged
        return task


async def _store(producer: Any, records: Iterable[Outgoing]) -> list[Any]:
    sends: list[asyncio.Future[Any]] = []
    try:
        for topic, partition, key, value, headers in records:
            sends.append(
                await producer.send(topic, value, key.encode(), partition, None, [*headers])
            )
    except BaseException as error:
        for send in sends:
            send.cancel()
        if isinstance(error, AssertionError):  # aiokafka's way to say so
            raise KafkaError("the topic has lost a partition") from None
        raise
    return await asyncio.gather(*sends)
