"""The live figures: what they cover, and who is waiting for them."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from datetime import UTC, datetime
from time import monotonic, perf_counter
from typing import TYPE_CHECKING

from frtb_capital import FIRM, Coverage, Figures, Position
from frtb_capital.limits import BreachEvent, Cause, Limit, LimitUse
from frtb_capital.portfolio import lineage, unknown_portfolio
from frtb_formats.methods import Regime
from frtb_service.follower import Follower
from frtb_service.lag import LAG_CHECK_S, Lag
from frtb_service.limit_board import LimitBoard
from frtb_service.watching import Scope, Watches, give_way
from frtb_state import Change, Shard, Store, StoreUnavailable
from frtb_streams.continuity import Continuity, LogBroken
from frtb_streams.errors import KafkaUnavailable

if TYPE_CHECKING:
    from frtb_streams.kafka import KafkaLog

__all__ = ("Engine", "Scope")

_UNSEEN_S_MAX = 10  # since the last look at the log began. The process may have been suspended


class Engine:
    def __init__(self, store: Store, regime: Regime) -> None:
        self.regime = regime
        method = regime.calculator(store.deployment.currency, store.opening_date)
        self.follower = Follower(store, method, self._on_change)
        self.follower.observers.append(self._observe)
        self.board = LimitBoard()
        self.watches = Watches(self)
        self.lag = Lag()
        self._causes: set[Cause] = set()  # of the change that is being applied
        self._changed = asyncio.Event()
        self._due = Position()  # where the log ended a moment ago
        self._kafka: KafkaLog | None = None
        self._kafka_fault = ""
        self._log_seen_at = 0.0
        self._doubts: tuple[object, ...] = ()
        self._coverage: Coverage | None = None  # since the last change

    def coverage(self) -> Coverage:
        follower = self.follower
        stale = follower.stale or follower.fault or self._kafka_fault or self._log_unseen()
        if self._coverage is None or self._coverage.stale != stale:
            self._coverage = self._covering(stale)
        return self._coverage

    def _covering(self, stale: str) -> Coverage:
        position = self.follower.position
        return Coverage(
            rules=self.regime.rules.id,
            currency=self.follower.market.currency,
            as_of=self.follower.market.as_of,
            position=position,
            behind=position.events_behind(self._due),
            stale=stale,
            dead_letters=self.follower.dead_letters,
            repricing=self.follower.repricing,
            to_reprice=self.follower.to_reprice,
            method=self.regime.method,
            notes=self.regime.notes,
        )

    def figures(self, scope: Scope) -> Figures:
        self.require_known(scope.portfolio)
        return self.figures_of(self.held(scope))

    def require_known(self, portfolio: str) -> None:
        if portfolio in self.follower.book.tree.nodes:
            return
        if portfolio not in (known := {*self.follower.book.nodes(), *self._limited()}):
            raise unknown_portfolio(portfolio, known)

    def set_limits(self, limits: Iterable[Limit], cause: Cause) -> None:
        self.review()  # what came before is not the limit's doing
        self._causes.add(cause)
        nodes = self.board.replace(limits)
        self._on_change({above for node in nodes for above in lineage(node)})

    def limit_uses(self, nodes: Iterable[str]) -> tuple[LimitUse, ...]:
        self.review()
        return self.board.uses(nodes)

    async def watch_limits(self) -> None:
        """Breaches are found as they happen, whether or not anyone is watching."""
        while True:
            changed, started = self._changed, perf_counter()
            self.review()
            await give_way(perf_counter() - started)
            await changed.wait()

    async def changed(self) -> None:
        await self._changed.wait()

    async def cover(self, position: Position) -> None:
        while self.follower.position.events_behind(position):
            await self.changed()

    async def applied(self, position: Position) -> None:
        """As `cover`, without waiting for instruments to be repriced."""
        while self.follower.applied.events_behind(position):
            await self.changed()

    async def watch(self, scope: Scope) -> AsyncGenerator[Figures]:
        async with aclosing(self.watches.pushes(scope)) as pushes:
            async for push in pushes:
                yield push.figures

    def end_watches(self) -> None:
        self.watches.end()

    def not_ready(self) -> list[str]:
        """Why callers should go to another server. Empty if they need not."""
        if self.watches.ended:
            return ["stopping"]
        if stale := self.coverage().stale:
            return [f"stale: {stale}"]
        return self.lag.reasons(self.follower.position)

    def expect(self, end: Position) -> None:
        """Figures say that they are behind until they cover this."""
        self._due = end
        self.lag.note(end, self.follower.position)
        self._on_change(set())

    async def log_end(self) -> Position:
        return await self._kafka.end() if self._kafka else self.follower.applied

    async def track_lag(self, log: Continuity | None) -> None:
        self._kafka, self._log_seen_at, end = log.kafka if log else None, monotonic(), self._due
        while True:
            await asyncio.sleep(LAG_CHECK_S)
            # An event is late only once it has waited a whole interval.
            self.expect(end)
            try:
                began, applied = monotonic(), self.follower.applied
                end = await log.end_after(applied) if log else applied
                if self._kafka_fault or self._log_unseen():  # what came meanwhile is late already
                    self.expect(end)
                self._kafka_fault, self._log_seen_at = "", began
            except (KafkaUnavailable, LogBroken) as error:
                if str(error) != self._kafka_fault:
                    logging.getLogger(__name__).warning("figures are stale: %s", error)
                self._kafka_fault = str(error)
            except StoreUnavailable:
                pass  # which the follower reports
            self._on_change(set())

    def _log_unseen(self) -> str:
        unseen = self._kafka and monotonic() - self._log_seen_at > _UNSEEN_S_MAX
        return f"Kafka has not been heard from for {_UNSEEN_S_MAX} seconds." if unseen else ""

    def held(self, scope: Scope) -> set[str]:
        """The scope's own node, and those under it that hold a trade or a limit."""
        if scope.depth == 0:
            return {scope.portfolio}
        book = self.follower.book
        nodes = [*filter(book.holds_trades, book.tree.nodes), *self._limited()]
        return {scope.portfolio, *(node for node in nodes if node in scope)}

    def compute(self, nodes: Iterable[str]) -> None:
        self.follower.book.capitals(nodes)

    def _limited(self) -> set[str]:
        return {above for node in self.board.limits for above in lineage(node)}

    def figures_of(self, nodes: Iterable[str], events: tuple[BreachEvent, ...] = ()) -> Figures:
        capitals = self.follower.book.capitals(sorted(nodes))
        return Figures(self.coverage(), capitals, self.limit_uses(capitals), events)

    def review(self) -> None:
        now = datetime.now(UTC)
        self.board.note(expired := self.board.expired(now), [Cause.LIMIT])
        events = self.board.review(self.follower.book, now)
        if expired or events:
            self.watches.moved(expired)
            self.watches.breached(events)

    def _observe(self, _: Shard, change: Change) -> None:
        if change.booked:
            self._causes.add(Cause.TRADE)
        elif change.quotes or change.trades:
            self._causes.add(Cause.MARKET)

    def _on_change(self, nodes: set[str]) -> None:
        self.board.note(nodes, self._causes or [Cause.RELOAD])
        self._causes.clear()
        self._coverage = None
        coverage = self.coverage()
        before = self._doubts
        self._doubts = coverage.stale, bool(coverage.behind), coverage.dead_letters
        self.watches.moved(nodes)
        if self._doubts != before and self.watches.count:
            self.watches.all_moved(self.held(Scope(FIRM)))
        if not coverage.repricing:
            self.watches.repriced()
        self._changed.set()
        self._changed = asyncio.Event()
