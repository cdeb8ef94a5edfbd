"""The server's side of a reconciliation: it agrees a cut with the clerk, and shows its own book."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from itertools import islice

from frtb_api import Reconciliation
from frtb_api.end_of_day import Repair
from frtb_capital import Contribution, FrtbError, NodeCapital
from frtb_capital.errors import counted
from frtb_service import metrics
from frtb_service.engine import Engine
from frtb_service.eod.clerk import Clerk, Held
from frtb_service.eod.reconcile import LiveFigures, reconcile
from frtb_service.eod.repair import repair_store
from frtb_service.eod.stocktake import Stocktake, taking_stock
from frtb_service.follower import Follower
from frtb_state.daybook import Daybook
from frtb_state.records import pack_contributions

log = logging.getLogger(__name__)

_REPRICING_WAIT_S = 30
_NETS_PER_STEP = 2_000


class Auditor:
    def __init__(self, engine: Engine, clerk: Clerk) -> None:
        self.engine = engine
        self.clerk = clerk
        self.daybook = Daybook(engine.follower.store)

    def stocktake(self) -> AbstractAsyncContextManager[Held[Stocktake]]:
        return self.clerk.holding(
            taking_stock, self.engine.follower.store.address, self.engine.regime
        )

    @asynccontextmanager
    async def audit(
        self, author: str = ""
    ) -> AsyncIterator[tuple[Held[Stocktake], Reconciliation]]:
        """Trading goes on. The figures pause only while the cut is agreed."""
        engine, follower = self.engine, self.engine.follower
        with suppress(TimeoutError):
            await asyncio.wait_for(engine.cover(follower.applied), _REPRICING_WAIT_S)
        async with AsyncExitStack() as stack:
            # While the clerk starts and reads, so that few nodes are left to compute at the cut.
            warming = asyncio.create_task(capital_of_nodes(follower))
            stack.callback(warming.cancel)
            stock = await stack.enter_async_context(self.stocktake())
            await warming
            await capital_of_nodes(follower)
            async with follower.copying() as copy, follower.cut(lambda: stock.ask(Stocktake.cut)):
                stock.tell(Stocktake.recompute)
                coverage, capital = engine.coverage(), await capital_of_nodes(follower)
                nets = follower.book.nets_now(copy)
            result = await stock.ask(reconcile, LiveFigures(coverage, await _packed(nets), capital))
            metrics.BREAKS.set(result.break_count)
            await self.daybook.note("reconcile", author, summary(result))
            yield stock, result

    async def reconcile(self, author: str = "") -> Reconciliation:
        async with self.audit(author) as (_, result):
            return result

    async def repair(self, author: str) -> Repair:
        async with self.audit(author) as (stock, before):
            if not (before.break_count or self.engine.follower.damage):
                return Repair(before, before, ())
            await self.daybook.note("repair", author, f"began, on {summary(before)}")
            actions, repairs = await stock.ask(repair_store)
        await self.engine.follower.rebuild(repairs)
        actions.append("built the live book again from the stored nets")
        after = await self.reconcile(author)
        outcome = "; ".join([*actions, f"{counted(after.break_count, 'break')} left"])
        log.warning("repair by %r: %s", author, outcome)
        await self.daybook.note("repair", author, outcome)
        return Repair(before, after, tuple(actions))

    async def reconcile_every(self, seconds: float) -> None:
        while True:
            await asyncio.sleep(seconds)
            try:
                if (result := await self.reconcile("the schedule")).break_count:
                    log.error("the figures do not reconcile: %r", summary(result))
            except FrtbError as error:
                log.warning("the scheduled reconciliation did not run: %s", error)


def summary(result: Reconciliation) -> str:
    text = f"{counted(result.trades, 'trade')}: {counted(result.break_count, 'break')}"
    for kind, portfolio, item, *_ in result.breaks[:1]:
        text += f", the first a {kind} in {portfolio} ({item})"
    return text


async def capital_of_nodes(follower: Follower) -> dict[str, NodeCapital]:
    """One node at a time, so that other calls are served in between."""
    capital = {}
    for node in follower.book.nodes():
        capital[node] = follower.book.capital(node)
        await asyncio.sleep(0)
    return capital


async def _packed(nets: Iterable[Contribution]) -> list[str]:
    pieces, rest = [], iter(nets)
    while piece := list(islice(rest, _NETS_PER_STEP)):
        pieces.append(pack_contributions(piece))
        await asyncio.sleep(0)
    return pieces
