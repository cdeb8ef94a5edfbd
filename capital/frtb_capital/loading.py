"""Filling a new live book from a table of nets. Its cells are those that `apply` would give."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from frtb_capital.factors import RiskFactor
from frtb_capital.grouping import Indices, groups_of, looked_up
from frtb_capital.matrix import FIXED_POINT, TO_UNITS, BucketMatrix, Integers
from frtb_capital.method import Floats
from frtb_capital.placer import Bucket, Holding, Placer
from frtb_capital.snapshot import in_books, marked_rows
from frtb_capital.tree import Node, Tree

Objects = NDArray[np.object_]

_PLACING = [name for name in RiskFactor._fields if name not in ("name", "end_date", "currency")]


class _Places(NamedTuple):
    """Each array has an element for each distinct risk factor."""

    buckets: list[Bucket]
    bucket: Indices
    row: Objects
    row_number: Indices  # the same for the same row of a bucket, and rising with the bucket
    row_weight: Floats
    slot: Indices
    slots: Indices
    multiplier: Integers


class _Cells(NamedTuple):
    node: Indices
    factor: Indices  # any one of those in the cell
    exact: Integers
    amount: Floats

    def at(self, which: NDArray[Any]) -> "_Cells":
        return _Cells._make(column[which] for column in self)


class _Loaded(Holding):
    """Its fields are made when they are first read, which spares a start a quarter of its time."""

    __slots__ = ("_makers", "_number")

    def __init__(self, makers: Mapping[str, Callable[[int], object]], number: int) -> None:
        self._makers, self._number = makers, number

    def __getattr__(self, name: str) -> Any:
        if name not in Holding.__match_args__:
            raise AttributeError(name)
        setattr(self, name, field := self._makers[name](self._number))
        return field


def plain_and_other(nets: pl.DataFrame, placer: Placer) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The others are counts, transfers, zeros and amounts without a rate."""
    has_worth = pl.col("currency").is_in(list(placer.worth)) & (pl.col("micros") != 0)
    is_plain = nets.select(has_worth & ~marked_rows(nets)).to_series()
    return in_books(nets.filter(is_plain), placer.method.rules), nets.filter(~is_plain)


def fill(tree: Tree, nets: pl.DataFrame, placer: Placer) -> dict[RiskFactor, Holding]:
    if nets.is_empty():
        return {}
    keys, factor = groups_of(nets.select(RiskFactor._fields).rechunk())
    columns = {name: looked_up(keys[name], str, object).tolist() for name in keys.columns}
    places = _places(keys, columns["name"], placer)
    numbers: dict[str, int] = {}
    node = looked_up(nets["portfolio"], partial(_number_node, tree, numbers), np.intp)
    micros = _integers(nets["micros"])
    exact = micros * places.multiplier[factor]
    nodes = [tree.nodes[path] for path in numbers]
    _fill_levels(tree, nodes, _Cells(node, factor.astype(np.intp), exact, _units(exact)), places)

    factors = [*map(partial(tuple.__new__, RiskFactor), zip(*columns.values(), strict=True))]
    order, bounds = np.argsort(factor), np.append(0, np.cumsum(np.bincount(factor)))

    def nets_of(number: int) -> dict[str, int]:
        own = order[bounds[number] : bounds[number + 1]].tolist()
        return {nodes[node[n]].path: micros[n] for n in own}

    makers = {"spot": lambda number: placer.spot(factors[number]), "nets": nets_of}
    return dict(zip(factors, map(_Loaded, repeat(makers), count()), strict=False))


def _number_node(tree: Tree, numbers: dict[str, int], portfolio: str) -> int:
    for node in tree.lineage(portfolio):
        node.capital = None
        numbers.setdefault(node.path, len(numbers))
    return numbers[portfolio]


def _places(keys: pl.DataFrame, names: Sequence[str], placer: Placer) -> _Places:
    """As `Placer.spot`, which is asked only once for all names, dates and currencies."""
    kinds, kind = groups_of(keys.select(_PLACING))
    found = [placer.place(RiskFactor(**each)) for each in kinds.iter_rows(named=True)]
    buckets, placements = zip(*found, strict=True)
    slot, slots, weight, labels, row_weight = zip(*placements, strict=True)

    def spread(by_kind: Iterable[Any], dtype: type) -> NDArray[Any]:
        return np.fromiter(by_kind, dtype)[kind]

    worth = looked_up(keys["currency"], placer.worth.__getitem__, float)
    scale = looked_up(keys["end_date"], placer.method.maturity_scale, float)
    multiplier = spread(weight, float) * worth * scale * float(FIXED_POINT)
    multipliers, which = np.unique(multiplier, return_inverse=True)
    bucket, label = spread(_numbered(buckets), np.intp), spread(_numbered(labels), np.intp)
    name = keys["name"].to_physical().to_numpy().astype(np.intp)
    return _Places(
        buckets=[*dict.fromkeys(buckets)],
        bucket=bucket,
        row=_objects(zip(names, spread(labels, object).tolist(), strict=True)),
        row_number=np.unique(_combined(bucket, name, label), return_inverse=True)[1],
        row_weight=spread(row_weight, float),
        slot=spread(slot, np.intp),
        slots=spread(slots, np.intp),
        multiplier=_objects(map(int, multipliers.tolist()))[which],
    )


