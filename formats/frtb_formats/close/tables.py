"""A close's tables, in types that any reader of Parquet knows. Amounts are exact decimals."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from itertools import groupby
from operator import itemgetter

import polars as pl

from frtb_capital import BucketCapital, ByScenario, Charge, NodeCapital, Part
from frtb_capital.adjustments import Adjustment
from frtb_capital.amounts import MICROS
from frtb_capital.factors import COUNT
from frtb_capital.snapshot import NET_KEY, columns_of, sum_nets
from frtb_formats.close.frozen import LEGS, TRADE_KEY, VERSIONS, FrozenBook
from frtb_formats.trades import BY_TRADE
from frtb_pricing import Quote

Nodes = Mapping[str, NodeCapital]

NAMES = (
    "trades", "legs", "contributions", "positions", "market", "portfolios", "capital", "buckets",
    "adjustments",
)  # fmt: skip

_AMOUNT = pl.Decimal(38, 6)
_TEXT, _FLOAT, _COUNT = pl.String(), pl.Float64(), pl.Int64()
_PART = "part_"  # begins the name of a column that is the method's own
_QUOTES = pl.Schema(dict.fromkeys(Quote._fields, _TEXT))
_ADJUSTMENTS = pl.Schema(
    {
        **{"id": _TEXT, "portfolio": _TEXT, "amount": _AMOUNT, "reason": _TEXT, "author": _TEXT},
        **{"expires": pl.Date(), "made_at": pl.Datetime("us", "UTC")},
    }
)
_NODES = pl.Schema(
    {
        "portfolio": _TEXT,
        **dict.fromkeys(("sbm_low", "sbm_medium", "sbm_high", "drc", "rrao", "total"), _FLOAT),
        "scenario": _TEXT,
        **dict.fromkeys(("trades", "skipped_trades", "unpriced_trades"), _COUNT),
        **dict.fromkeys(("missing_rates", "missing_data"), pl.List(_TEXT)),
    }
)
_BUCKETS = pl.Schema(
    {
        **dict.fromkeys(("portfolio", "risk_class", "measure", "bucket"), _TEXT),
        **dict.fromkeys(("low", "medium", "high", "net_low", "net_medium", "net_high"), _FLOAT),
        "floored": pl.Boolean(),
    }
)
_READ = {
    "trades": VERSIONS,
    "legs": LEGS,
    "contributions": pl.Schema(dict.fromkeys(TRADE_KEY, _TEXT) | {"amount": _AMOUNT}),
    "market": _QUOTES,
    "portfolios": pl.Schema({"portfolio": _TEXT}),
    "capital": _NODES,
    "buckets": _BUCKETS,
    "adjustments": _ADJUSTMENTS,
}
# A count is held as so many millionths, and written as a whole number.
_UNIT = pl.when(pl.col("risk_class") == COUNT).then(MICROS).otherwise(1).cast(pl.Int128)


def tables_of(book: FrozenBook, nodes: Nodes) -> dict[str, pl.DataFrame]:
    return {
        "trades": book.trades.sort("trade_id"),
        "legs": book.legs.sort("trade_id", maintain_order=True),
        "contributions": _with_amounts(book.contributions, TRADE_KEY),
        "positions": _with_amounts(sum_nets(book.contributions), NET_KEY),
        "market": columns_of(sorted(book.quotes), _QUOTES),
        "portfolios": pl.Series("portfolio", sorted(book.portfolios), _TEXT).to_frame(),
        "capital": _node_table(nodes),
        "buckets": _bucket_table(nodes),
        "adjustments": columns_of(list(map(astuple, book.adjustments)), _ADJUSTMENTS),
    }


def lacking_column(name: str, table: pl.DataFrame) -> str:
    """The first that is absent, or of another type. Blank if none is."""
    found = {key: _TEXT if kind == pl.Categorical else kind for key, kind in table.schema.items()}
    wanted = _READ.get(name, pl.Schema()).items()
    return next((column for column, kind in wanted if found.get(column) != kind), "")


def read_contributions(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(*TRADE_KEY, micros=pl.col("amount").to_physical() // _UNIT).cast(BY_TRADE)


def read_quotes(table: pl.DataFrame) -> list[Quote]:
    return list(map(Quote._make, table.iter_rows()))


def read_adjustments(table: pl.DataFrame) -> list[Adjustment]:
    return [Adjustment(*row) for row in table.iter_rows()]


def read_nodes(table: pl.DataFrame, buckets: pl.DataFrame | None) -> dict[str, NodeCapital]:
    charges: dict[str, list[Charge]] = {}
    rows = () if buckets is None else buckets.iter_rows()
    for (path, risk_class, measure), (whole, *own) in groupby(rows, itemgetter(0, 1, 2)):
        each = (BucketCapital(row[3], ByScenario(*row[4:7]), ByScenario(*row[7:10])) for row in own)
        charge = Charge(risk_class, measure, ByScenario(*whole[4:7]), tuple(each), whole[10])
        charges.setdefault(path, []).append(charge)
    nodes = {}
    for row in table.iter_rows(named=True):
        sbm = ByScenario(*(row.pop(f"sbm_{name}") for name in ByScenario._fields))
        row |= {name: tuple(row[name]) for name in ("missing_rates", "missing_data")}
        parts = [name for name in row if name.startswith(_PART)]
        row["parts"] = tuple(Part(name.removeprefix(_PART), row.pop(name)) for name in parts)
        path = row["portfolio"]
        nodes[path] = NodeCapital(sbm=sbm, charges=tuple(charges.get(path, ())), **row)
    return nodes


def _with_amounts(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    amount = (pl.col("micros") * _UNIT).cast(pl.Decimal(38, 0)).cast(_AMOUNT) / MICROS
    return rows.sort(key[0]).select(pl.col(key).cast(pl.String), amount=amount)


def _node_table(nodes: Nodes) -> pl.DataFrame:
    rows = [
        (
            *(path, *node.sbm, node.drc, node.rrao, node.total, node.scenario),
            *(node.trades, node.skipped_trades, node.unpriced_trades),
            *(list(node.missing_rates), list(node.missing_data)),
        )
        for path, node in nodes.items()
    ]
    parts = [{_PART + name: amount for name, amount in node.parts} for node in nodes.values()]
    return columns_of(rows, _NODES).hstack(pl.DataFrame(parts).get_columns())


def _bucket_table(nodes: Nodes) -> pl.DataFrame:
    """Each charge, with no bucket, and then its buckets."""
    rows: list[tuple[object, ...]] = []
    for path, node in nodes.items():
        for charge in node.charges:
            key = path, charge.risk_class, charge.measure
            rows.append((*key, None, *charge.capital, None, None, None, charge.floored))
            rows += [(*key, name, *capital, *net, None) for name, capital, net in charge.buckets]
    return columns_of(rows, _BUCKETS)
