"""Steady trading on a fleet: through its servers, and straight to Kafka."""

import asyncio
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from itertools import count
from random import Random
from time import monotonic
from typing import TypeVar

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from frtb_api import AsyncClient, Decision, Outcome, Position, Unavailable
from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from tests.faults.fleet import PARTITIONS
from tests.simulation.model import Break, home
from tests.simulation.trading import Trader, fx_trade

TRADES = 300

_PAUSE_S = 0.1
_ORDERS_THAT_FIT = 3  # each costs 150, under a limit of 500

T = TypeVar("T")


class Load:
    """Every event is sent until it is confirmed, so the trader's book is the confirmed one."""

    def __init__(
        self, rng: Random, clients: Sequence[AsyncClient], producer: AIOKafkaProducer, topic: str
    ) -> None:
        self.trader = Trader(rng, TRADES)
        self.counts = Counter()
        self.confirmed: set[tuple[str, int]] = set()  # trade ids and versions
        self.receipts = [(0.0, Position())]  # all that had been confirmed, by when
        self.garbage_due = 0
        self.redis_losses = 0  # odd from the first write that is to be lost, until Redis is back
        self.stopping = False
        self._rng = rng
        self._clients = clients
        self._producer = producer
        self._topic = topic

    @property
    def position(self) -> Position:
        return self.receipts[-1][1]

    async def run(self) -> None:
        await self._publish(self.trader.opening_market())
        desks = map(self._trade, range(len(self._clients)))
        await asyncio.gather(*desks, self._produce(), self._reserve())

    async def _trade(self, server: int) -> None:
        while not self.stopping:
            ticks = [self.trader.tick()] if self._rng.random() < 0.15 else []
            await self._publish([*ticks, *(self.trader.trade() for _ in range(10))], server)
            await asyncio.sleep(2 * _PAUSE_S)

    async def _produce(self) -> None:
        """Events without versions, events on the wrong partition, and garbage."""
        rng, trader = self._rng, self.trader
        while not self.stopping or self.garbage_due:
            if self.garbage_due:
                self.garbage_due -= 1
                trade_id, value = trader.garbage()
                await self._append(value, home(trade_id, PARTITIONS))
                continue
            if rng.random() < 0.7:
                partition = home((event := trader.unversioned_trade()).trade_id, PARTITIONS)
            else:
                event, partition = trader.trade(), rng.randrange(PARTITIONS)
            await self._append(event.SerializeToString(), partition)
            self.counts["events"] += 1
            await asyncio.sleep(_PAUSE_S)

    async def _reserve(self) -> None:
        """Limits and holds are in no log, so after Redis has lost writes a new desk begins."""
        while not self.stopping:
            if self.redis_losses % 2 == 0:
                await self._fill_a_limit(self.redis_losses)
            await asyncio.sleep(_PAUSE_S)

    async def _fill_a_limit(self, losses: int) -> None:
        """An order is refused exactly when enough others are held or booked, on either server."""
        desk, taken, position = f"Limited/{losses}", deque(), Position()
        await self._call(lambda client: client.set_limit(desk, 500))
        for number in count():
            order = fx_trade(f"R{losses}-{number}", 1, desk, 1000)
            decision = await self._decide(order, position)
            if self.stopping or self.redis_losses != losses:
                return
            fits = len(taken) < _ORDERS_THAT_FIT
            if decision.outcome is not (Outcome.APPROVED if fits else Outcome.REFUSED):
                raise Break(f"With {list(taken)} held or booked, the answer was {decision}")
            self.counts["reservations"] += 1
            if fits:
                taken.append(order.trade_id)
                if self._rng.random() < 0.5:
                    await self._book(order)
            elif (oldest := taken.popleft()) in self.trader.trades:
                position = await self._book(TradeEvent(trade_id=oldest, version=2, cancelled=True))
            else:
                await self._call(lambda client: client.release(oldest))
            await asyncio.sleep(2 * _PAUSE_S)

    async def _decide(self, order: TradeEvent, position: Position) -> Decision:
        how = {"check_id": order.trade_id, "hold_seconds": 3_600, "at_least": position}
        while True:
            decision = await self._call(lambda client: client.check([order], reserve=True, **how))
            if decision.outcome is not Outcome.NOT_CURRENT:
                return decision
            await asyncio.sleep(2 * _PAUSE_S)

    async def _book(self, event: TradeEvent) -> Position:
        self.trader.trades[event.trade_id] = event
        return await self._publish([event])

    async def _publish(
        self, events: Sequence[TradeEvent | MarketEvent], server: int | None = None
    ) -> Position:
        receipt = await self._call(lambda client: client.publish(events), server)
        self.confirmed |= {(e.trade_id, e.version) for e in events if isinstance(e, TradeEvent)}
        self.counts["events"] += len(events)
        self._confirm(receipt.position)
        return receipt.position

    async def _append(self, value: bytes, partition: int) -> None:
        while True:
            with suppress(KafkaError):
                stored = await self._producer.send_and_wait(self._topic, value, None, partition)
                return self._confirm(Position({partition: stored.offset + 1}))
            await asyncio.sleep(_PAUSE_S)

    def _confirm(self, position: Position) -> None:
        self.receipts.append((monotonic(), self.position | position))

    async def _call(
        self, call: Callable[[AsyncClient], Awaitable[T]], server: int | None = None
    ) -> T:
        """On one server after another, until one answers."""
        attempts = count(self._rng.randrange(len(self._clients)) if server is None else server)
        while True:
            with suppress(Unavailable):
                return await call(self._clients[next(attempts) % len(self._clients)])
            self.counts["calls repeated"] += 1
            await asyncio.sleep(_PAUSE_S)