def _fill_levels(tree: Tree, nodes: Sequence[Node], own: _Cells, places: _Places) -> None:
    """From the deepest up. A node has its own nets, and the cells of its children."""
    numbers = {node: number for number, node in enumerate(nodes)}
    lineages = [tree.lineage(node.path) for node in nodes]
    depth = np.array([*map(len, lineages)])
    parent = np.array([numbers[lineage[-2:][0]] for lineage in lineages])
    cells = own.at(np.empty(0, np.intp))
    for level in range(depth.max(), 0, -1):
        cells = cells._replace(node=parent[cells.node])
        if (here := depth[own.node] == level).any():
            cells = _Cells._make(map(np.concatenate, zip(cells, own.at(here), strict=True)))
        if len(cells.node):
            _make_matrices(nodes, cells := _summed(cells, places), places)


def _summed(cells: _Cells, places: _Places) -> _Cells:
    """Sorted by node, bucket, row and slot, and without those that come to nothing."""
    key = _combined(cells.node, places.row_number[cells.factor], places.slot[cells.factor])
    order = np.argsort(key)
    starts = np.flatnonzero(_begins(key[order]))
    sums, sizes = cells.at(order[starts]), np.diff(starts, append=len(key))
    if (shared := sizes > 1).any():
        parts = cells.exact[order[np.repeat(shared, sizes)]]
        added = np.add.reduceat(parts, np.cumsum(sizes[shared]) - sizes[shared])
        sums.exact[shared], sums.amount[shared] = added, _units(added)
    return sums if sums.amount.all() else sums.at(sums.amount != 0)


def _make_matrices(nodes: Sequence[Node], cells: _Cells, places: _Places) -> None:
    """They are cut from one array, in which they lie end to end."""
    node, factor = cells.node, cells.factor
    begins_row = _begins(node) | _begins(places.row_number[factor])
    begins_matrix = _begins(node) | _begins(places.bucket[factor])
    row, matrix = np.cumsum(begins_row) - 1, np.cumsum(begins_matrix) - 1  # of each cell
    first_row = np.append(row[begins_matrix], np.count_nonzero(begins_row))
    width = np.diff(first_row) + 1
    offset = np.append(0, np.cumsum(width * places.slots[factor[begins_matrix]]))
    where = offset[matrix] + places.slot[factor] * width[matrix] + row - first_row[matrix]
    exact, amounts = np.zeros(offset[-1], object), np.zeros(offset[-1])
    exact[where], amounts[where] = cells.exact, cells.amount
    rows = places.row[factor[begins_row]].tolist()
    weights = np.insert(places.row_weight[factor[begins_row]], first_row[1:], 0.0)

    owners = node[begins_matrix].tolist(), places.bucket[factor[begins_matrix]].tolist()
    spans = zip(*owners, pairwise(first_row.tolist()), pairwise(offset.tolist()), strict=True)
    for n, (owner, bucket, (first, last), (start, stop)) in enumerate(spans):
        shape = -1, last - first + 1
        arrays = exact[start:stop].reshape(shape), amounts[start:stop].reshape(shape)
        made = BucketMatrix(rows[first:last], weights[first + n : last + n + 1], *arrays)
        nodes[owner].matrices[places.buckets[bucket]] = made
        nodes[owner].dirty.add(places.buckets[bucket])


def _integers(micros: pl.Series) -> Integers:
    """Much quicker if all fit in 64 bits."""
    fitting = micros.cast(pl.Int64, strict=False)
    return _objects(micros.to_list()) if fitting.has_nulls() else fitting.to_numpy().astype(object)


def _units(exact: Integers) -> Floats:
    return exact.astype(float) * TO_UNITS


def _begins(keys: Indices) -> NDArray[np.bool_]:
    """Where a run of equal keys does. None is negative."""
    return np.asarray(np.diff(keys, prepend=-1) != 0)


def _combined(*columns: Indices) -> Indices:
    """One number that sorts as the columns do."""
    return np.asarray(np.ravel_multi_index(columns, [column.max() + 1 for column in columns]))


def _numbered(items: Iterable[Any]) -> list[int]:
    numbers: dict[Any, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _objects(items: Iterable[Any]) -> Objects:
    return np.fromiter(items, object)
