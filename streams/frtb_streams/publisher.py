"""The Publish call's way into the log."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple, Protocol

from frtb_api import Receipt
from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_api.wire import read_rate
from frtb_capital import BadInput, FxRate, Position
from frtb_capital.errors import quoted
from frtb_state import Batch, Shard, Store, Writer
from frtb_streams.bookings import Admission, Booking
from frtb_streams.processor import Entry, commit, commit_trades

_FAULTS_LISTED = 10  # a gRPC status has little room


class Checked(NamedTuple):
    trades: list[tuple[Booking, bytes]]
    rates: list[FxRate]
    warnings: tuple[str, ...]


def check(
    trades: Sequence[TradeEvent], market: Sequence[MarketEvent], admission: Admission
) -> Checked:
    """Raises `BadInput` unless every event is good."""
    bookings, rates, faults = [], [], []
    warnings: set[str] = set()
    for number, quote in enumerate(market):
        try:
            rates.append(read_rate(quote))
        except BadInput as fault:
            faults.append(f"market[{number}]: {fault}")
    for number, trade in enumerate(trades):
        try:
            bookings.append((admission.admit(trade, warnings), trade.SerializeToString()))
        except BadInput as fault:
            faults.append(f"trades[{number}] {quoted(trade.trade_id)}: {fault}")
    if faults:
        summary = f"Nothing was published. Faulty events: {len(faults):,}."
        raise BadInput("\n".join([summary, *faults[:_FAULTS_LISTED]]))
    return Checked(bookings, rates, tuple(sorted(warnings)))


class Publisher(Protocol):
    async def publish(self, events: Checked) -> Receipt:
        """Returns once the events are durable."""


class DirectPublisher:
    """Without Kafka, the commit is the log: an event's offset is the number of those before it."""

    def __init__(self, store: Store, cover: Callable[[Position], Awaitable[None]]) -> None:
        self._cover = cover
        self._store = store
        self._writers: dict[Shard, Writer] = {}
        self._turn = asyncio.Lock()

    async def publish(self, events: Checked) -> Receipt:
        position, warnings = Position(), events.warnings
        if events.rates:
            async with self._writer(self._store.market) as writer:
                end = writer.head.offset + len(events.rates)
                await commit(writer, Batch(end, rates=events.rates))
            position |= Position(market=end)
        if events.trades:
            async with self._writer(self._store.partitions[0]) as writer:
                start = writer.head.offset
                entries = [Entry(at, *trade) for at, trade in enumerate(events.trades, start)]
                batch = Batch(start + len(entries))
                await commit_trades(writer, entries, batch)
            position |= Position({0: batch.next_offset})
            warnings += tuple(letter.reason for letter in batch.dead_letters)
        await self._cover(position)  # which also keeps a bulk load from outrunning the figures
        return Receipt(position, warnings)

    @asynccontextmanager
    async def _writer(self, shard: Shard) -> AsyncIterator[Writer]:
        async with self._turn:
            # It is put back only after success: a failed or cancelled commit may have landed.
            if (writer := self._writers.pop(shard, None)) is None:
                await self._store.verify()
                writer = await Writer.claim(shard)
            yield writer
            self._writers[shard] = writer
