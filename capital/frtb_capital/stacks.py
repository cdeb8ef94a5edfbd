"""From the nets of portfolios to the matrices of nodes, stacked so that many are computed at once.

Nets that share a cell and a multiplier are one *term*. A node's terms are still netted exactly.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frtb_capital.amounts import MICROS
from frtb_capital.factors import RiskFactor
from frtb_capital.grouping import Codes, Indices, distinct, groups_of, looked_up
from frtb_capital.method import Exposures, Floats, Method
from frtb_capital.placer import Bucket, placement_of
from frtb_capital.portfolio import lineage

_BUCKET = ("risk_class", "measure", "bucket")
_PLACED_BY = (*_BUCKET, "point", "basis", "quality")
_STACK_CELLS = 2**18  # more would fall out of the processor's cache


class Stack(NamedTuple):
    bucket: Bucket
    nodes: Indices
    exposures: Exposures  # nodes by slots by rows


class _Terms(NamedTuple):
    """An entry for each net, in order of these fields."""

    bucket: Indices
    row: Indices  # numbered on through the buckets
    slot: Indices
    multiplier: Floats  # what one unit of the currency adds to the cell
    portfolio: Codes  # numbered so that those under a node lie together
    micros: pl.Series


class _Held(NamedTuple):
    """An entry for each node and term, unless it nets to nothing there."""

    node: Indices
    net: Indices  # the first of those summed
    amount: Floats


class _Legend(NamedTuple):
    """What the numbers in `_Terms` stand for."""

    buckets: list[tuple[Bucket, int]]  # each with its count of slots
    rows: NDArray[np.object_]
    row_weights: Floats


def stacks(
    nets: pl.DataFrame, paths: Sequence[str], method: Method, worth: Mapping[str, float]
) -> Iterator[Stack]:
    """Nodes are numbered as in `paths`. Each is in one stack of each bucket that it has nets in."""
    if nets.is_empty():
        return
    portfolios = sorted(distinct(nets["portfolio"]).to_list(), key=lineage)
    terms, legend = _terms(nets, portfolios, method, worth)
    numbers = {path: number for number, path in enumerate(paths)}
    lineages = [[numbers[node] for node in lineage(portfolio)] for portfolio in portfolios]
    starts = np.searchsorted(terms.bucket, range(len(legend.buckets) + 1))
    levels = [_split(level, starts) for level in _up_the_tree(terms, lineages)]
    for (bucket, slots), (first, end), *parts in zip(
        legend.buckets, pairwise(starts), *levels, strict=True
    ):
        node, net, amount = _by_node(parts)
        for part in _batches(node, cells=slots * (terms.row[end - 1] - terms.row[first] + 1)):
            own = net[part]
            (nodes, layer), (rows, column) = _compacted(node[part]), _compacted(terms.row[own])
            cell = (layer * slots + terms.slot[own]) * len(rows) + column
            amounts = np.zeros((len(nodes), slots, len(rows)))
            np.add.at(amounts.reshape(-1), cell, amount[part] * terms.multiplier[own])
            exposures = Exposures(amounts, legend.rows[rows].tolist(), legend.row_weights[rows])
            yield Stack(bucket, nodes, exposures)


def _terms(
    nets: pl.DataFrame, portfolios: Sequence[str], method: Method, worth: Mapping[str, float]
) -> tuple[_Terms, _Legend]:
    """All sorts by its text or its size, so that every run adds its floats in the same order."""
    keys, kind = groups_of(nets.select(_PLACED_BY))
    kinds = _placed(keys, method)
    multiplier = (
        kinds["weight"].to_numpy()[kind]
        * looked_up(nets["currency"], worth.__getitem__, float)
        * looked_up(nets["end_date"], method.maturity_scale, float)
    )
    bucket, slot = kinds["number"].to_numpy()[kind], kinds["slot"].to_numpy()[kind]
    name, label = _ranks(nets["name"]), _ranks(kinds["row_label"])[kind]
    portfolio = _ranks(nets["portfolio"], portfolios)
    size = pl.Series(multiplier).unique().sort().to_numpy().searchsorted(multiplier)
    order = _sorting(bucket, name, label, slot, size, portfolio)

    new_row = _changes(bucket[order], name[order], label[order])
    terms = _Terms(
        bucket[order].astype(np.intp),
        new_row.cumsum() - 1,
        slot[order],
        multiplier[order],
        portfolio[order],
        nets["micros"].gather(order),
    )
    firsts = order[new_row]
    rows = zip(
        nets["name"].gather(firsts).to_list(),
        kinds["row_label"].gather(kind[firsts]).to_list(),
        strict=True,
    )
    buckets = kinds.unique("number").sort("number").select(*_BUCKET, "slots").iter_rows()
    return terms, _Legend(
        [
            (Bucket((risk_class, measure), name), slots)
            for risk_class, measure, name, slots in buckets
        ],
        np.fromiter(rows, object),
        kinds["row_weight"].to_numpy()[kind[firsts]],
    )


def _placed(kinds: pl.DataFrame, method: Method) -> pl.DataFrame:
    """With the placement of each, and its bucket's number."""
    placements = [placement_of(RiskFactor(**kind), method) for kind in kinds.iter_rows(named=True)]
    kinds = kinds.hstack(pl.DataFrame(placements, schema_overrides={"row_label": pl.Categorical()}))
    return kinds.with_columns(number=pl.struct(pl.col(_BUCKET).cast(pl.String)).rank("dense") - 1)


