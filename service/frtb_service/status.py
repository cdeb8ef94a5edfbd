"""How a server or a worker stands, and whether it is ready."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from frtb_api.status import Status
from frtb_capital import Coverage, FrtbError, Position
from frtb_service.engine import Engine
from frtb_service.lag import LAG_CHECK_S, Lag
from frtb_state import Head, Store

if TYPE_CHECKING:
    from frtb_streams.kafka import KafkaLog

_STARTED_AT = datetime.now(UTC)


def status_of(engine: Engine) -> Status:
    follower = engine.follower
    heads = [follower.head(shard) for shard in (*follower.store.partitions, follower.store.market)]
    status = _status(engine.coverage(), engine.lag, follower.store, heads, engine.not_ready())
    return replace(status, watchers=engine.watches.count)


class WorkerStatus:
    """A worker keeps no figures, so it asks Redis and Kafka how far the whole group has come."""

    def __init__(
        self, store: Store, kafka: "KafkaLog", lag: Lag, basis: Coverage, fault: Callable[[], str]
    ) -> None:
        self._store = store
        self._kafka = kafka
        self._lag = lag
        self._coverage = basis
        self._fault = fault
        self._heads = [Head()] * (len(store.partitions) + 1)

    def __call__(self) -> Status:
        stale = self._fault() or self._coverage.stale
        reasons = [stale] if stale else self._lag.reasons(self._position())
        coverage = replace(self._coverage, position=self._position(), stale=stale)
        return _status(coverage, self._lag, self._store, self._heads, reasons)

    async def run(self) -> None:
        end = None
        while True:
            try:
                shards = *self._store.partitions, self._store.market
                self._heads = [await shard.head() for shard in shards]
                due, end = end, await self._kafka.end()
                self._lag.note(due or end, self._position())
                self._coverage = replace(self._coverage, stale="")
            except FrtbError as error:
                self._coverage = replace(self._coverage, stale=str(error))
            await asyncio.sleep(LAG_CHECK_S)

    def _position(self) -> Position:
        *trades, market = self._heads
        priced = [head.priced_at for head in trades if head.priced_trades]
        offsets = {number: head.offset for number, head in enumerate(trades)}
        return Position(offsets, min([market.offset, *priced]))


def _status(
    coverage: Coverage, lag: Lag, store: Store, heads: Sequence[Head], reasons: Sequence[str]
) -> Status:
    position = coverage.position or Position()
    shards = *enumerate(store.partitions), (None, store.market)
    partitions = tuple(
        lag.partition(shard.name, number, position, head.dead_letters)
        for (number, shard), head in zip(shards, heads, strict=True)
    )
    seconds = lag.seconds(position)
    return Status(
        not reasons, tuple(reasons), coverage, seconds, partitions, 0, _version(), _STARTED_AT
    )


@cache
def _version() -> str:
    return version("frtb-live")
