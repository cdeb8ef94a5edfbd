"""A whole shard in memory, read while commits go on and without holding Redis up."""

from importlib.resources import files
from typing import Any, Self

from frtb_state.errors import ChangesMissed, redis_call
from frtb_state.records import Head, portfolio_of
from frtb_state.shard import Shard, read_forwarded, read_head

_CATCH_UP = files(__package__).joinpath("catch_up.lua").read_text()
_TRADES_PER_PAGE = 1_000
_NETS_PER_PAGE = 4_000


class ShardCopy:
    """After each `catch_up`, it is exactly the shard as that stood at `head`.

    Pages are read at different moments. Whatever a commit has changed since the first is then read
    again, together with the head, in one step.
    """

    def __init__(self, shard: Shard, head: dict[str, str]) -> None:
        self.shard = shard
        self.head = read_head(head)
        self.forwarded = read_forwarded(head)
        self.trades: dict[str, str] = {}  # packed
        self.nets: dict[str, str] = {}  # as text, which may be damaged
        self.portfolios: set[str] = set()
        self._script = shard.redis.register_script(_CATCH_UP)

    @classmethod
    async def read(cls, shard: Shard) -> Self:
        keys = shard.keys
        async with redis_call():
            head: Any = await shard.redis.hgetall(keys.head)
            portfolios: Any = await shard.redis.hkeys(keys.portfolios)
        copy = cls(shard, head)
        copy.portfolios.update(portfolios)
        await copy._scan(keys.trades, copy.trades, _TRADES_PER_PAGE)
        await copy._scan(keys.nets, copy.nets, _NETS_PER_PAGE)
        return copy

    async def catch_up(self, seen: Head | None = None) -> None:
        """`seen` is the head at which a page was read. Redis must not have lost it since."""
        keys, before = self.shard.keys, self.head
        async with redis_call():
            flat, follows, trades, nets = await self._script(
                [keys.head, keys.changes, keys.trades, keys.nets], [before.commits]
            )
        fields = dict(zip(flat[::2], flat[1::2], strict=True))
        head = read_head(fields)
        marks = dict(enumerate([*map(int, follows), head.mark], before.commits))
        if (
            head.commits != max(marks)
            or head.repairs != before.repairs
            or any(marks.get(each.commits) != each.mark for each in (before, seen or before))
        ):
            raise ChangesMissed("The store changed too much while it was being read. Try again.")
        self.head, self.forwarded = head, read_forwarded(fields)
        self.portfolios.update(portfolio_of(key) for key, _ in nets)
        for table, changed in ((self.trades, trades), (self.nets, nets)):
            for name, text in changed:
                if text is None:
                    table.pop(name, None)
                else:
                    table[name] = text

    async def _scan(self, key: str, table: dict[str, str], count: int) -> None:
        cursor = None
        while cursor != 0:
            read = self.shard.redis.pipeline(transaction=True)
            read.hscan(key, cursor or 0, count=count)
            read.hgetall(self.shard.keys.head)
            async with redis_call():
                (cursor, page), head = await read.execute()
            table |= page
            await self.catch_up(read_head(head))  # often, so that each is short
