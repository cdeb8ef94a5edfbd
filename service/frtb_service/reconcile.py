"""Proof of the live figures: the stored trades, summed again and computed afresh."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import isclose

import polars as pl

from frtb_api import Break, Reconciliation
from frtb_capital import ByScenario, Contribution, Coverage, NodeCapital, RiskFactor
from frtb_capital.amounts import format_micros
from frtb_capital.factors import COUNT
from frtb_capital.method import Method
from frtb_capital.snapshot import NET_KEY, snapshot_capital, sum_nets, to_frame
from frtb_service.engine import Engine
from frtb_state import ShardState
from frtb_state.frames import count_open, nets_frame, trades_frame

BREAKS_LISTED = 1_000
HALF_A_CENT = 0.005
FLOAT_NOISE = 1e-13  # past 50 billion, rounding in the two sums can exceed half a cent


@dataclass(frozen=True)
class _Cut:
    coverage: Coverage
    stored: list[ShardState]
    live_nets: list[Contribution]
    live_capital: dict[str, NodeCapital]


async def reconcile(engine: Engine) -> Reconciliation:
    """Trades go on being booked meanwhile. Figures pause only while the store is read."""
    async with engine.follower.cut() as stored:
        book = engine.follower.book
        capital = {node: book.capital(node) for node in book.nodes()}
        cut = _Cut(engine.coverage(), stored, list(book.nets()), capital)
    return await asyncio.to_thread(_compare, cut, engine.method)


def _compare(cut: _Cut, method: Method) -> Reconciliation:
    trades = [trade for shard in cut.stored for trade in shard.trades]
    nets = sum_nets(trades_frame(trades))
    capital = snapshot_capital(nets, method, [rate for s in cut.stored for rate in s.rates])

    stored_nets = sum_nets(nets_frame(shard.nets for shard in cut.stored))
    breaks = [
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
        breaks=tuple(islice(breaks, BREAKS_LISTED)),
    )


def _net_breaks(kind: str, recomputed: pl.DataFrame, found: pl.DataFrame) -> Iterator[Break]:
    """A node's nets are sums of its portfolios' nets, so comparing those covers every node."""
    both = recomputed.join(found, on=NET_KEY, how="full", coalesce=True, suffix="_found")
    different = both.filter(pl.col("micros").ne_missing(pl.col("micros_found"))).sort(NET_KEY)
    for portfolio, *key, right, wrong in different.iter_rows():
        factor = RiskFactor(*key)
        show = str if factor.risk_class == COUNT else format_micros
        yield Break(kind, portfolio, str(factor), show(right or 0), show(wrong or 0))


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
    parts |= {f"no rate for {currency}": 1.0 for currency in node.missing_rates}
    for charge in node.charges:
        name = f"{charge.risk_class} {charge.measure}"
        buckets = [(f"{name} bucket {bucket.bucket}", bucket.capital) for bucket in charge.buckets]
        for item, amounts in [(name, charge.capital), *buckets]:
            parts.update(zip([f"{item}, {s}" for s in ByScenario._fields], amounts, strict=True))
    return parts