def _up_the_tree(terms: _Terms, lineages: Sequence[Sequence[int]]) -> Iterator[_Held]:
    """For each level of the tree, in order of term.

    A node's nets of one term lie together, so their sum is a step in the running total.
    """
    new_term = _changes(terms.row, terms.slot, terms.multiplier)
    running = pl.concat([pl.Series([0], dtype=pl.Int128), terms.micros.cum_sum()], rechunk=True)
    for depth in range(max(map(len, lineages))):
        above = np.array([nodes[depth] if depth < len(nodes) else -1 for nodes in lineages])
        node = above[terms.portfolio]
        net = np.flatnonzero(new_term | _changes(node))
        totals = running.gather(np.append(net, len(node)))
        micros = (totals[1:] - totals[:-1]).cast(pl.Float64).to_numpy()
        held = (node[net] >= 0) & (micros != 0)
        yield _Held(node[net[held]], net[held], micros[held] / MICROS)


def _split(held: _Held, starts: Indices) -> Iterator[_Held]:
    node, net, amount = held
    for first, end in pairwise(net.searchsorted(starts).tolist()):
        yield _Held(node[first:end], net[first:end], amount[first:end])


def _by_node(parts: Sequence[_Held]) -> _Held:
    node, net, amount = map(np.concatenate, zip(*parts, strict=True))
    order = _sorting(node)
    return _Held(node[order], net[order], amount[order])


def _batches(node: Indices, cells: int) -> Iterator[slice]:
    """The entries of as many whole nodes as fit in a stack, if each takes that many cells."""
    firsts = np.flatnonzero(_changes(node))[:: max(_STACK_CELLS // cells, 1)]
    return (slice(*bounds) for bounds in pairwise([*firsts, len(node)]))


def _ranks(column: pl.Series, ordered: Sequence[str] = ()) -> Codes:
    ranks = {text: n for n, text in enumerate(ordered or sorted(distinct(column).to_list()))}
    return looked_up(column, ranks.__getitem__, np.uint32)


def _sorting(*keys: NDArray[Any]) -> Indices:
    """The order by these whole numbers. In 16 bits or fewer, numpy sorts them in linear time."""
    return np.lexsort(
        [key.astype(np.min_scalar_type(key.max(initial=0))) for key in reversed(keys)]
    )


def _changes(*columns: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each row is the first, or differs from the one before it."""
    changes = np.ones(len(columns[0]), bool)
    changes[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return changes


def _compacted(numbers: Indices) -> tuple[Indices, Indices]:
    """As `np.unique` with its inverse, but without a sort."""
    above_least = numbers - (least := numbers.min())
    occurs = np.bincount(above_least) > 0
    return least + np.flatnonzero(occurs), (occurs.cumsum() - 1)[above_least]
