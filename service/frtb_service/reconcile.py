"""Proof of the live figures: the stored trades, repriced, summed again and computed afresh."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import isclose

import polars as pl

from frtb_api import Break, Reconciliation
from frtb_capital import ByScenario, Contribution, Coverage, NodeCapital, RiskFactor, RuleSet
from frtb_capital.factors import COUNT
from frtb_capital.method import Method
from frtb_capital.snapshot import NET_KEY, snapshot_capital, sum_nets, to_frame
from frtb_service.engine import Engine
from frtb_service.price_check import check_prices, shown
from frtb_state import ShardState
from frtb_state.frames import count_open, nets_frame, trades_frame
from frtb_streams.market_view import StoredMarket

BREAKS_LISTED = 1_000
HALF_A_CENT = 0.005
FLOAT_NOISE = 1e-13  # past 50 billion, rounding in the two sums can exceed half a cent


_REPRICING_WAIT_S = 30


@dataclass(frozen=True)
class _Cut:
    coverage: Coverage
    method: Method
    partitions: list[ShardState]
    market: StoredMarket
    live_nets: list[Contribution]
    live_capital: dict[str, NodeCapital]


async def reconcile(engine: Engine) -> Reconciliation:
    """Trades go on being booked meanwhile. Figures pause only while the store is read."""
    follower = engine.follower
    with suppress(TimeoutError):
        await asyncio.wait_for(engine.cover(follower.applied), _REPRICING_WAIT_S)
    async with follower.cut() as (*partitions, quotes):
        book = follower.book
        market = StoredMarket(quotes, follower.store, book.method.currency)
        capital = {node: book.capital(node) for node in book.nodes()}
        method = book.method.on(market.market.as_of)
        cut = _Cut(engine.coverage(), method, partitions, market, list(book.nets()), capital)
    return await asyncio.to_thread(_compare, cut, engine.rules)


def _compare(cut: _Cut, rules: RuleSet) -> Reconciliation:
    trades = [trade for shard in cut.partitions for trade in shard.trades.values()]
    nets = sum_nets(trades_frame(trades))
    capital = snapshot_capital(nets, cut.method, cut.market.market.rates())
    prices = check_prices(cut.partitions, cut.market, rules)

    stored_nets = sum_nets(nets_frame(shard.nets for shard in cut.partitions))
    breaks = [
        *prices.breaks,
        *_net_breaks("stored net", nets, stored_nets),
        *_net_breaks("live net", nets, to_frame(cut.live_nets)),
        *_capital_breaks(capital, cut.live_capital),
    ]
    return Reconciliation(
        coverage=cut.coverage,
        trades=count_open(trades),
        nets=len(nets.filter(pl.col("risk_class") != COUNT)),
        nodes=len(capital),
        break_count=len(breaks),
        breaks=tuple(breaks[:BREAKS_LISTED]),
        repriced=prices.repriced,
        not_repriced=prices.not_repriced,
    )


def _net_breaks(kind: str, recomputed: pl.DataFrame, found: pl.DataFrame) -> Iterator[Break]:
    """A node's nets are sums of its portfolios' nets, so comparing those covers every node."""
    both = recomputed.join(found, on=NET_KEY, how="full", coalesce=True, suffix="_found")
    different = both.filter(pl.col("micros").ne_missing(pl.col("micros_found"))).sort(NET_KEY)
    for portfolio, *key, right, wrong in different.iter_rows():
        factor = RiskFactor(*key)
        yield Break(kind, portfolio, str(factor), shown(factor, right), shown(factor, wrong))


def _capital_breaks(
    recomputed: Mapping[str, NodeCapital], live: Mapping[str, NodeCapital]
) -> Iterator[Break]:
    for node in sorted({*recomputed, *live}):
        empty = NodeCapital.empty(node)
        right, found = (_parts(each.get(node, empty)) for each in (recomputed, live))
        for item in {**right, **found}:
            a, b = right.get(item, 0.0), found.get(item, 0.0)
            if not isclose(a, b, abs_tol=HALF_A_CENT, rel_tol=FLOAT_NOISE):
                yield Break("capital", node, item, f"{a:.2f}", f"{b:.2f}")


def _parts(node: NodeCapital) -> dict[str, float]:
    parts = {"total": node.total, "trades": node.trades, "skipped trades": node.skipped_trades}
    parts["unpriced trades"] = node.unpriced_trades
    parts |= {f"no rate for {currency}": 1.0 for currency in node.missing_rates}
    for charge in node.charges:
        name = f"{charge.risk_class} {charge.measure}"
        buckets = [(f"{name} bucket {bucket.bucket}", bucket.capital) for bucket in charge.buckets]
        for item, amounts in [(name, charge.capital), *buckets]:
            parts.update(zip([f"{item}, {s}" for s in ByScenario._fields], amounts, strict=True))
    return parts
