"""Reading a shard: the state of one partition of the trade log, or of the market log."""

from base64 import b64decode
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from redis.asyncio import Redis

from frtb_capital import FxRate
from frtb_state import records
from frtb_state.errors import redis_errors
from frtb_state.keys import ShardKeys
from frtb_state.records import Amounts, Change, DeadLetter, Head

_CHANGES_PER_READ = 64


@dataclass(frozen=True, slots=True)
class ShardState:
    """A shard as it stood between two commits."""

    head: Head
    nets: Amounts
    portfolios: list[str]
    rates: list[FxRate]
    trades: list[str]  # packed, and empty unless asked for


def read_head(fields: Mapping[str, str]) -> Head:
    return Head._make(int(fields.get(name, 0)) for name in Head._fields)


class Shard:
    def __init__(self, redis: Redis, deployment: str, name: str) -> None:
        self.redis = redis
        self.name = name
        self.keys = ShardKeys.of(deployment, name)

    async def head(self) -> Head:
        with redis_errors():
            fields: Any = await self.redis.hgetall(self.keys.head)
        return read_head(fields)

    async def state(self, with_trades: bool = False) -> ShardState:
        keys = self.keys
        read = self.redis.pipeline(transaction=True)
        read.hgetall(keys.head)
        read.hgetall(keys.nets)
        read.hkeys(keys.portfolios)
        read.hvals(keys.rates)
        if with_trades:
            read.hvals(keys.trades)
        with redis_errors():
            head, nets, portfolios, rates, *trades = await read.execute()
        return ShardState(
            head=read_head(head),
            nets={key: int(micros) for key, micros in nets.items()},
            portfolios=portfolios,
            rates=[records.unpack_rate(rate) for rate in rates],
            trades=trades[0] if trades else [],
        )

    async def changes(self, after: Head, wait_ms: int | None = None) -> list[Change]:
        """The next few that are still kept. The caller must check that none is missing."""
        with redis_errors():
            streams: Any = await self.redis.xread(
                {self.keys.changes: f"{after.commits}-0"}, count=_CHANGES_PER_READ, block=wait_ms
            )
        return [
            Change(
                head=read_head(fields),
                amounts=records.unpack(fields["amounts"]),
                rates=[records.unpack_rate(rate) for rate in fields["rates"].split(",") if rate],
            )
            for _, entries in streams
            for _, fields in entries
        ]

    async def dead_letters(self) -> list[DeadLetter]:
        with redis_errors():
            entries: Any = await self.redis.xrange(self.keys.dead_letters)
        return [
            DeadLetter(int(fields["offset"]), fields["reason"], b64decode(fields["event"]))
            for _, fields in entries
        ]
