"""Who watches what. A change is noted once for a scope, and a push is made once for all of it."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile
from time import perf_counter
from typing import Protocol

from frtb_api import wire
from frtb_capital import BadInput, Figures
from frtb_capital.limits import BreachEvent
from frtb_capital.portfolio import is_within, lineage
from frtb_service import metrics

WATCHERS_MAX = 10_000

_QUICK_S = 0.01
_BREACH_EVENTS_KEPT = 1_000  # for a watcher that does not read

_lineage = lru_cache(maxsize=2**16)(lineage)


class TooMany(BadInput):
    """The request is sound, and the server has no room for it."""


@dataclass(frozen=True, slots=True)
class Scope:
    portfolio: str
    depth: int | None = None

    def __contains__(self, node: str) -> bool:
        return is_within(node, self.portfolio, self.depth)


class Source(Protocol):
    def held(self, scope: Scope) -> set[str]: ...

    def review(self) -> None: ...

    def compute(self, nodes: Iterable[str]) -> None: ...

    def figures_of(self, nodes: Iterable[str], events: tuple[BreachEvent, ...]) -> Figures: ...


class Push:
    """Shared by every watcher that is due the same figures."""

    def __init__(self, figures: Figures, up_to: int, spent: float) -> None:
        self.figures = figures
        self.up_to = up_to  # the feed's last step that it covers
        self.spent = spent
        self._encoded: dict[bool, bytes] = {}

    def encoded(self, breakdown: bool) -> bytes:
        if breakdown not in self._encoded:
            message = wire.write_figures(self.figures, breakdown)
            self._encoded[breakdown] = message.SerializeToString()
        return self._encoded[breakdown]


@dataclass(eq=False, slots=True)
class _Feed:
    """When each node of a scope last moved. A watcher holds only the step that it has reached."""

    scope: Scope
    watchers: int = 0
    waiting: int = 0  # those of them that have had everything
    step: int = 0
    moved_at: dict[str, int] = field(default_factory=dict)  # the latest last
    events: deque[tuple[int, BreachEvent]] = field(
        default_factory=lambda: deque(maxlen=_BREACH_EVENTS_KEPT)
    )
    wake: asyncio.Event = field(default_factory=asyncio.Event)

    def mark(self, node: str) -> None:
        self.step += 1
        self.moved_at.pop(node, None)
        self.moved_at[node] = self.step
        self.wake.set()

    def moved_since(self, step: int) -> list[str]:
        return list(takewhile(lambda node: self.moved_at[node] > step, reversed(self.moved_at)))

    def events_since(self, step: int) -> tuple[BreachEvent, ...]:
        later = takewhile(lambda each: each[0] > step, reversed(self.events))
        return tuple(event for _, event in later)[::-1]


class Watches:
    def __init__(self, source: Source, most: int = WATCHERS_MAX) -> None:
        self.count = 0
        self.most = most
        self._source = source
        self._feeds: dict[str, dict[int | None, _Feed]] = {}  # by portfolio and depth
        self._made: dict[tuple[_Feed, int | None], Push] = {}  # since the last change
        self._due: set[str] = set()  # nodes that a watcher has been woken for
        self._provisional: dict[_Feed, set[str]] = {}  # last pushed during a repricing
        self.ended = False

    async def pushes(self, scope: Scope) -> AsyncGenerator[Push]:
        feed, reached = self._join(scope), None
        try:
            while not self.ended:
                push = self._made.get((feed, reached)) or self._make(feed, reached)
                reached, spent = push.up_to, push.spent
                metrics.PUSHES.inc()
                yield push
                del push  # or a quiet scope would keep its last figures
                await give_way(spent)
                while feed.step == reached and not self.ended:
                    feed.wake.clear()
                    feed.waiting += 1
                    try:
                        await feed.wake.wait()
                    finally:
                        feed.waiting -= 1
        finally:
            self._leave(feed)

    def end(self) -> None:
        self.ended = True
        for feed in self.feeds():
            feed.wake.set()

    def moved(self, nodes: Iterable[str]) -> None:
        """Call it on every change, if no node has moved too: a push says what it covers."""
        self._made.clear()
        for node in nodes if self._feeds else ():
            for feed in self._over(node):
                feed.mark(node)
                if feed.waiting:
                    self._due.add(node)

    def all_moved(self, held: Collection[str]) -> None:
        self.moved(held)
        for feed in self.feeds():
            feed.mark(feed.scope.portfolio)

    def breached(self, events: Iterable[BreachEvent]) -> None:
        for event in events:
            self.moved([node := event.use.limit.portfolio])
            for feed in self._over(node):
                feed.events.append((feed.step, event))

    def repriced(self) -> None:
        while self._provisional:
            feed, nodes = self._provisional.popitem()
            for node in nodes:
                feed.mark(node)

    def _make(self, feed: _Feed, reached: int | None) -> Push:
        started = perf_counter()
        self._source.review()
        if self._due:  # together, which is quicker than scope by scope
            due, self._due = self._due, set()
            self._source.compute(due)
        if reached is None:
            figures = self._source.figures_of(self._source.held(feed.scope), ())
        else:
            figures = self._source.figures_of(feed.moved_since(reached), feed.events_since(reached))
        if figures.coverage.repricing:
            self._provisional.setdefault(feed, set()).update(figures.nodes)
        push = self._made[feed, reached] = Push(figures, feed.step, perf_counter() - started)
        metrics.PUSH_SECONDS.observe(push.spent)
        return push

    def _join(self, scope: Scope) -> _Feed:
        if self.count >= self.most:
            raise TooMany(
                f"{self.most:,} watchers are connected, which is the most. End some, use another "
                "server, or raise --max-watchers."
            )
        depths = self._feeds.setdefault(scope.portfolio, {})
        feed = depths.get(scope.depth) or depths.setdefault(scope.depth, _Feed(scope))
        feed.watchers += 1
        self.count += 1
        return feed

    def _leave(self, feed: _Feed) -> None:
        self.count -= 1
        feed.watchers -= 1
        if not feed.watchers:
            depths = self._feeds[feed.scope.portfolio]
            del depths[feed.scope.depth]
            if not depths:
                del self._feeds[feed.scope.portfolio]
            self._provisional.pop(feed, None)
            self._made.clear()

    def feeds(self) -> list[_Feed]:
        return [feed for depths in self._feeds.values() for feed in depths.values()]

    def _over(self, node: str) -> list[_Feed]:
        """Only a scope that starts at the node, or above it, can hold it."""
        return [
            feed
            for levels, above in enumerate(reversed(_lineage(node)))
            if (depths := self._feeds.get(above))
            for depth, feed in depths.items()
            if depth is None or levels <= depth
        ]


async def give_way(spent: float) -> None:
    """During a bulk load, leave most of the time to the load. A brief stall must not grow."""
    if spent > _QUICK_S:
        await asyncio.sleep(min(4 * (spent - _QUICK_S), 1.0))
