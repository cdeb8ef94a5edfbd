"""Publishing without Kafka. The commit is the log: an offset is the number of earlier events."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from frtb_api import Receipt
from frtb_capital import Position
from frtb_state import Batch, Fenced, Store, StoreUnavailable
from frtb_streams.bookings import Admission
from frtb_streams.market_partition import MarketPartition
from frtb_streams.market_view import MarketView
from frtb_streams.publisher import Checked
from frtb_streams.trade_partition import Entry, TradePartition

_QUIET_S = 0.5
_RETRIES = 100


class DirectPublisher:
    def __init__(
        self, store: Store, admission: Admission, applied: Callable[[Position], Awaitable[None]]
    ) -> None:
        self._store = store
        self._admission = admission
        self._applied = applied
        self._view = MarketView(store, admission.currency)
        self._market: MarketPartition | None = None
        self._trades: TradePartition | None = None
        self._turn = asyncio.Lock()

    async def publish(self, events: Checked) -> Receipt:
        async with self._turn:
            market = await _again_if_fenced(lambda: self._take_quotes(events))
            trades = await _again_if_fenced(lambda: self._take_trades(events))
            used = (
                self._market if events.quotes else None,
                self._trades if events.trades else None,
            )
            heads = {partition: partition.writer.head for partition in used if partition}
        position = Position({0: trades.next_offset} if events.trades else {}, market.next_offset)
        await self._applied(position)  # which also keeps a bulk load from outrunning the figures
        for partition, head in heads.items():  # other events may have taken the same offsets
            if (
                partition.released.is_set()
                and await partition.writer.shard.has_passed(head) is False
            ):
                raise StoreUnavailable("Redis took the events, and has lost them. Send them again.")
        refused = [letter.reason for letter in (*market.dead_letters, *trades.dead_letters)]
        return Receipt(position, events.warnings, tuple(refused))

    async def run(self) -> None:
        """Keeps the trades priced."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._view.follow())
            while True:
                with suppress(Fenced, StoreUnavailable):  # the figures say that they are stale
                    async with self._turn:
                        partition = await self._trade_partition()
                    tasks.create_task(partition.watch())
                    await partition.keep_priced()
                await self._until_quiet()

    async def _until_quiet(self) -> None:
        """Another server on this Redis may be repricing. A claim would make it start again."""
        seen = None
        while self._trades is None or self._trades.released.is_set():
            await asyncio.sleep(_QUIET_S)
            with suppress(StoreUnavailable):
                before, seen = seen, await self._store.partitions[0].head()
                if seen == before:
                    return

    async def _take_quotes(self, events: Checked) -> Batch:
        if not events.quotes:
            return Batch(0)
        if self._market is None or self._market.released.is_set():
            self._market = await MarketPartition.claim(self._store, self._admission.currency)
        start = self._market.offset
        batch = Batch(start + len(events.quotes))
        await self._market.take(enumerate(events.quotes, start), batch)
        return batch

    async def _take_trades(self, events: Checked) -> Batch:
        if not events.trades:
            return Batch(0)
        partition = await self._trade_partition()
        entries = [Entry(at, *trade) for at, trade in enumerate(events.trades, partition.offset)]
        batch = Batch(partition.offset + len(entries))
        await partition.book(entries, batch)
        return batch

    async def _trade_partition(self) -> TradePartition:
        if self._trades is None or self._trades.released.is_set():
            await self._store.verify()
            shard = self._store.partitions[0]
            self._trades = await TradePartition.claim(
                shard, self._view, self._admission.regime, self._admission.nodes_max
            )
        return self._trades


async def _again_if_fenced(commit: Callable[[], Awaitable[Batch]]) -> Batch:
    """Servers on one Redis, and repairs, take turns. A fenced commit has written nothing."""
    for _ in range(_RETRIES):
        with suppress(Fenced):
            return await commit()
    return await commit()
