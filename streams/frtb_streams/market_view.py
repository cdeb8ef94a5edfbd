"""A process's copy of the market, and the record of what moved when."""

import asyncio
from collections.abc import Iterable
from itertools import takewhile

from frtb_pricing import Market
from frtb_state import Change, ChangesMissed, Head, ShardState, Store, StoreUnavailable

_WAIT_MS = 1_000


class StoredMarket:
    def __init__(self, state: ShardState, store: Store, currency: str) -> None:
        self.head = state.head
        self.market = Market(store.opening_date, currency)
        self.market.update(state.quotes)
        self._moved = dict(sorted(state.moved.items(), key=lambda item: item[1]))  # oldest first

    def apply(self, change: Change) -> None:
        self.head = change.head
        for datum in change.moved:
            self._moved.pop(datum, None)
            self._moved[datum] = change.head.offset
        self.market.update(change.quotes)

    def moved_since(self, offset: int) -> set[str]:
        recent = takewhile(lambda item: item[1] > offset, reversed(self._moved.items()))
        return {datum for datum, _ in recent}


class MarketView:
    """Market events are checked once, by whoever holds their partition. Pricing follows Redis."""

    def __init__(self, store: Store, currency: str) -> None:
        self._store = store
        self._currency = currency
        self._stored: StoredMarket | None = None
        self._changed = asyncio.Event()

    @property
    def changed(self) -> asyncio.Event:
        """Set at the next change. Take it before looking at the market, and none is missed."""
        return self._changed

    async def latest(self, wait_ms: int | None = None) -> StoredMarket:
        shard = self._store.market
        while True:
            if (stored := self._stored) is None:
                state = await shard.state()
                self._stored = self._stored or StoredMarket(state, self._store, self._currency)
                self._announce()
                continue
            try:
                changes = await shard.changes(stored.head, wait_ms)
            except StoreUnavailable as error:
                self._stored = None  # Redis may come back with less
                if isinstance(error, ChangesMissed):
                    continue
                raise
            if not changes and stored is self._stored:
                return stored
            self._apply(stored, changes)
            wait_ms = None

    async def has_passed(self, head: Head) -> bool:
        return bool(await self._store.market.has_passed(head))

    async def follow(self) -> None:
        while True:
            try:
                await self.latest(_WAIT_MS)
            except StoreUnavailable:
                await asyncio.sleep(0.5)  # the writers report it

    def _apply(self, stored: StoredMarket, changes: Iterable[Change]) -> None:
        for change in changes:
            if change.head.commits > stored.head.commits:  # else another caller was quicker
                stored.apply(change)
        self._announce()

    def _announce(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
