"""A partition of the trade log: booking its events, and repricing as the market moves."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Self

from frtb_capital import BadInput
from frtb_formats.methods import Regime
from frtb_pricing import DATE
from frtb_state import Batch, NotNew, Shard, StoredTrade, Writer
from frtb_state.records import LOST_MARKET
from frtb_streams.bookings import Booking
from frtb_streams.dependents import Dependents
from frtb_streams.market_view import MarketView, StoredMarket
from frtb_streams.nodes import NODES_MAX, Nodes
from frtb_streams.partition import Partition, dead_letter
from frtb_streams.valuation import valued_by_id
from frtb_streams.versions import UNKNOWN, marked_skipped, next_state

REPRICED_PER_COMMIT = 200  # a new trade waits for one such step at most


class Entry(NamedTuple):
    offset: int
    booking: Booking
    event: bytes  # as it came, in case it becomes a dead letter


def _look_new(entries: Sequence[Entry]) -> bool:
    """Never an instrument: pricing it would cost too much to do twice."""
    return all(booking.version <= 1 and booking.amounts for _, booking, _ in entries)


class TradePartition(Partition):
    def __init__(self, writer: Writer, view: MarketView, regime: Regime) -> None:
        super().__init__(writer)
        self._view = view
        self._regime = regime
        self._dependents = Dependents()
        self._last_were_new = False
        self._nodes = Nodes()
        self._checked: StoredMarket | None = None

    @classmethod
    async def claim(
        cls, shard: Shard, view: MarketView, regime: Regime, nodes_max: int = NODES_MAX
    ) -> Self:
        partition = cls(await Writer.claim(shard), view, regime)
        partition._nodes = Nodes(await shard.portfolios(), nodes_max)
        if partition.writer.head.priced_trades:
            async for trade_id, trade in shard.priced_trades():
                partition._dependents.update(trade_id, UNKNOWN, trade)
        return partition

    async def book(self, entries: Sequence[Entry], batch: Batch) -> None:
        """Add to the batch what the entries change, and commit it."""
        async with self._turn():
            entries = [self._within_the_tree(entry, batch) for entry in entries]
            trade_ids = {entry.booking.trade_id for entry in entries}
            if self._last_were_new and len(trade_ids) == len(entries) and _look_new(entries):
                with suppress(NotNew):  # a guess, which saves a round trip
                    guess = replace(batch, taken_as_new=trade_ids, trades={}, booked=[], amounts={})
                    await self._book(entries, {}, guess)
                    return
            before = await self.writer.trades(trade_ids)
            self._last_were_new = not before
            await self._book(entries, before, batch)

    async def _book(
        self, entries: Sequence[Entry], before: Mapping[str, StoredTrade], batch: Batch
    ) -> None:
        after: dict[str, StoredTrade] = {}
        for offset, booking, event in entries:
            trade_id = booking.trade_id
            old = after.get(trade_id) or before.get(trade_id, UNKNOWN)
            if trade_id in after:
                batch.visited |= old.portfolios()
            try:
                after[trade_id] = next_state(old, booking)
            except BadInput as conflict:
                batch.dead_letters.append(dead_letter(offset, trade_id, conflict, event))
                after[trade_id] = marked_skipped(old, booking)
        changed = {name: trade for name, trade in after.items() if trade != before.get(name)}
        if any(trade.legs for trade in changed.values()):
            market = await self._market()
            changed |= valued_by_id(changed, market.market, self._regime)
            if not self.writer.head.priced_trades:  # so there is nothing older to reprice
                batch.priced_at, batch.market = market.head.offset, market.head
            elif self.writer.head.market != LOST_MARKET:
                batch.market = market.head
        await self._commit_trades(before, changed, batch)

    def _within_the_tree(self, entry: Entry, batch: Batch) -> Entry:
        """One that would make a node too many only marks its trade as skipped."""
        offset, booking, event = entry
        try:
            self._nodes.add((*booking.portfolios, *booking.skipped_in))
        except BadInput as no_room:
            if booking.amounts is not None:  # else it has been refused already
                batch.dead_letters.append(dead_letter(offset, booking.trade_id, no_room, event))
            return entry._replace(booking=Booking(booking.trade_id, booking.version, None))
        return entry

    async def keep_priced(self) -> None:
        """Until released. Progress is in Redis, so a new holder finishes what this one began."""
        while not self.released.is_set():
            changed = self._view.changed
            await self.reprice()
            waits = [asyncio.create_task(event.wait()) for event in (changed, self.released)]
            try:
                await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for wait in waits:
                    wait.cancel()

    async def reprice(self) -> None:
        """One round, for all that has moved since the last. Ticks that queued up are so merged."""
        async with self._turn():  # a batch that is being booked must be in the index first
            if not self.writer.head.priced_trades:
                return
            market = await self._market()
            target, priced_at = market.head.offset, self.writer.head.priced_at
            is_lost = self.writer.head.market == LOST_MARKET
            if target <= priced_at and not is_lost:
                return
            due = self._dependents.of({DATE} if is_lost else market.moved_since(priced_at))
        for start in range(0, max(len(due), 1), REPRICED_PER_COMMIT):
            async with self._turn():
                stop = start + REPRICED_PER_COMMIT
                before = await self.writer.trades(due[start:stop])
                left = max(0, len(due) - stop)
                batch = Batch(self.offset, priced_at=None if left else target, due=left)
                if await self._market() is not market:
                    return  # it was loaded afresh, which begins another round
                batch.market = None if is_lost and left else market.head
                after = valued_by_id(before, market.market, self._regime)
                await self._commit_trades(before, after, batch)

    async def _market(self) -> StoredMarket:
        """The latest. If Redis has lost the one at which trades were priced, all become due."""
        market, head = await self._view.latest(), self.writer.head
        if market is not self._checked and head.priced_trades and head.market != LOST_MARKET:
            passed = head.priced_at <= market.head.offset
            if not (passed and await self._view.has_passed(head.market)):
                await self._commit(Batch(self.offset, priced_at=0, market=LOST_MARKET))
        self._checked = market
        return market

    async def _commit_trades(
        self, before: Mapping[str, StoredTrade], after: Mapping[str, StoredTrade], batch: Batch
    ) -> None:
        for trade_id, new in after.items():
            old = before.get(trade_id, UNKNOWN)
            batch.replace(trade_id, old, new)
            if old.legs or new.legs:
                self._dependents.update(trade_id, old, new)
        await self._commit(batch)
