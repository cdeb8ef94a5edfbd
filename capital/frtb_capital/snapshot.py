"""Capital from scratch: contributions are summed in columns, and every bucket computed afresh.

This shares the formulas with the live book, but none of its bookkeeping, so it can check it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from frtb_capital.amounts import MICROS
from frtb_capital.factors import COUNT, SKIPPED_COUNT, TRADE_COUNT, Contribution, RiskFactor
from frtb_capital.fx import FxRate, conversions
from frtb_capital.method import ChargeKey, Exposures, Method, Tally, in_order
from frtb_capital.portfolio import FIRM, lineage
from frtb_capital.results import NodeCapital

NET_KEY = ("portfolio", *RiskFactor._fields)
CONTRIBUTIONS = pl.Schema({**dict.fromkeys(NET_KEY, pl.Categorical()), "micros": pl.Int128()})

_BUCKET = ("risk_class", "measure", "bucket")
_PLACED_BY = (*_BUCKET, "point", "basis", "quality")


def to_frame(contributions: Iterable[Contribution]) -> pl.DataFrame:
    rows = [(portfolio, *factor, micros) for portfolio, factor, micros in contributions]
    return columns_of(rows, CONTRIBUTIONS)


def columns_of(rows: Sequence[tuple[object, ...]], schema: pl.Schema) -> pl.DataFrame:
    columns = [[row[index] for row in rows] for index in range(len(schema))]
    return pl.DataFrame(columns, schema=schema, orient="col")


def sum_nets(contributions: pl.DataFrame) -> pl.DataFrame:
    """One row for each net that is not zero."""
    nets = contributions.group_by(NET_KEY).agg(pl.col("micros").sum())
    return nets.filter(pl.col("micros") != 0)


def snapshot_capital(
    contributions: pl.DataFrame, method: Method, rates: Iterable[FxRate] = ()
) -> dict[str, NodeCapital]:
    """The capital of the firm and of every node that holds a contribution, sorted by path."""
    nets = sum_nets(contributions)
    portfolios = contributions["portfolio"].unique().to_list()
    tree = pl.DataFrame(
        [(portfolio, node) for portfolio in portfolios for node in lineage(portfolio)],
        schema={"portfolio": pl.Categorical(), "node": pl.Categorical()},
        orient="row",
    )
    worth = conversions(rates, method.currency)
    convertible = pl.col("currency").is_in(list(worth))  # counts have no currency

    summaries: dict[str, dict[ChargeKey, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
    for node, charge, bucket, exposures in _buckets(nets.filter(convertible), tree, method, worth):
        summaries[node][charge][bucket] = method.models[charge].summarise(bucket, exposures)
    tallies = _tallies(nets.filter(~convertible).join(tree, on="portfolio"))
    return {
        node: method.total(
            node,
            {
                key: method.models[key].aggregate(in_order(each))
                for key, each in summaries[node].items()
            },
            tallies.get(node, Tally()),
        )
        for node in sorted({FIRM, *tree["node"]})
    }


def _tallies(nets: pl.DataFrame) -> dict[str, Tally]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    missing: dict[str, list[str]] = defaultdict(list)
    sums = nets.group_by("node", "risk_class", "measure", "currency").agg(pl.col("micros").sum())
    for node, risk_class, measure, currency, total in sums.iter_rows():
        if risk_class == COUNT:
            counts[node][measure] = total
        else:
            missing[node].append(currency)
    return {
        node: Tally(
            counts[node][TRADE_COUNT.measure],
            counts[node][SKIPPED_COUNT.measure],
            tuple(sorted(set(missing[node]))),
        )
        for node in {*counts, *missing}
    }


def _placed(nets: pl.DataFrame, method: Method, worth: dict[str, float]) -> pl.DataFrame:
    """The nets, each with its cell and with what one of its millionths adds to that cell."""
    kinds = nets.select(_PLACED_BY).unique()
    placements = [
        method.models[kind["risk_class"], kind["measure"]].place(RiskFactor(**kind))._asdict()
        for kind in kinds.iter_rows(named=True)
    ]
    kinds = kinds.hstack(pl.DataFrame(placements, schema_overrides={"row_label": pl.Categorical()}))
    scales = {end: method.maturity_scale(end) for end in nets["end_date"].unique()}
    return nets.join(kinds, on=_PLACED_BY).with_columns(
        multiplier=pl.col("weight")
        * pl.col("currency").replace_strict(worth, return_dtype=pl.Float64)
        * pl.col("end_date").replace_strict(scales, return_dtype=pl.Float64)
        / MICROS
    )


def _buckets(
    nets: pl.DataFrame, tree: pl.DataFrame, method: Method, worth: dict[str, float]
) -> Iterator[tuple[str, ChargeKey, str, Exposures]]:
    if nets.is_empty():
        return
    nets = _placed(nets, method, worth)
    # Rows are numbered bucket by bucket, so a sort on node and row puts each matrix in one piece.
    row_key = (*_BUCKET, "name", "row_label")
    rows = nets.unique(row_key).select(*row_key, "slots", "row_weight").sort(row_key)
    rows = rows.with_row_index("row").with_columns(matrix=pl.struct(_BUCKET).rle_id())
    cells = (
        nets.lazy()
        .join(rows.lazy().select(*row_key, "row", "matrix"), on=row_key)
        .join(tree.lazy(), on="portfolio")
        # Amounts that share a multiplier are still netted exactly.
        .group_by("node", "matrix", "row", "slot", "multiplier")
        .agg(pl.col("micros").sum())
        .filter(pl.col("micros") != 0)
        .sort(pl.col("node").to_physical(), "row", "slot", "multiplier")
        .with_columns(
            amount=pl.col("micros").cast(pl.Float64) * pl.col("multiplier"),
            node_row=pl.struct("node", "row").rle_id(),
            piece=pl.struct("node", "matrix").rle_id(),
        )
        .collect()
    )
    if cells.is_empty():
        return
    row, slot, amount, node_row = (
        cells[c].to_numpy() for c in ("row", "slot", "amount", "node_row")
    )
    labels = np.fromiter(rows.select("name", "row_label").iter_rows(), object, len(rows))
    row_weights = rows["row_weight"].to_numpy()
    starts = cells["piece"].is_first_distinct().arg_true()
    heads = rows[cells["row"].gather(starts)].select(
        *_BUCKET, "slots", node=cells["node"].gather(starts), start=starts
    )
    ends = [*starts[1:], len(cells)]
    for head, end in zip(heads.iter_rows(), ends, strict=True):
        risk_class, measure, bucket, slots, node, start = head
        local = node_row[start:end] - node_row[start]
        size = int(local[-1]) + 1
        amounts = np.bincount(slot[start:end] * size + local, amount[start:end], slots * size)
        held = np.empty(size, dtype=row.dtype)
        held[local] = row[start:end]
        matrix = np.asarray(amounts, float).reshape(slots, size)
        exposures = Exposures(matrix, labels[held].tolist(), row_weights[held])
        yield node, (risk_class, measure), bucket, exposures
