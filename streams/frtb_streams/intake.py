"""What a worker does with the records of one fetch."""

from collections.abc import Sequence
from typing import Any

from frtb_capital import BadInput
from frtb_state import Batch
from frtb_streams.bookings import Admission, Booking
from frtb_streams.decoding import decode_quote, decode_trade, salvage
from frtb_streams.kafka import KafkaLog, Outgoing
from frtb_streams.market_partition import MarketPartition
from frtb_streams.partition import dead_letter
from frtb_streams.trade_partition import Entry, TradePartition

_ORIGIN = "frtb-forwarded-from"


class Intake:
    def __init__(self, kafka: KafkaLog, admission: Admission) -> None:
        self._kafka = kafka
        self._admission = admission
        self.warnings: set[str] = set()

    async def take_quotes(
        self, partition: MarketPartition, records: Sequence[Any], end: int
    ) -> None:
        batch, quotes = Batch(end), []
        for record in records:
            value = record.value or b""
            try:
                quotes.append((record.offset, self._admission.admit_quote(decode_quote(value))))
            except BadInput as fault:
                batch.dead_letters.append(dead_letter(record.offset, "", fault, value))
        await partition.take(quotes, batch)

    async def take_trades(
        self, partition: TradePartition, records: Sequence[Any], end: int
    ) -> None:
        """Producers partition differently, or send no key. A trade must still count once, so an
        event that is not in its trade's home partition is forwarded, and applied only there.
        """
        topics = self._kafka.topics
        batch = Batch(end, forwarded=dict(partition.writer.forwarded))
        entries, strays = [], []
        for record in records:
            if _forwarded_before(record, batch.forwarded):
                continue
            value = record.value or b""
            booking, fault = self._read(value)
            trade_id = booking.trade_id if booking else ""
            if booking and (home := topics.home_of(trade_id)) != record.partition:
                origin = _ORIGIN, f"{record.partition} {record.offset} {home}".encode()
                strays.append(Outgoing(topics.trades, home, trade_id, value, [origin]))
                continue
            if booking:
                entries.append(Entry(record.offset, booking, value))
            if fault:
                batch.dead_letters.append(dead_letter(record.offset, trade_id, fault, value))
        await self._kafka.send(strays)  # before the commit: a crash repeats them, and loses none
        await partition.book(entries, batch)

    def _read(self, value: bytes) -> tuple[Booking | None, BadInput | None]:
        try:
            return self._admission.admit(decode_trade(value), self.warnings), None
        except BadInput as fault:
            return salvage(value), fault


def _forwarded_before(record: Any, latest: dict[int, int]) -> bool:
    """A repeat must not apply: an event without a version would undo a later one."""
    for name, origin in record.headers:
        if name == _ORIGIN:
            try:
                partition, offset, home = map(int, (origin or b"").split())
            except ValueError:
                return False
            if home == record.partition:
                if offset <= latest.get(partition, -1):
                    return True
                latest[partition] = offset
    return False
