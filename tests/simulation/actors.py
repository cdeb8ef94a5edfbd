"""The logs as lists, and workers and servers as tasks around the product's own parts."""

import asyncio
from collections.abc import Coroutine, Iterable, Sequence
from contextlib import aclosing, suppress
from types import SimpleNamespace

from frtb_capital import FIRM, Figures, Position, built_in_rules
from frtb_service.engine import Engine, Scope
from frtb_state import Fenced, Store, StoreAddress, StoreUnavailable
from frtb_streams.bookings import Admission
from frtb_streams.intake import Intake
from frtb_streams.kafka import KafkaUnavailable, Outgoing, Topics
from frtb_streams.market_partition import MarketPartition
from frtb_streams.market_view import MarketView
from frtb_streams.trade_partition import TradePartition
from tests.simulation.model import MARKET, Break, Model
from tests.simulation.network import Call, Network

PARTITIONS = 2
ADMISSION = Admission(built_in_rules(), "USD")

_PASSING = (Fenced, StoreUnavailable, KafkaUnavailable)


class Logs:
    def __init__(self, network: Network) -> None:
        self.model = Model(PARTITIONS)
        self.records = {number: [] for number in range(MARKET, PARTITIONS)}
        self._network = network

    def append(self, number: int, value: bytes, headers: Sequence = ()) -> None:
        offset = len(records := self.records[number])
        records.append(
            SimpleNamespace(partition=number, offset=offset, key=None, value=value, headers=headers)
        )
        self.model.append(number, offset, value)
        self._network.wake({f"log {number}"})


class Actor:
    def __init__(self, name: str, address: StoreAddress, network: Network, logs: Logs) -> None:
        self.name = name
        self.store = Store.at(address)
        self.tasks: list[asyncio.Task] = []
        self.failure: Exception | None = None
        self._network = network
        self._logs = logs
        network.route(self.store.redis, name)

    def spawn(self, job: Coroutine) -> None:
        self.tasks.append(task := asyncio.create_task(job))
        task.add_done_callback(self._ended)

    def kill(self) -> None:
        for task in self.tasks:
            task.cancel()

    def _ended(self, task: asyncio.Task) -> None:
        self.tasks.remove(task)
        if not task.cancelled():
            self.failure = self.failure or task.exception()


class Worker(Actor):
    """It goes on with a partition until it is told that it has lost it."""

    topics = Topics("", "trades", "market", PARTITIONS, "")

    def start(self, fetch_size: int) -> None:
        self.assigned: set[int] = set()
        self._fetch_size = fetch_size
        self._holding: set[int] = set()
        self._view = MarketView(self.store, "USD")
        self._intake = Intake(self, ADMISSION, ADMISSION.fit.made_for)
        self.spawn(self._view.follow())

    def assign(self, number: int) -> None:
        self.assigned.add(number)
        if number not in self._holding:
            self._holding.add(number)
            self.spawn(self._hold(number))

    async def send(self, records: Iterable[Outgoing]) -> None:
        async def append() -> None:
            for record in records:
                self._logs.append(record.partition, record.value, record.headers)

        if records:
            await self._network.send(Call(self.name, "forward", set(), append, KafkaUnavailable))

    async def _hold(self, number: int) -> None:
        while number in self.assigned:
            with suppress(*_PASSING):
                await self._consume(number)
        self._holding.remove(number)

    async def _consume(self, number: int) -> None:
        if number == MARKET:
            partition = await MarketPartition.claim(self.store, "USD")
            take = self._intake.take_quotes
        else:
            shard = self.store.partitions[number]
            partition = await TradePartition.claim(shard, self._view, ADMISSION.regime)
            take = self._intake.take_trades
            self.spawn(self._keep_priced(partition))
        self.spawn(partition.watch())
        try:
            while number in self.assigned and not partition.released.is_set():
                if records := await self._fetch(number, partition.offset):
                    await take(partition, records, records[-1].offset + 1)
        finally:
            partition.released.set()

    async def _keep_priced(self, partition: TradePartition) -> None:
        with suppress(*_PASSING):
            await partition.keep_priced()
        partition.released.set()

    async def _fetch(self, number: int, offset: int) -> list:
        async def read() -> list:
            return self._logs.records[number][offset : offset + self._fetch_size]

        until = self._network.loop.now + 1.5
        call = Call(self.name, f"fetch {number}", {f"log {number}"}, read, KafkaUnavailable, until)
        return await self._network.send(call)


class Server(Actor):
    """Whatever it would answer, and whatever it pushes, is held against the model."""

    def start(self) -> None:
        self.engine = Engine(self.store, ADMISSION.regime)
        self.current_figures = 0
        self._due = Position()
        self.spawn(self.engine.follower.run())
        self.spawn(self._watch())

    def learn_of_the_end(self) -> None:
        self._due = self._logs.model.end
        self.engine.expect(self._due)

    def figures(self) -> Figures:
        return self.engine.figures(Scope(FIRM))

    def check(self, figures: Figures) -> None:
        self._logs.model.check(figures)
        if not any(figures.coverage.doubts()):
            self.current_figures += 1
            if figures.coverage.position.events_behind(self._due):
                raise Break(f"{figures.coverage} does not say that it is short of {self._due}")

    async def _watch(self) -> None:
        async with aclosing(self.engine.watch(Scope(FIRM))) as pushes:
            shown = await anext(pushes)
            async for push in pushes:
                self._logs.model.check(shown := shown | push)
