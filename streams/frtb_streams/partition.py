"""Holding a partition. The work on a batch is the same with and without Kafka."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from time import perf_counter

from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_state import Batch, DeadLetter, Fenced, StoreUnavailable, Writer
from frtb_streams import metrics

log = logging.getLogger(__name__)

_CHECK_EVERY_S = 1.0


class Partition:
    """Once `released`, by its holder or by an error, it must be claimed anew."""

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.released = asyncio.Event()
        self._lock = asyncio.Lock()

    @property
    def offset(self) -> int:
        return self.writer.head.offset

    async def watch(self) -> None:
        """Until released. What Redis has lost must be committed again, even if no event comes."""
        while not self.released.is_set():
            await asyncio.sleep(_CHECK_EVERY_S)
            with suppress(StoreUnavailable):
                await self.check()

    async def check(self) -> None:
        shard = self.writer.shard
        if await shard.has_passed(self.writer.head) is False and not self.released.is_set():
            log.warning("%s will resume: Redis has lost its last commits", shard.name)
            self.released.set()

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Turns are taken in the order in which they were asked for."""
        async with self._lock:
            if self.released.is_set():
                raise Fenced(f"{self.writer.shard.name} was released.")
            try:
                yield
            except BaseException:
                self.released.set()  # a failed or cancelled commit may still have landed
                raise

    async def _commit(self, batch: Batch) -> None:
        started, before = perf_counter(), self.offset
        await self.writer.commit(batch)
        metrics.COMMIT_SECONDS.observe(perf_counter() - started)
        metrics.EVENTS.inc(max(0, batch.next_offset - before))
        name = self.writer.shard.name
        for offset, reason, *_ in batch.dead_letters:
            metrics.REJECTS.inc()
            fields = {"event": "reject", "partition": name, "offset": offset}
            log.warning("refused %s offset %d: %s", name, offset, reason, extra=fields)


def dead_letter(offset: int, subject: str, fault: BadInput, event: bytes) -> DeadLetter:
    """The subject is the trade id or the market datum, if known."""
    return DeadLetter(offset, f"{quoted(subject)}: {fault}" if subject else str(fault), event)
