"""Following the store: a live book that equals the stored nets at a known position."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress

from frtb_capital import LiveBook, Position
from frtb_capital.live import NetsCopy
from frtb_capital.method import Method
from frtb_pricing import DATE, Market
from frtb_service.building import Built, build
from frtb_state import Change, ChangesMissed, Head, Shard, Store, StoreUnavailable
from frtb_state.daybook import Daybook
from frtb_state.fitness import present_fault
from frtb_state.records import contributions, summed

log = logging.getLogger(__name__)

_IDLE_CHECK_MS = 1_000
_FACTORS_PER_STEP = 500
_REPLAYING = "Redis has lost its last commits, and the workers have yet to replay them."
_LOST_FOR_GOOD = (
    "Redis has lost events that were confirmed, and without Kafka nothing replays them. Send them "
    "again, as with frtb sync, and then restart this server."
)


class Follower:
    """`on_change` is told which nodes may have moved, whenever the position or `stale` has."""

    def __init__(self, store: Store, method: Method, on_change: Callable[[set[str]], None]) -> None:
        self.book = LiveBook(method)
        self.market = Market(store.opening_date, method.currency)
        self.stale = "the state is loading"
        self.store = store
        self.has_log = True  # from which workers replay what Redis loses
        self.damage = ""  # in the stored nets, as found when the book was built
        self._unfit = ""
        self._lost_up_to: dict[Shard, int] = {}  # offsets that this book had reached
        self.loads = 0  # after a load, the observers have missed some changes
        # Each is told of a change in the same step in which the book takes it.
        self.observers: list[Callable[[Shard, Change], None]] = []
        self._on_change = on_change
        self._heads = dict.fromkeys([*store.partitions, store.market], Head())
        self._moving = asyncio.Lock()
        self._rebuilding = asyncio.Lock()
        self._repaired = asyncio.Event()
        self._repairs_built_on = 0

    @property
    def fault(self) -> str:
        """Why the figures may be wrong, though the book follows the store."""
        if (fault := self._unfit or self.damage) or not self._lost_up_to:
            return fault
        if not self.has_log:
            return _LOST_FOR_GOOD
        is_short = any(self._heads[shard].offset < n for shard, n in self._lost_up_to.items())
        return _REPLAYING if is_short else ""

    def head(self, shard: Shard) -> Head:
        return self._heads[shard]

    @property
    def applied(self) -> Position:
        """The events that have been committed, and applied here."""
        offsets = {n: self._heads[shard].offset for n, shard in enumerate(self.store.partitions)}
        return Position(offsets, self._heads[self.store.market].offset)

    @property
    def position(self) -> Position:
        """The same, less the market events that have not reached every instrument yet."""
        applied = self.applied
        priced = [head.priced_at for head in self._heads.values() if head.priced_trades]
        return Position(applied.trades, min([applied.market, *priced]))

    @property
    def repricing(self) -> bool:
        market, heads = self._heads[self.store.market], self._heads.values()
        return any(head.priced_trades and not head.is_priced_at(market) for head in heads)

    @property
    def to_reprice(self) -> int:
        return sum(head.due for head in self._heads.values() if head.priced_trades)

    @property
    def dead_letters(self) -> int:
        return sum(head.dead_letters for head in self._heads.values())

    async def load(self) -> None:
        async with self._moving:
            self._unfit = await present_fault(self.store.nodes)
            heads, built = await self._build_afresh()
            await self._notice_losses(heads)
            self._heads, self.stale = dict(heads), ""
            self._take(heads, built)

    async def rebuild(self, repairs: int | None = None) -> None:
        """As `load`, while the old book goes on serving. Not if it was built after `repairs`."""
        async with self._rebuilding:
            if repairs is not None and repairs <= self._repairs_built_on:
                return
            meanwhile: deque[tuple[Shard, Change]] = deque()
            self.observers.append(observer := lambda *seen: meanwhile.append(seen))
            try:
                loads = self.loads
                heads, built = await self._build_afresh()
                book, market, _ = built

                def replay_one() -> None:
                    shard, change = meanwhile.popleft()
                    if change.head.commits > heads[shard].commits:
                        book.apply(contributions(change.amounts.items()))
                        market.update(change.quotes)

                for _ in range(len(meanwhile)):
                    replay_one()
                    await asyncio.sleep(0)
                async with self._moving:
                    if self.stale or self.loads != loads:
                        raise ChangesMissed("The server lost its place, and reloads.")
                    await self._advance(heads)
                    while meanwhile:
                        replay_one()
                    book.use(market.inform(book.method))
                    book.set_rates(market.rates())
                    book.set_as_of(market.as_of)
                    self._take(heads, built)
            finally:
                self.observers.remove(observer)

    async def run(self) -> None:
        while True:
            try:
                if self.stale:
                    await self.load()
                await self._follow_all()
            except StoreUnavailable as error:
                if (reason := str(error)) != self.stale:
                    log.warning("figures are stale: %s", reason)
                self.stale = reason
                self._on_change(set())
                await asyncio.sleep(0.5)

    async def note_loss(self, text: str) -> None:
        log.error("%s", text)
        with suppress(StoreUnavailable):
            await Daybook(self.store).note("loss", "", text)

    @asynccontextmanager
    async def copying(self) -> AsyncIterator[NetsCopy]:
        """A copy of the nets, made between other calls. It is current until the next await."""
        while True:
            with (book := self.book).copying() as copy:
                while not copy.step(_FACTORS_PER_STEP):  # noqa: ASYNC110 - it only gives way
                    await asyncio.sleep(0)
                if book is self.book:  # else it was loaded afresh meanwhile
                    yield copy
                    return

    @asynccontextmanager
    async def cut(self, choose: Callable[[], Awaitable[Sequence[Head]]]) -> AsyncIterator[None]:
        """The book, held at the heads that `choose` reads: the partitions', then the market's."""
        async with self._moving:
            if self.stale:
                raise StoreUnavailable(self.stale)
            heads = dict(zip(self._heads, await choose(), strict=True))
            await self._advance(heads)
            if self._heads != heads:
                raise ChangesMissed("The server has lost its place, and is about to reload.")
            yield

    async def _notice_losses(self, heads: Mapping[Shard, Head]) -> None:
        lost = []
        for shard, seen in self._heads.items():
            if await shard.has_passed(seen) is False:
                self._lost_up_to[shard] = max(seen.offset, self._lost_up_to.get(shard, 0))
                lost.append(f"{shard.name} was at offset {seen.offset}, now {heads[shard].offset}")
        if lost:
            await self.note_loss(f"Redis has lost its last commits: {'; '.join(lost)}")

    async def _advance(self, heads: Mapping[Shard, Head]) -> None:
        for shard, head in heads.items():
            while self._heads[shard].commits < head.commits:
                if not (changes := await shard.changes(self._heads[shard])):
                    raise ChangesMissed("Redis has lost its last commits.")
                self._apply(shard, changes[: head.commits - self._heads[shard].commits])

    async def _follow_all(self) -> None:
        # Not a TaskGroup: on Python 3.11, one that fails leaves its task marked as cancelling.
        tasks = [asyncio.create_task(self._follow(shard)) for shard in self._heads]
        tasks += map(asyncio.create_task, (self._follow_repairs(), self._follow_fitness()))
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _follow(self, shard: Shard) -> None:
        while True:
            if changes := await shard.changes(self._heads[shard], wait_ms=_IDLE_CHECK_MS):
                async with self._moving:
                    self._apply(shard, changes)

    async def _follow_fitness(self) -> None:
        """It also finds a primary that has become a replica, which still answers every read."""
        while True:
            await asyncio.sleep(_IDLE_CHECK_MS / 1_000)
            if (unfit := await present_fault(self.store.nodes)) != self._unfit:
                if unfit:
                    log.warning("figures are stale: %s", unfit)
                self._unfit = unfit
                self._on_change(set())

    async def _follow_repairs(self) -> None:
        while True:
            await self._repaired.wait()
            self._repaired.clear()
            await self.rebuild(_repairs(self._heads))

    def _apply(self, shard: Shard, changes: Iterable[Change]) -> None:
        reached = self._heads[shard].commits  # a cut may have applied some
        changes = [change for change in changes if change.head.commits > reached]
        # Changes that have queued up share many nets, so a server that is behind gains speed.
        nodes = self.book.apply(contributions(summed(c.amounts for c in changes).items()))
        moved: set[str] = set()
        for change in changes:
            moved |= self.market.update(change.quotes)
            if change.head.repairs > self._heads[shard].repairs:
                self._repaired.set()
            self._heads[shard] = change.head
            for observer in self.observers:
                observer(shard, change)
        if moved:
            nodes |= self.book.use(self.market.inform(self.book.method, moved))
            nodes |= self.book.set_rates(self.market.rates())
        if DATE in moved:
            self.book.set_as_of(self.market.as_of)
            nodes.update(self.book.nodes())  # each figure names its date
        self._on_change(nodes)

    def _take(self, built_at: Mapping[Shard, Head], built: Built) -> None:
        nodes = {*self.book.nodes(), *built.book.nodes()}
        if self.book.compiled:
            built.book.compile()
        if built.damage:
            log.error("figures are stale: %s", built.damage)
        self.book, self.market, self.damage = built
        self._repairs_built_on = _repairs(built_at)
        self.loads += 1
        self._on_change(nodes)

    async def _build_afresh(self) -> tuple[dict[Shard, Head], Built]:
        await self.store.verify()
        states = {shard: await shard.state() for shard in self._heads}
        market = Market(self.store.opening_date, self.market.currency)
        market.update(states[self.store.market].quotes)
        built = await asyncio.to_thread(build, [*states.values()], market, self.book.method)
        return {shard: state.head for shard, state in states.items()}, built


def _repairs(heads: Mapping[Shard, Head]) -> int:
    return sum(head.repairs for head in heads.values())
