"""Explaining a node, away from the event loop."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from frtb_api.pretrade import Explanation, TradeShare
from frtb_capital import BadInput, Coverage, RiskFactor
from frtb_capital.explain import Allocation, allocated_to, in_any_currency
from frtb_capital.placer import Placer
from frtb_capital.portfolio import is_within
from frtb_capital.routing import Routing, given
from frtb_capital.standalone import joined, suffix_of
from frtb_service.eod.auditor import Auditor
from frtb_service.eod.stocktake import Stocktake
from frtb_state.frames import amounts_frame
from frtb_state.records import FIELD_END, contributions, packed_amounts

TOP = 10
TOP_MAX = 200_000


async def explain(
    auditor: Auditor, portfolio: str, top: int, with_trades: bool, within: tuple[str, ...] = ()
) -> Explanation:
    """`within` is the leading fields of the risk factors to list, and to share among trades."""
    if (top := top or TOP) > TOP_MAX:
        raise BadInput(f"top is over {TOP_MAX:,}. Explain a smaller portfolio.")
    engine, follower = auditor.engine, auditor.engine.follower
    engine.require_known(portfolio)
    if not with_trades:
        allocation = Allocation(follower.book, portfolio)
        return await asyncio.to_thread(_explained, allocation, engine.coverage(), top, within)
    async with auditor.stocktake() as stock:
        async with follower.cut(lambda: stock.ask(Stocktake.cut)):
            allocation, coverage = Allocation(follower.book, portfolio), engine.coverage()
        answer = await asyncio.to_thread(_explained, allocation, coverage, top, within)
        marked = await asyncio.to_thread(allocation.marked_trades)
        if within:
            marked = {side: share for side, share in marked.items() if share}
        trades, others = await stock.ask(_trade_shares, portfolio, allocation.slopes, marked, top)
    return replace(answer, trades=trades, other_trades=others)


def _explained(
    allocation: Allocation, coverage: Coverage, top: int, within: tuple[str, ...]
) -> Explanation:
    allocation.compute()
    factors, capital = allocation.factors(), allocation.capital
    if within := in_any_currency(within):
        factors = [share for share in factors if share.factor[: len(within)] == within]
        slopes = allocation.slopes.items()
        allocation.slopes = {each: slope for each, slope in slopes if each[: len(within)] == within}
    return Explanation(
        coverage=coverage,
        portfolio=allocation.path,
        capital=capital.total,
        gaps=", ".join(capital.gaps()),
        children=tuple(allocation.children()),
        classes=tuple(allocation.classes()),
        buckets=tuple(allocation.buckets()),
        factors=tuple(factors[:top]),
        other_factors=sum(share.allocated for share in factors[top:]),
        trades=(),
        other_trades=sum(share.allocated for share in factors) if within else capital.total,
        hedges=tuple(allocation.hedges()[:top]),
        transfers=tuple(allocation.transfers()),
    )


def _trade_shares(
    stock: Stocktake,
    node: str,
    slopes: Mapping[RiskFactor, float],
    marked: Mapping[tuple[str, str], float],
    top: int,
) -> tuple[tuple[TradeShare, ...], float]:
    """The largest of either sign, and the sum of the others. This runs in the clerk."""
    trades = {name: text for copy in stock.copies for name, text in copy.trades.items()}
    within = [each for copy in stock.copies for each in copy.portfolios if is_within(each, node)]
    amounts = amounts_frame(map(packed_amounts, trades.values()))
    placer = Placer(stock.regime.on(stock.market.market))
    if isinstance(placer.method, Routing):  # then each portfolio has slopes of its own
        nets = contributions((key, 1) for key in amounts.select("key").unique().collect()["key"])
        own = ((net.factor, net.portfolio, allocated_to([net], placer, slopes)) for net in nets)
        rows, book_of = [row for row in own if row[2]], {each: each for each in within}
    else:
        rows = [(joined(factor), suffix_of(factor), slope) for factor, slope in slopes.items()]
        book_of = {each: placer.standalone.suffix(each) for each in within}
    by_factor = pl.LazyFrame(
        [(FIELD_END.join(factor), book, slope) for factor, book, slope in rows],
        {"factor": pl.String, "book": pl.String, "slope": pl.Float64},
        orient="row",
    )
    books = pl.LazyFrame(
        list(book_of.items()),
        {"portfolio": pl.String, "book": pl.String},
        orient="row",
    )
    halves = pl.col("key").str.splitn(FIELD_END, 2).struct.rename_fields(["portfolio", "factor"])
    shares = (
        amounts.with_columns(halves)
        .unnest("key")
        .join(books, on="portfolio")
        .join(by_factor, on=["factor", "book"])
        .group_by("number", "portfolio")
        .agg(allocated=(pl.col("slope") * pl.col("micros").cast(pl.Float64)).sum())
        .collect()
    )
    ids = pl.Series(list(trades), dtype=pl.String).gather(shares["number"])
    shares = shares.select(ids.alias("trade_id"), "portfolio", "allocated")
    of_transfers = [(*side, allocated) for side, allocated in marked.items()]
    shares = pl.concat([shares, pl.DataFrame(of_transfers, shares.schema, orient="row")])
    shares = shares.sort(-pl.col("allocated").abs(), "trade_id", "portfolio")
    of_no_trade = allocated_to(given(placer.method), placer, slopes)
    others = float(shares["allocated"][top:].sum()) + of_no_trade
    return tuple(map(TradeShare, *shares[:top])), others
