"""Faust's aiokafka driver, changed in five ways. All use of their private methods is here.

1. All that a fetch brings is one Faust message, since Faust's cost is per message. Batches so form
   by themselves under load, with no timer.
2. A partition starts at the offset in Redis, not at Kafka's committed one.
3. Aborted transactions are not read, and a trimmed log is an error, not a silent skip.
4. It looks for the errors that aiokafka keeps until its own `getmany`, which Faust never calls.
5. A long pause does not end its place in the group, and an emptied transaction marker is passed.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from frtb_capital import FrtbError
from frtb_streams.kafka import Topics
from frtb_streams.kafka_errors import REQUEST_TIMEOUT_MS, explain, kafka_errors
from frtb_streams.partition import Partition

log = logging.getLogger(__name__)
log.setLevel(logging.WARNING)  # Faust logs each start and stop of our subclasses here

RECORDS_PER_FETCH = 8_000  # trades share nets, so a large batch costs Redis and the servers less
_BYTES_PER_FETCH = 4 * 2**20
_BACKLOG = 500
_FETCHES_AT_ONCE = 4
_REPORT_OFFSETS_EVERY_S = 5.0
_QUICK_S = 1.0

Claim = Callable[[str, int], Awaitable[Partition]]


class ConsumerEnded(FrtbError):
    """aiokafka has met an error from which it does not recover."""


@dataclass(slots=True)
class Fetch:
    """Everything in a partition from its stored offset up to `end`."""

    partition: Partition
    records: list[Any]
    end: int
    # If the agent could not commit, it releases the partition, which is claimed and read again.
    handled: asyncio.Future[None] = field(default_factory=asyncio.Future)


class Unparsed(faust.Schema[Any, Any]):
    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


def _is_abort_marker(_: PartitionRecords, batch: Any) -> bool:
    """Compaction can leave a marker without its record. aiokafka would stop there for good."""
    record = next(batch, None)
    return record is not None and ControlRecord.parse(record.key) == ABORT_MARKER


PartitionRecords._contains_abort_marker = _is_abort_marker


class _Thread(driver.AIOKafkaConsumerThread):
    failed_start: KafkaError | None = None

    async def on_start(self) -> None:
        try:
            await super().on_start()
        except KafkaError as error:  # raised here, it would end the thread with tracebacks
            self.failed_start = error

    def _create_worker_consumer(self, transport: Any) -> Any:
        session_ms = round(1000 * transport.session_timeout)
        return AIOKafkaConsumer(
            bootstrap_servers=transport.topics.hosts,
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            max_poll_records=RECORDS_PER_FETCH,
            max_partition_fetch_bytes=_BYTES_PER_FETCH,
            # A broker has one fetch in flight, so an idle partition delays a busy one this long.
            fetch_max_wait_ms=100,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 6, 1_000),
            # Joining the group waits for its silent members to time out.
            request_timeout_ms=REQUEST_TIMEOUT_MS + session_ms,
            **transport.topics.security.options,
        )

    async def fetch(self, tps: set[TP], timeout: float) -> dict[TP, tuple[list[Any], int]]:
        """Each partition's records and its position, which also moves over commit markers."""
        consumer = self._ensure_consumer()
        records = last = dict(await self._fetch_records(consumer, tps, timeout, RECORDS_PER_FETCH))
        for _ in range(_FETCHES_AT_ONCE - 1):  # under a backlog, of other partitions too
            others = tps - records.keys()
            if others and sum(map(len, last.values())) >= _BACKLOG:
                last = dict(await self._fetch_records(consumer, others, 0, RECORDS_PER_FETCH))
                records = records | last
        async with asyncio.timeout(_QUICK_S):  # after a rebalance there is none until we seek
            return {tp: (records.get(tp, []), await consumer.position(tp)) for tp in tps}

    async def report(self, offsets: dict[TP, int]) -> None:
        places = {TopicPartition(*tp): offset for tp, offset in offsets.items()}
        async with asyncio.timeout(_QUICK_S):  # or it would try until there is a coordinator
            await self._ensure_consumer().commit(places)

    @property
    def is_subscribed(self) -> bool:
        return self._consumer is not None and bool(self._consumer.subscription())

    async def check(self) -> None:
        """Until an error of the group is taken, aiokafka does not join again."""
        consumer = self._ensure_consumer()
        for task in consumer._coordinator._coordination_task, consumer._fetcher.error_future:
            if task.done() and not consumer._closed:
                cause = None if task.cancelled() else task.exception()
                raise ConsumerEnded(f"The Kafka consumer has ended: {cause!r}. Start it again.")
        # After five minutes without a fetch aiokafka leaves the group until the next one, which
        # Faust makes only as a member. So this call counts as one.
        with consumer._subscription.fetch_context():
            pass
        consumer._coordinator.check_errors()

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would complain that it commits no offsets."""


class FetchConsumer(driver.Consumer):
    _thread: _Thread
    transport: "FetchTransport"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.paused = ""  # why, while it cannot fetch
        self._reported_at = 0.0
        self._held: dict[TP, Partition] = {}
        self._in_flight: dict[TP, Fetch] = {}

    async def check(self) -> None:
        with kafka_errors():
            if self._thread.failed_start:
                raise self._thread.failed_start
            if self._thread.is_subscribed:
                await self._thread.call_thread(self._thread.check)

    def _forget(self) -> None:
        for partition in self._held.values():
            partition.released.set()
        # New objects, so that a fetch under way can tell that it is out of date.
        self._held, self._in_flight = {}, {}

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._forget()
        self.paused = ""
        await super().on_partitions_revoked(revoked)

    async def seek_to_committed(self) -> dict[TP, int]:
        self._forget()  # the next fetch claims each partition, and seeks
        return {}

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        held, tps = self._held, set(active_partitions or ())
        try:
            if busy := await self._busy(timeout):
                tps, timeout = tps - busy, 0
                if not tps:
                    return {}
            for tp in tps:
                if held is self._held and (tp not in held or held[tp].released.is_set()):
                    held[tp] = partition = await self.transport.claim(*tp)
                    await self.seek_wait({tp: partition.offset})
            await self._report(held)
            # Not `call_thread`, which makes several tasks for each call.
            fetching = self._thread.fetch(tps, timeout), self._thread.thread_loop
            fetched = await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(*fetching))
            self.paused = ""
        except Exception as error:  # a codec's too. Faust would end the worker
            if held is self._held and not self.should_stop:  # else a rebalance explains it
                if (reason := explain(error)) != self.paused:
                    log.warning("input is paused: %s", reason)
                self.paused = reason
                self._forget()
                await self.sleep(1.0)
        if held is not self._held or self.should_stop:
            for partition in held.values():  # one may have been claimed since
                partition.released.set()
            return {}
        fetches = {
            tp: Fetch(held[tp], records, end)
            for tp, (records, end) in fetched.items()
            if end > held[tp].offset
        }
        self._in_flight |= fetches
        return _as_one_record(fetches)

    async def _busy(self, timeout: float) -> set[TP]:
        """One fetch a partition is in flight, which bounds memory and leaves no room for a gap.

        Small ones are awaited together. Of large ones the first will do, so the worker never idles.
        """
        if pending := [each for each in self._in_flight.values() if not each.handled.done()]:
            is_backlog = any(len(each.records) >= _BACKLOG for each in pending)
            until = asyncio.FIRST_COMPLETED if is_backlog else asyncio.ALL_COMPLETED
            await asyncio.wait([f.handled for f in pending], timeout=timeout, return_when=until)
        self._in_flight = {tp: f for tp, f in self._in_flight.items() if not f.handled.done()}
        return set(self._in_flight)

    async def _report(self, held: dict[TP, Partition]) -> None:
        """Kafka's committed offsets serve lag monitors, and nothing else."""
        if monotonic() - self._reported_at > _REPORT_OFFSETS_EVERY_S:
            self._reported_at = monotonic()
            offsets = {tp: partition.offset for tp, partition in held.items()}
            with suppress(KafkaError, TimeoutError):
                await self._thread.call_thread(self._thread.report, offsets)


class FetchTransport(driver.Transport):
    Consumer = FetchConsumer

    def __init__(
        self, app: faust.App, topics: Topics, claim: Claim, session_timeout: float
    ) -> None:
        super().__init__(app.conf.broker_consumer, app, loop=app.loop)
        self.topics = topics
        self.session_timeout = session_timeout
        self.claim = claim


def _as_one_record(fetches: dict[TP, Fetch]) -> dict[TP, list[Any]]:
    """It passes for the last record of the first."""
    if not fetches:
        return {}
    tp, value = next(iter(fetches)), list(fetches.values())
    return {tp: [ConsumerRecord(*tp, value[0].end - 1, 0, 0, None, value, None, 0, 0, ())]}
