"""Following the store: a live book that equals the stored nets at a known position."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager

from frtb_capital import Contribution, LiveBook, Position
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.method import Method
from frtb_state import Change, Head, Shard, ShardState, Store, StoreUnavailable
from frtb_state.records import contributions

log = logging.getLogger(__name__)

_IDLE_CHECK_MS = 1_000


class ChangesMissed(StoreUnavailable):
    """The changes that Redis holds do not continue from ours, so the book must be reloaded."""


class Follower:
    """`on_change` is told which nodes may have moved, whenever the position or `stale` has."""

    def __init__(self, store: Store, method: Method, on_change: Callable[[set[str]], None]) -> None:
        self.book = LiveBook(method)
        self.stale = "the state is loading"
        self._store = store
        self._on_change = on_change
        self._heads = dict.fromkeys([store.market, *store.partitions], Head())
        self._moving = asyncio.Lock()

    @property
    def position(self) -> Position:
        offsets = {n: self._heads[shard].offset for n, shard in enumerate(self._store.partitions)}
        return Position(offsets, self._heads[self._store.market].offset)

    @property
    def dead_letters(self) -> int:
        return sum(head.dead_letters for head in self._heads.values())

    async def load(self) -> None:
        async with self._moving:
            await self._store.verify()
            states = {shard: await shard.state() for shard in self._heads}
            book = await asyncio.to_thread(_build, self.book.method, states.values())
            nodes = {*self.book.nodes(), *book.nodes()}
            self.book, self.stale = book, ""
            self._heads = {shard: state.head for shard, state in states.items()}
        self._on_change(nodes)

    async def run(self) -> None:
        while True:
            try:
                if self.stale:
                    await self.load()
                async with asyncio.TaskGroup() as tasks:
                    for shard in self._heads:
                        tasks.create_task(self._follow(shard))
            except* StoreUnavailable as errors:
                if (reason := str(errors.exceptions[0])) != self.stale:
                    log.warning("figures are stale: %s", reason)
                self.stale = reason
                self._on_change(set())
                await asyncio.sleep(0.5)

    @asynccontextmanager
    async def cut(self) -> AsyncIterator[list[ShardState]]:
        """Every shard with its trades, and the book held at exactly that position."""
        async with self._moving:
            if self.stale:
                raise StoreUnavailable(self.stale)
            states = []
            for shard in self._heads:
                states.append(state := await shard.state(with_trades=True))
                while self._heads[shard].commits < state.head.commits:
                    changes = await shard.changes(self._heads[shard])
                    due = [change for change in changes if change.head <= state.head]
                    if not due:
                        break
                    self._apply(shard, due)
                if self._heads[shard] != state.head:
                    raise ChangesMissed("The server has lost its place, and is about to reload.")
            yield states

    async def _follow(self, shard: Shard) -> None:
        while True:
            head = self._heads[shard]
            if changes := await shard.changes(head, wait_ms=_IDLE_CHECK_MS):
                async with self._moving:
                    self._apply(shard, changes)
            elif (await shard.head()).commits < head.commits:
                raise ChangesMissed("Redis has lost its last commits.")

    def _apply(self, shard: Shard, changes: Iterable[Change]) -> None:
        nodes: set[str] = set()
        for change in changes:
            step = change.head.commits - self._heads[shard].commits
            if step > 1:
                raise ChangesMissed("The server fell behind the changes that Redis keeps.")
            if step == 1:  # else a cut has applied it
                nodes |= self.book.apply(contributions(change.amounts.items()))
                if change.rates:
                    nodes |= self.book.set_rates(change.rates)
                self._heads[shard] = change.head
        self._on_change(nodes)


def _build(method: Method, states: Iterable[ShardState]) -> LiveBook:
    book = LiveBook(method)
    for state in states:
        book.set_rates(state.rates)
        book.apply(Contribution(portfolio, TRADE_COUNT, 0) for portfolio in state.portfolios)
        book.apply(contributions(state.nets.items()))
    return book
