"""Faust's aiokafka driver, changed in three ways. All use of private Faust methods is here.

1. A fetch is one Faust message, since Faust's cost is per message. Batches so form by themselves
   under load, with no timer.
2. A partition starts at the offset in Redis, not at Kafka's committed one.
3. Aborted transactions are not read, and a trimmed log is an error, not a silent skip.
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
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP

from frtb_capital import FrtbError
from frtb_streams.partition import Partition

log = logging.getLogger(__name__)
log.setLevel(logging.WARNING)  # Faust logs each start and stop of our subclasses here

RECORDS_PER_FETCH = 500
_REPORT_OFFSETS_EVERY_S = 5.0

Claim = Callable[[str, int], Awaitable[Partition]]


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


class _Thread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: Any) -> Any:
        return AIOKafkaConsumer(
            bootstrap_servers=transport.hosts,
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            enable_auto_commit=False,
            auto_offset_reset="none",
            isolation_level="read_committed",
            max_poll_records=RECORDS_PER_FETCH,
            # A broker has one fetch in flight, so an idle partition delays a busy one this long.
            fetch_max_wait_ms=100,
            # The least that brokers allow. A killed worker's partitions wait for it to pass.
            session_timeout_ms=6_000,
            heartbeat_interval_ms=1_000,
        )

    async def fetch(self, tps: set[TP], timeout: float) -> dict[TP, tuple[list[Any], int]]:
        """Each partition's records and its position, which also moves over commit markers."""
        consumer = self._ensure_consumer()
        records = await self._fetch_records(consumer, tps, timeout, RECORDS_PER_FETCH)
        return {tp: (records.get(tp, []), await consumer.position(tp)) for tp in tps}

    async def report(self, offsets: dict[TP, int]) -> None:
        await self._ensure_consumer().commit({TopicPartition(*tp): n for tp, n in offsets.items()})

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would complain that it commits no offsets."""


class FetchConsumer(driver.Consumer):
    _thread: _Thread
    transport: "FetchTransport"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._reported_at = 0.0
        self._held: dict[TP, Partition] = {}
        self._in_flight: list[Fetch] = []

    def _forget(self) -> None:
        for partition in self._held.values():
            partition.released.set()
        # New objects, so that a fetch under way can tell that it is out of date.
        self._held, self._in_flight = {}, []

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self._forget()
        await super().on_partitions_revoked(revoked)

    async def seek_to_committed(self) -> dict[TP, int]:
        self._forget()  # the next fetch claims each partition, and seeks
        return {}

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        held, tps = self._held, set(active_partitions or ())
        try:
            if not await self._settled(timeout):
                return {}
            for tp in tps:
                if held is self._held and (tp not in held or held[tp].released.is_set()):
                    held[tp] = partition = await self.transport.claim(*tp)
                    await self.seek_wait({tp: partition.offset})
            await self._report(held)
            fetched = await self._thread.call_thread(self._thread.fetch, tps, timeout)
        except (FrtbError, KafkaError, TimeoutError, AssertionError) as error:
            if held is self._held and not self.should_stop:  # else a rebalance explains it
                log.warning("input is paused: %s", error)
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
        self._in_flight = list(fetches.values())
        return {tp: [_as_record(tp, fetch)] for tp, fetch in fetches.items()}

    async def _settled(self, timeout: float) -> bool:
        """One fetch a partition is in flight, which bounds memory and leaves no room for a gap."""
        pending = {fetch.handled for fetch in self._in_flight if not fetch.handled.done()}
        if pending:
            _, pending = await asyncio.wait(pending, timeout=timeout)
        return not pending

    async def _report(self, held: dict[TP, Partition]) -> None:
        """Kafka's committed offsets serve lag monitors, and nothing else."""
        if monotonic() - self._reported_at > _REPORT_OFFSETS_EVERY_S:
            self._reported_at = monotonic()
            offsets = {tp: partition.offset for tp, partition in held.items()}
            with suppress(KafkaError):
                await self._thread.call_thread(self._thread.report, offsets)


class FetchTransport(driver.Transport):
    Consumer = FetchConsumer

    def __init__(self, app: faust.App, hosts: str, claim: Claim) -> None:
        super().__init__(app.conf.broker_consumer, app, loop=app.loop)
        self.hosts = hosts
        self.claim = claim


def _as_record(tp: TP, fetch: Fetch) -> Any:
    return ConsumerRecord(tp.topic, tp.partition, fetch.end - 1, 0, 0, None, fetch, None, 0, 0, ())
