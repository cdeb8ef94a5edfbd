"""Reading a shard: the state of one partition of the trade log, or of the market log."""

from base64 import b64decode
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from frtb_pricing import Quote
from frtb_state import records
from frtb_state.errors import ChangesMissed, redis_call
from frtb_state.keys import ShardKeys
from frtb_state.nodes import Nodes
from frtb_state.records import LINE_END, Amounts, Change, DeadLetter, Head, StoredTrade

_TRADE_IDS = files(__package__).joinpath("trade_ids.lua").read_text()
_PASSED = files(__package__).joinpath("passed.lua").read_text()
_CHANGES_PER_READ = 64
_WHOLE_SHARD_S = 300

FORWARDED = "forwarded:"


@dataclass(frozen=True, slots=True)
class ShardState:
    """A shard as it stood between two commits."""

    head: Head
    net_keys: list[str]
    net_micros: list[str]  # in the same order
    portfolios: list[str]
    quotes: list[Quote]
    moved: dict[str, int]  # for each market datum, the offset after the commit that last moved it
    trades: dict[str, str]  # packed, and empty unless asked for

    @property
    def nets(self) -> Amounts:
        return dict(zip(self.net_keys, map(int, self.net_micros), strict=True))


def read_head(fields: Mapping[str, str]) -> Head:
    return Head._make(int(fields.get(name, 0)) for name in Head._fields)


def read_forwarded(fields: Mapping[str, str]) -> dict[int, int]:
    """For each other partition, the last offset from which an event was forwarded to this one."""
    return {
        int(name.removeprefix(FORWARDED)): int(offset)
        for name, offset in fields.items()
        if name.startswith(FORWARDED)
    }


class Shard:
    def __init__(self, nodes: Nodes, deployment: str, name: str) -> None:
        self.name = name
        self.keys = ShardKeys.of(deployment, name)
        self.redis = nodes.holding(self.keys.head)
        self._passed = self.redis.register_script(_PASSED)

    async def head(self) -> Head:
        async with redis_call():
            fields: Any = await self.redis.hgetall(self.keys.head)
        return read_head(fields)

    async def has_passed(self, head: Head) -> bool | None:
        """False if Redis has lost that commit. None if it is too long ago to tell."""
        if not head.commits:
            return True
        async with redis_call():
            passed = await self._passed(
                [self.keys.head, self.keys.changes], [head.commits, head.mark]
            )
        return None if passed is None else bool(passed)

    async def state(self, with_trades: bool = False) -> ShardState:
        keys = self.keys
        read = self.redis.pipeline(transaction=True)
        read.hgetall(keys.head)
        read.hkeys(keys.nets)
        read.hvals(keys.nets)
        read.hkeys(keys.portfolios)
        read.hvals(keys.quotes)
        read.hgetall(keys.moved)
        if with_trades:
            read.hgetall(keys.trades)
        async with redis_call(longer_s=_WHOLE_SHARD_S):
            head, net_keys, net_micros, portfolios, quotes, moved, *trades = await read.execute()
        return ShardState(
            head=read_head(head),
            net_keys=net_keys,
            net_micros=net_micros,
            portfolios=portfolios,
            quotes=[records.unpack_quote(quote) for quote in quotes],
            moved={datum: int(offset) for datum, offset in moved.items()},
            trades=trades[0] if trades else {},
        )

    async def changes(self, after: Head, wait_ms: int | None = None) -> list[Change]:
        """The next few, with none left out."""
        async with redis_call(longer_s=(wait_ms or 0) / 1_000):
            streams: Any = await self.redis.xread(
                {self.keys.changes: f"{after.commits}-0"}, count=_CHANGES_PER_READ, block=wait_ms
            )
        changes = [
            Change(
                head=read_head(fields),
                amounts=records.unpack(fields["amounts"]),
                quotes=[records.unpack_quote(quote) for quote in _lines(fields["quotes"])],
                moved=_lines(fields["moved"]),
                trades=_lines(fields.get("trades", "")),
                booked=_lines(fields.get("booked", "")),
            )
            for _, entries in streams
            for _, fields in entries
        ]
        if changes and changes[0].head.commits != after.commits + 1:
            raise ChangesMissed("This process fell behind the changes that Redis keeps.")
        if changes:
            is_lost = changes[0].head.follows != after.mark
        else:
            is_lost = bool(wait_ms) and await self.has_passed(after) is False
        if is_lost:
            raise ChangesMissed("Redis has lost its last commits.")
        return changes

    async def trades(self, trade_ids: Sequence[str]) -> tuple[Head, dict[str, StoredTrade]]:
        """Those of them that are stored, as they stood at the head."""
        read = self.redis.pipeline(transaction=True)
        read.hgetall(self.keys.head)
        read.hmget(self.keys.trades, trade_ids)
        async with redis_call():
            head, texts = await read.execute()
        stored = zip(trade_ids, texts, strict=True)
        return read_head(head), {name: StoredTrade.unpack(text) for name, text in stored if text}

    async def fields(self, key: str, names: Collection[str]) -> dict[str, str]:
        """Those of them that the hash holds."""
        if not names:
            return {}
        async with redis_call():
            values: Any = await self.redis.hmget(key, list(names))
        return {name: value for name, value in zip(names, values, strict=True) if value is not None}

    async def portfolios(self) -> list[str]:
        async with redis_call():
            names: Any = await self.redis.hkeys(self.keys.portfolios)
        return list(names)

    async def trade_ids(self) -> AsyncIterator[list[str]]:
        """Page by page: each that is stored throughout, and perhaps more than once."""
        script, cursor = self.redis.register_script(_TRADE_IDS), ""
        while cursor != "0":
            async with redis_call():
                cursor, page = await script([self.keys.trades], [cursor or 0])
            yield page

    async def priced_trades(self) -> AsyncIterator[tuple[str, StoredTrade]]:
        """Those that came as instruments, without their amounts. For the shard's writer alone."""
        cursor = None
        while cursor != 0:
            async with redis_call():
                page: Any = await self.redis.hscan(self.keys.trades, cursor or 0, count=1_000)
            cursor, trades = page
            for trade_id, text in trades.items():
                if records.has_legs(text):
                    yield trade_id, StoredTrade.unpack(text, with_amounts=False)

    async def dead_letters(self) -> list[DeadLetter]:
        async with redis_call():
            entries: Any = await self.redis.xrange(self.keys.dead_letters)
        return [
            DeadLetter(int(fields["offset"]), fields["reason"], b64decode(fields["event"]))
            for _, fields in entries
        ]


def _lines(text: str) -> list[str]:
    return text.split(LINE_END) if text else []
