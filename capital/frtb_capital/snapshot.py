"""Capital from scratch: contributions are summed in columns, and every bucket computed afresh.

This shares the formulas with the live book, but none of its bookkeeping, so it can check it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress

import numpy as np
import polars as pl

from frtb_capital.charges import Worked, in_order, node_capital
from frtb_capital.factors import COUNT, Contribution, RiskFactor
from frtb_capital.fx import FxRate, conversions
from frtb_capital.grouping import Indices, distinct, groups_of
from frtb_capital.method import ChargeKey, ChargeModel, Floats, Method, Tally
from frtb_capital.portfolio import FIRM, lineage
from frtb_capital.results import NodeCapital
from frtb_capital.routing import Routing, routed
from frtb_capital.rules import RuleSet
from frtb_capital.stacks import stacks
from frtb_capital.standalone import Standalone, all_models
from frtb_capital.transfers.boundary import Boundary
from frtb_capital.transfers.marks import TAG_START, TERMS

NET_KEY = ("portfolio", *RiskFactor._fields)
CONTRIBUTIONS = pl.Schema({**dict.fromkeys(NET_KEY, pl.Categorical()), "micros": pl.Int128()})

_Figures = tuple[Indices, Floats]  # some nodes, and one bucket's figures at each


def to_frame(contributions: Iterable[Contribution]) -> pl.DataFrame:
    rows = [(portfolio, *factor, micros) for portfolio, factor, micros in contributions]
    return columns_of(rows, CONTRIBUTIONS)


def to_contributions(frame: pl.DataFrame) -> Iterator[Contribution]:
    for portfolio, *factor, micros in frame.select(*CONTRIBUTIONS).iter_rows():
        yield Contribution(portfolio, RiskFactor(*factor), micros)


def columns_of(rows: Sequence[tuple[object, ...]], schema: pl.Schema) -> pl.DataFrame:
    columns = [[row[index] for row in rows] for index in range(len(schema))]
    return pl.DataFrame(columns, schema=schema, orient="col")


def sum_nets(contributions: pl.DataFrame) -> pl.DataFrame:
    """One row for each net that is not zero."""
    groups = groups_of(contributions.select(pl.col(NET_KEY).cast(pl.Categorical)))
    nets = groups.keys.with_columns(groups.sums(contributions["micros"]))
    return nets.filter(pl.col("micros") != 0)


def marked_rows(contributions: pl.DataFrame) -> pl.Expr:
    """Those of transfers and of their hedges."""
    classes = [name for name in contributions["risk_class"].unique() if name.startswith(TAG_START)]
    return pl.col("risk_class").is_in(classes) | (pl.col("measure") == TERMS)


def counted_nets(nets: pl.DataFrame, rules: RuleSet) -> pl.DataFrame:
    """The nets, once each transfer is in or out."""
    if (marked := nets.filter(is_marked := marked_rows(nets))).is_empty():
        return nets
    decided = to_frame(Boundary(rules.transfers).take(to_contributions(marked)))
    return sum_nets(pl.concat([nets.filter(~is_marked).select(*CONTRIBUTIONS), decided]))


def in_books(nets: pl.DataFrame, rules: RuleSet) -> pl.DataFrame:
    """As `Standalone.apart`, in columns."""
    if not (alone := rules.transfers.alone) or nets.is_empty():
        return nets
    suffix = Standalone(alone).suffix
    suffixes = {portfolio: suffix(portfolio) for portfolio in nets["portfolio"].unique()}
    measure = pl.col("measure").cast(pl.String)
    apart = measure + pl.col("portfolio").replace_strict(suffixes, return_dtype=pl.String)
    named = pl.when(pl.col("risk_class") == COUNT).then(measure).otherwise(apart)
    return nets.with_columns(measure=named.cast(pl.Categorical))


def snapshot_capital(
    contributions: pl.DataFrame, method: Method, rates: Iterable[FxRate] = ()
) -> dict[str, NodeCapital]:
    """The capital of the firm and of every node that holds a contribution, sorted by path."""
    nets = _routed(counted_nets(sum_nets(contributions), method.rules), method)
    nets = in_books(nets, method.rules)
    portfolios = {*distinct(contributions["portfolio"]), *distinct(nets["portfolio"])}
    models = all_models(method)
    tree = pl.DataFrame(
        [(portfolio, node) for portfolio in portfolios for node in lineage(portfolio)],
        schema={"portfolio": pl.Categorical(), "node": pl.Categorical()},
        orient="row",
    )
    worth = conversions(rates, method.currency)
    convertible = pl.col("currency").is_in(list(worth))  # counts have no currency

    paths = sorted({FIRM, *tree["node"]})
    summed: dict[ChargeKey, dict[str, list[_Figures]]] = defaultdict(lambda: defaultdict(list))
    for bucket, nodes, exposures in stacks(nets.filter(convertible), paths, method, worth):
        model = models[bucket.charge]
        figures = model.summarise(bucket.name, model.sums(bucket.name, exposures))
        summed[bucket.charge][bucket.name].append((nodes, figures))
    worked: dict[str, dict[ChargeKey, Worked]] = {path: {} for path in paths}
    for charge in filter(summed.__contains__, models):
        for node, each in _work_out(models[charge], summed[charge]):
            worked[paths[node]][charge] = each
    tallies = _tallies(nets.filter(~convertible).join(tree, on="portfolio"))
    return {n: node_capital(method, n, worked[n], tallies.get(n, Tally())) for n in paths}


def _routed(nets: pl.DataFrame, method: Method) -> pl.DataFrame:
    if not isinstance(method, Routing):
        return nets
    return sum_nets(to_frame(routed(method, [*to_contributions(nets), *method.given()])))


def _work_out(
    model: ChargeModel, figures: Mapping[str, Sequence[_Figures]]
) -> Iterator[tuple[int, Worked]]:
    """One charge at every node that has it, from its buckets' figures."""
    buckets = tuple(in_order(figures))
    parts = [(column, *part) for column, bucket in enumerate(buckets) for part in figures[bucket]]
    nodes = sorted({node for _, own, _ in parts for node in own.tolist()})
    table = np.zeros((len(nodes), len(buckets), parts[0][-1].shape[-1]))
    held = np.zeros(table.shape[:2], bool)
    for column, own, part in parts:
        rows = np.searchsorted(nodes, own)
        table[rows, column], held[rows, column] = part, True
    capital = model.aggregate(buckets, table).tolist()
    for row, (node, has) in enumerate(zip(nodes, held.tolist(), strict=True)):
        yield node, Worked(buckets, table[row], list(compress(buckets, has)), capital[row])


def _tallies(nets: pl.DataFrame) -> dict[str, Tally]:
    """From the nets that have no worth: counts, and amounts that lack a rate."""
    counts: dict[str, dict[RiskFactor, int]] = defaultdict(dict)
    missing_rates: dict[str, set[str]] = defaultdict(set)
    is_count = pl.col("risk_class") == COUNT
    sums = nets.filter(is_count).group_by("node", *RiskFactor._fields).agg(pl.col("micros").sum())
    for node, *factor, total in sums.iter_rows():
        counts[node][RiskFactor(*factor)] = total
    for node, currency in nets.filter(~is_count).select("node", "currency").unique().iter_rows():
        missing_rates[node].add(currency)
    return {node: Tally.of(counts[node], missing_rates[node]) for node in {*counts, *missing_rates}}
