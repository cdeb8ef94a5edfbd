"""Reading a fleet's figures as its users do, and holding them against the model of its logs."""

import asyncio
from bisect import bisect_left
from collections import Counter, deque
from contextlib import suppress
from operator import itemgetter
from time import monotonic

from aiokafka import AIOKafkaConsumer, TopicPartition

from frtb_api import AsyncClient, Client, Figures, Unavailable
from frtb_api.v1.events_pb2 import TradeEvent
from tests.faults.fleet import PARTITIONS, Fleet
from tests.faults.load import Load
from tests.simulation.model import MARKET, Break, Model
from tests.simulation.trading import NOT_AN_EVENT

LATE_S = 15  # a figure that lacks an event confirmed this long ago must say so

_PAUSE_S = 0.25


class Audit:
    def __init__(self, load: Load) -> None:
        self.model = Model(PARTITIONS)
        self.counts = Counter()
        self.latest: dict[str, Figures] = {}  # by reader
        self.outages = Counter()  # that each watcher has shown
        self.logged: set[tuple[str, int]] = set()  # trade ids and versions
        self.unchecked: deque[tuple[str, Figures]] = deque()
        self._load = load
        self._sampled: dict[str, float] = {}

    async def read_logs(self, fleet: Fleet) -> None:
        logs = {TopicPartition(f"{fleet.name}-trades", n): n for n in range(PARTITIONS)}
        logs[TopicPartition(f"{fleet.name}-market", 0)] = MARKET
        how = {"auto_offset_reset": "earliest", "fetch_min_bytes": 2**16, "fetch_max_wait_ms": 250}
        async with AIOKafkaConsumer(bootstrap_servers=fleet.kafka, **how) as consumer:
            consumer.assign(list(logs))
            while True:
                for log, records in (await consumer.getmany(timeout_ms=250)).items():
                    for record in records:
                        self._take(logs[log], record.offset, record.value)
                self._check_those_read()

    async def poll(self, reader: str, client: AsyncClient) -> None:
        while True:
            asked_at = monotonic()
            with suppress(Unavailable):
                self.latest[reader] = figures = await client.capital(breakdown=False)
                self.unchecked.append((reader, figures))
                self._require_recent(reader, figures, asked_at)
            await asyncio.sleep(_PAUSE_S)

    async def watch_async(self, reader: str, client: AsyncClient) -> None:
        async for push in client.watch(reconnect=True):
            self._merge(reader, push)

    def watch(self, reader: str, client: Client) -> None:
        """Until the client is closed."""
        with suppress(ValueError):
            for push in client.watch(reconnect=True):
                self._merge(reader, push)

    def _merge(self, reader: str, push: Figures) -> None:
        shown = self.latest[reader] = self.latest.get(reader, push) | push
        self.outages[reader] += push.coverage.stale == "no connection"
        if monotonic() - self._sampled.get(reader, 0) > 2 * _PAUSE_S:
            self._sampled[reader] = monotonic()
            self.unchecked.append((reader, shown))

    def _take(self, partition: int, offset: int, value: bytes) -> None:
        self.model.append(partition, offset, value)
        if partition != MARKET and not value.startswith(NOT_AN_EVENT):
            event = TradeEvent.FromString(value)
            self.logged.add((event.trade_id, event.version))

    def _check_those_read(self) -> None:
        while self.unchecked:
            reader, figures = self.unchecked[0]
            if self.model.end.events_behind(figures.coverage.position):
                return
            try:
                self.model.check(figures)
            except Break as found:
                raise Break(f"{reader}: {found}") from None
            self.counts["doubtful" if any(figures.coverage.doubts()) else "current"] += 1
            self.unchecked.popleft()

    def _require_recent(self, reader: str, figures: Figures, asked_at: float) -> None:
        receipts = self._load.receipts
        _, due = receipts[max(0, bisect_left(receipts, asked_at - LATE_S, key=itemgetter(0)) - 1)]
        if not any(figures.coverage.doubts()) and figures.coverage.position.events_behind(due):
            raise Break(f"{reader}: {figures.coverage} does not say that it is short of {due}")
