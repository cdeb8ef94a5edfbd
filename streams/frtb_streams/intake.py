"""What a worker does with the records of one fetch."""

import asyncio
from collections.abc import Sequence
from typing import Any

from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import FIRM, BadInput
from frtb_state import Batch, DeadLetter
from frtb_state.records import Amounts
from frtb_streams.bookings import Admission, Booking
from frtb_streams.decoding import decode_quote, decode_trade, salvage
from frtb_streams.kafka import MADE_FOR, KafkaLog, Outgoing
from frtb_streams.market_partition import MarketPartition
from frtb_streams.partition import dead_letter
from frtb_streams.trade_partition import Entry, TradePartition

_ORIGIN = "frtb-forwarded-from"
_RECORDS_PER_STEP = 50


class Intake:
    def __init__(self, kafka: KafkaLog, admission: Admission, made_for: str) -> None:
        """`made_for` stands for a record's header where that is absent. It is blank if unknown."""
        self._kafka = kafka
        self._admission = admission
        self._made_for = made_for
        # One partition at a time, in steps, so that Redis commits one while the next is checked.
        self._checking = asyncio.Lock()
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
                batch.dead_letters.append(_letter(record, "", fault))
        await partition.take(quotes, batch)

    async def take_trades(
        self, partition: TradePartition, records: Sequence[Any], end: int
    ) -> None:
        """Producers partition differently, or send no key. A trade must still count once, so an
        event that is not in its trade's home partition is forwarded, and applied only there.
        """
        batch = Batch(end, forwarded=dict(partition.writer.forwarded))
        async with self._checking:
            entries, strays = await self._check(records, batch)
        if strays:  # before the commit: a crash repeats them, and loses none
            await self._kafka.send(strays)
        await partition.book(entries, batch)

    async def _check(
        self, records: Sequence[Any], batch: Batch
    ) -> tuple[list[Entry], list[Outgoing]]:
        topics = self._kafka.topics
        entries, strays = [], []
        for number, record in enumerate(records, 1):
            if not number % _RECORDS_PER_STEP:
                await asyncio.sleep(0)
            value, said = record.value or b"", []
            if record.headers:
                if _forwarded_before(record, batch.forwarded):
                    continue
                said = [header for header in record.headers if header[0] == MADE_FOR]
            header = said[-1][1] if said else None
            booking, fault = self._read(value, header)
            trade_id = booking.trade_id if booking else ""
            if booking and (home := topics.home_of(trade_id)) != record.partition:
                origin = _ORIGIN, f"{record.partition} {record.offset} {home}".encode()
                stray = Outgoing(topics.trades, home, trade_id, value, [origin, *said])
                try:
                    topics.require_room(stray)  # its producer may have compressed it
                    strays.append(stray)
                    continue
                except BadInput as too_large:
                    fault = BadInput(
                        f"It must be forwarded, as it is not keyed by its id. {too_large}"
                    )
                    strays.append(stray._replace(value=_skip_mark(value), headers=[origin]))
            elif booking:
                entries.append(Entry(record.offset, booking, value))
            if fault:
                letter = _letter(record, trade_id, fault)
                batch.dead_letters.append(letter._replace(made_for=self._made_for_by(header)))
        return entries, strays

    def _read(self, value: bytes, made_for: bytes | None) -> tuple[Booking | None, BadInput | None]:
        try:
            event = decode_trade(value)
            booking = self._admission.admit(event, self.warnings, len(value), consume=True)
            if booking.amounts:
                self._require_fit(booking.amounts, made_for)
        except BadInput as fault:
            return salvage(value), fault
        return booking, None

    def _made_for_by(self, header: bytes | None) -> str:
        return header.decode(errors="replace") if header else self._made_for

    def _require_fit(self, amounts: Amounts, header: bytes | None) -> None:
        """Deployments under other rules may share the topic, and a bucket's number with it."""
        fit = self._admission.fit
        if not (made_for := self._made_for_by(header)):
            self.warnings.add(
                f"sensitivities on {self._kafka.topics.trades} do not say what they were made for, "
                f"and are read as {fit.made_for}. Other rules number their buckets otherwise: give "
                f"--crif-for, or have the producer set the header {MADE_FOR}"
            )
        else:
            self._admission.require_fit(made_for, amounts)


def _letter(record: Any, subject: str, fault: BadInput) -> DeadLetter:
    letter = dead_letter(record.offset, subject, fault, record.value or b"")
    return letter._replace(key=record.key or b"")


def _skip_mark(value: bytes) -> bytes:
    """An event that tells the trade's home that this one was refused."""
    trade_id, version, _, portfolios, *_ = salvage(value) or Booking("", 0, None)
    mark = TradeEvent(trade_id=trade_id, version=version, skipped_in=portfolios or [FIRM])
    return mark.SerializeToString()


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
