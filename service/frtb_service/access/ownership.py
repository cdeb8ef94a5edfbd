"""Whose trades an order or a publication would touch. An event names its id, not its owner."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain

from frtb_api import Denied
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_api.v1.pretrade_pb2 import DeskMove
from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_capital.portfolio import parse_portfolio
from frtb_service.engine import Engine
from frtb_service.pretrade.keeper import Keeper
from frtb_state import StoreUnavailable
from frtb_state.ledger_records import Hold
from frtb_state.records import portfolio_of
from frtb_streams.marks import links_in

_CATCH_UP_S = 30


@dataclass
class Reach:
    """What some events name."""

    portfolios: set[str] = field(default_factory=set)
    trade_ids: set[str] = field(default_factory=set)  # with those that they hedge
    links: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, trades: Iterable[TradeEvent], moves: Sequence[DeskMove] = ()) -> "Reach":
        reach, named = cls(), {move.portfolio for move in moves}
        reach.trade_ids.update(move.trade_id.strip() for move in moves)
        for trade in trades:
            named.update(_portfolios_in(trade))
            reach.trade_ids.add(trade_id := trade.trade_id.strip())
            if trade.transfer or trade.hedge_of:
                reach.links.add(trade.hedge_of.strip() or trade_id)
        reach.trade_ids = (reach.trade_ids | reach.links) - {""}
        for text in named:
            with suppress(BadInput):  # the service refuses it, and says where it stands
                reach.portfolios.add(parse_portfolio(text))
        return reach


class Ownership:
    def __init__(self, engine: Engine, keeper: Keeper) -> None:
        self._engine = engine
        self._keeper = keeper
        self._publishing: set[str] = set()
        self._published = asyncio.Condition()

    async def require(self, reach: Reach, own: Callable[[str], bool]) -> None:
        """No id is booked or held elsewhere, nor tied by a transfer to a trade that is."""
        stored, holds = await self._keeper.stored.read(reach.trade_ids), self._keeper.holds
        links = sorted(reach.links | links_in(trade.amounts for trade in stored.values()))
        states = self._engine.follower.book.boundary.state_of(links)
        homes: Iterable[tuple[str, Iterable[str]]] = chain(
            ((name, trade.portfolios()) for name, trade in stored.items()),
            (
                (name, map(portfolio_of, hold.trades[name].change))
                for hold in holds.open.values()
                for name in hold.trades.keys() & reach.trade_ids
            ),
            (
                (name, {portfolio for portfolio, _ in nets})
                for name, link in zip(links, states, strict=True)
                for nets in (link or {}).values()
            ),
            (
                (name, portfolios_held(holds.open[check_id]))
                for name in links
                for check_id in holds.on_links({name})
            ),
        )
        for name, portfolios in homes:
            if not all(map(own, portfolios)):
                raise Denied(
                    f"The trade id {quoted(name)} is in use beyond your portfolios. Choose "
                    "another, or ask someone whose role covers every side of it."
                )

    @asynccontextmanager
    async def publishing(self, reach: Reach, own: Callable[[str], bool]) -> AsyncIterator[None]:
        """Of two desks that send one new id through this server, the second finds the first."""
        async with self._published:
            await self._published.wait_for(lambda: self._publishing.isdisjoint(reach.trade_ids))
            self._publishing |= reach.trade_ids
        try:
            await self._catch_up()
            await self.require(reach, own)
            yield
        finally:
            self._publishing -= reach.trade_ids
            async with self._published:
                self._published.notify_all()

    async def _catch_up(self) -> None:
        try:
            async with asyncio.timeout(_CATCH_UP_S):
                await self._keeper.stored.catch_up()
                await self._engine.applied(await self._engine.log_end())
        except TimeoutError:
            raise StoreUnavailable(
                "The book is behind, so whose trades these are is not known. Is a worker running?"
            ) from None
        await self._keeper.refresh()


def portfolios_held(hold: Hold) -> set[str]:
    return {portfolio_of(key) for trade in hold.trades.values() for key in trade.change}


def _portfolios_in(trade: TradeEvent) -> Iterator[str]:
    yield from (trade.portfolio, *trade.skipped_in)
    for rows in (trade.sensitivities, trade.instruments, trade.pnl_vectors):
        yield from (row.portfolio for row in rows)
