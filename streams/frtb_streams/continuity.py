"""Whether the topics still continue the stored state. An offset means nothing in another log."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple, Self

from frtb_capital import Position
from frtb_state import StateMismatch, Store
from frtb_state.log_record import LogRecord

if TYPE_CHECKING:
    from frtb_streams.kafka import KafkaLog

_CURE = (
    "Restore the last close under another --name, onto empty topics, and bring it up to date with "
    "`frtb sync`. Or begin a new state, on topics that hold the whole book."
)
RECENT_S = 2.0
_SECOND_LOOK_S = 1.0


class LogBroken(StateMismatch):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause} {_CURE}")


class _Gap(NamedTuple):
    cause: str
    shrunk: bool


class Continuity:
    """Its checks raise `LogBroken`, or else `KafkaUnavailable` or `StoreUnavailable`."""

    def __init__(self, kafka: "KafkaLog", store: Store, ids: Mapping[str, str]) -> None:
        self.kafka = kafka
        self._store = store
        self._record = LogRecord(store)
        self._ids = ids
        self._verified_at = float("-inf")

    @classmethod
    async def begin(cls, kafka: "KafkaLog", store: Store) -> Self:
        """A state that has not recorded its topics' ids takes the present ones."""
        continuity = cls(kafka, store, await LogRecord(store).adopt(kafka.topics.ids))
        await continuity.end_after(Position())
        return continuity

    async def end_after(self, known: Position) -> Position:
        """Where the logs end. `known` is a place that the state has reached."""
        with self._noted():
            await self._verify_topics()
            start, end, loss = await asyncio.gather(
                self.kafka.start(), self.kafka.end(), self._record.loss()
            )
            if loss:
                raise LogBroken(loss)
            if not known.trades or any(self._gaps(known, known, start, end)):
                await self._verify_stored_offsets()
        self.kafka.broken = ""
        return end

    async def verify(self, within_s: float = RECENT_S) -> None:
        """That they are the same topics, unless that was seen lately."""
        if self.kafka.broken:
            await self.end_after(Position())
        elif monotonic() - self._verified_at >= within_s:
            with self._noted():
                await self._verify_topics()

    @contextmanager
    def _noted(self) -> Iterator[None]:
        try:
            yield
        except LogBroken as broken:
            self.kafka.broken = str(broken)
            raise

    async def _verify_topics(self) -> None:
        topics, began = self.kafka.topics, monotonic()
        cluster = await self.kafka.describe()
        for name, partitions in (topics.trades, len(self._store.partitions)), (topics.market, 1):
            if (found := cluster.topics.get(name)) is None:
                raise LogBroken(f"The topic {name} has been deleted.")
            if cluster.id != topics.cluster_id or found.id not in (
                "",
                self._ids.get(name, found.id),
            ):
                raise LogBroken(
                    f"The topic {name} has been recreated, so the stored offsets do not apply."
                )
            if found.partitions != partitions:
                raise LogBroken(
                    f"The topic {name} has been repartitioned, from {partitions} to "
                    f"{found.partitions}, which breaks the order of a trade's events."
                )
        self._verified_at = began

    async def _verify_stored_offsets(self) -> None:
        if (gaps := await self._stored_gaps()) and any(gap.shrunk for gap in gaps):
            await asyncio.sleep(_SECOND_LOOK_S)  # a new leader may not know its end yet
            gaps = await self._stored_gaps()
        for gap in gaps:
            if gap.shrunk:  # it will grow again, and then look sound
                await self._record.note_loss(gap.cause)
        if gaps:
            raise LogBroken(gaps[0].cause)

    async def _stored_gaps(self) -> list[_Gap]:
        """Workers move on meanwhile, so each end of the log is compared with the safer reading."""
        before = await self._stored()
        start, end = await asyncio.gather(self.kafka.start(), self.kafka.end())
        return list(self._gaps(before, await self._stored(), start, end))

    async def _stored(self) -> Position:
        shards = self._store.market, *self._store.partitions
        market, *trades = await asyncio.gather(*(shard.head() for shard in shards))
        return Position({n: head.offset for n, head in enumerate(trades)}, market.offset)

    def _gaps(
        self, before: Position, after: Position, start: Position, end: Position
    ) -> Iterator[_Gap]:
        topics, places = self.kafka.topics, (before, after, start, end)
        logs = {(topics.trades, n): [each.trades[n] for each in places] for n in before.trades}
        logs[topics.market, 0] = [each.market for each in places]
        for (topic, number), (earlier, later, first, last) in logs.items():
            if later < first or last < earlier:
                why = "trimmed before we read it" if later < first else "cut short, or recreated"
                yield _Gap(
                    f"The state resumes {topic} partition {number} at offset {later}, but the log "
                    f"runs from {first} to {last}: it was {why}.",
                    shrunk=last < earlier,
                )
