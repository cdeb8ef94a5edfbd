"""The work on one batch of trades, the same with and without Kafka: diff, then commit."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_state import Batch, DeadLetter, Writer
from frtb_state.records import portfolio_of
from frtb_streams.bookings import Booking
from frtb_streams.versions import UNKNOWN, marked_skipped, next_state

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    offset: int
    booking: Booking
    event: bytes  # as it came, in case it becomes a dead letter


async def commit_trades(writer: Writer, entries: Sequence[Entry], batch: Batch) -> None:
    """Add to the batch what the entries change, and commit it."""
    stored = await writer.trades({entry.booking.trade_id for entry in entries})
    changes = batch.amounts
    for offset, booking, event in entries:
        old = stored.get(booking.trade_id, UNKNOWN)
        try:
            new = next_state(old, booking)
        except BadInput as conflict:
            batch.dead_letters.append(dead_letter(offset, booking.trade_id, conflict, event))
            meant_for = tuple(map(portfolio_of, booking.amounts or ()))
            new = marked_skipped(old, booking._replace(skipped_in=meant_for))
        if new != old:
            stored[booking.trade_id] = batch.trades[booking.trade_id] = new
            for key, micros in old.amounts.items():
                changes[key] = changes.get(key, 0) - micros
            for key, micros in new.amounts.items():
                changes[key] = changes.get(key, 0) + micros
    await commit(writer, batch)


async def commit(writer: Writer, batch: Batch) -> None:
    await writer.commit(batch)
    for letter in batch.dead_letters:
        log.warning("refused %s offset %d: %s", writer.shard.name, letter.offset, letter.reason)


def dead_letter(offset: int, trade_id: str, fault: BadInput, event: bytes) -> DeadLetter:
    subject = f"Trade {quoted(trade_id)}: " if trade_id else ""
    return DeadLetter(offset, f"{subject}{fault}", event)
