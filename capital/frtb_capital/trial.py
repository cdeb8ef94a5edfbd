"""Capital after a move, from the rows that it changes. The book stays as it is."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from frtb_capital.arithmetic.stand_in import StandIn
from frtb_capital.charges import capital_of as capital_of
from frtb_capital.charges import capital_of_book, is_one_book
from frtb_capital.limits import HALF_A_CENT
from frtb_capital.matrix import DIGITS_LOST, BucketMatrix
from frtb_capital.method import ChargeKey, Exposures, Floats, Row
from frtb_capital.move import Cells, Move
from frtb_capital.placer import Bucket
from frtb_capital.results import ByScenario, Tally
from frtb_capital.tree import Node, Tree, table_of

_EMPTY = BucketMatrix.of({})


class OpenRows:
    """Some rows of a bucket at some nodes, apart from the sums of all its other rows."""

    def __init__(
        self,
        tree: Tree,
        nodes: Sequence[Node],
        bucket: Bucket,
        rows: Mapping[Row, float],
        slots: int,
    ) -> None:
        self._model, self._name = model, name = tree.models[bucket.charge], bucket.name
        matrices = {n: e.matrices[bucket] for n, e in enumerate(nodes) if bucket in e.matrices}
        self.rows = dict(rows)
        if not model.adds_up(name) and (ties := set(map(model.tie, rows)) - {None}):
            for matrix in matrices.values():
                self.rows |= {row: own for row, own in matrix.weights() if model.tie(row) in ties}
        amounts = np.zeros((len(nodes), slots, len(self.rows)))
        partly_open = {n: m for n, m in matrices.items() if m.copy_rows(self.rows, amounts[n])}
        self._held = Exposures(amounts, list(self.rows), np.array(list(self.rows.values())))
        self._rest: Floats | None = None
        if partly_open:
            whole = (opened := model.sums(name, self._held)).copy()
            for n, matrix in partly_open.items():
                whole[n] = matrix.sums
            self._rest = rest = whole - opened
            doubtful = (np.abs(rest) < DIGITS_LOST * np.abs(whole)).sum(-1).tolist()
            for n, matrix in partly_open.items():
                if doubtful[n]:
                    rest[n] = model.sums(name, matrix.without(self.rows))

    def spread(self, change: Floats, rows: Collection[Row]) -> Floats:
        """A change to some of the rows, as a change to all."""
        if list(rows) == self._held.rows:
            return change
        columns = {row: n for n, row in enumerate(rows)}
        given = np.array([row in columns for row in self.rows], float)
        return change[..., [columns.get(row, 0) for row in self.rows]] * given

    def figures(self, change: Floats) -> Floats:
        """From ... by nodes by slots by rows, to ... by nodes by figures."""
        amounts, rows, weights = self._held
        sums = self._model.sums(self._name, Exposures(amounts + change, rows, weights))
        return self._model.summarise(self._name, sums if self._rest is None else sums + self._rest)


class Table(NamedTuple):
    """A charge's buckets at some nodes."""

    buckets: tuple[str, ...]
    figures: Floats  # ... by nodes by buckets by figures

    @classmethod
    def of(
        cls, tree: Tree, nodes: Sequence[Node], charge: ChargeKey, changed: Mapping[Bucket, Floats]
    ) -> "Table":
        """As they stand, but for those that are given."""
        buckets = tree.buckets_with(charge, changed)
        columns = {buckets.index(bucket.name): figures for bucket, figures in changed.items()}
        table = table_of(nodes, charge, len(buckets), next(iter(changed.values())).shape[-1])
        if any(isinstance(figures, StandIn) for figures in columns.values()):
            each = [columns.get(n, table[:, n]) for n in range(len(buckets))]
            return cls(buckets, np.stack(each, axis=-2))
        cases = {figures.shape[:-1] for figures in columns.values()}
        if cases != {table.shape[:1]}:
            table = np.broadcast_to(table, np.broadcast_shapes(*cases) + table.shape[1:]).copy()
        for n, figures in columns.items():
            table[..., n, :] = figures
        return cls(buckets, table)


class MovedBucket(NamedTuple):
    risk_class: str
    measure: str
    bucket: str
    before: ByScenario  # K_b, or DRC_b
    after: ByScenario

    @property
    def moved(self) -> bool:
        return any(abs(a - b) > HALF_A_CENT for a, b in zip(self.before, self.after, strict=True))


class Trial:
    def __init__(self, tree: Tree, move: Move) -> None:
        self._tree, self._move = tree, move
        nodes = tree.current(move.nodes)
        self._before = {node.path: node.standing() for node in nodes}
        self.after = {path: {**each.charges} for path, each in self._before.items()}
        self._tables: dict[ChargeKey, Table] = {}
        for charge, buckets in move.charges.items():
            self._tables[charge] = table = self._table(nodes, charge, buckets)
            capital = tree.aggregate(charge, *table)
            for charges, own in zip(self.after.values(), capital, strict=True):
                charges[charge] = own
        self._totals: dict[str, tuple[float, float]] = {}
        moves_one_book = is_one_book(move.charges)
        for node, (path, before) in zip(nodes, self._before.items(), strict=True):
            total = capital_of_book if moves_one_book and node.stood_in_one_book else capital_of
            self._totals[path] = before.total, total(self.after[path])

    def _table(
        self, nodes: Sequence[Node], charge: ChargeKey, buckets: Mapping[Bucket, Cells]
    ) -> Table:
        tree, move = self._tree, self._move
        if kernel := tree.kernels.get(charge):
            names = tree.buckets_with(charge, buckets)
            table = table_of(nodes, charge, len(names), kernel.figures)
            for bucket, cells in buckets.items():
                matrices, name = [node.matrices.get(bucket, _EMPTY) for node in nodes], bucket.name
                change = move.at_nodes(cells)
                kernel.compute_moved(name, matrices, cells, change, table, names.index(name))
            return Table(names, table)
        figures = {}
        for bucket, cells in buckets.items():
            rows = OpenRows(tree, nodes, bucket, cells.rows, cells.slots)
            figures[bucket] = rows.figures(rows.spread(move.at_nodes(cells), cells.rows))
        return Table.of(tree, nodes, charge, figures)

    @property
    def before(self) -> dict[str, Mapping[ChargeKey, Sequence[float]]]:
        return {path: each.charges for path, each in self._before.items()}

    def capital(self, path: str, risk_class: str = "") -> tuple[float, float]:
        """Before and after."""
        if not risk_class:
            return self._totals[path]
        before = self._before[path].charges
        return capital_of(before, risk_class), capital_of(self.after[path], risk_class)

    def gaps(self) -> str:
        """What the charges that it moves would lack at any of its nodes, in words."""
        lacks = {
            lack
            for charge, (buckets, figures) in self._tables.items()
            for lack in self._tree.models[charge].lacks(buckets, figures)
        }
        return in_words(lacks)

    def buckets(self) -> Iterator[tuple[str, MovedBucket]]:
        """Each bucket that the move touches, at each of its nodes."""
        for charge, table in self._tables.items():
            model = self._tree.models[charge]
            for path, after in zip(self._before, model.breakdown(*table)[..., :3], strict=True):
                before = np.zeros_like(after)
                if worked := self._before[path].worked.get(charge):
                    before[: len(worked.buckets)] = model.breakdown(*worked[:2])[:, :3]
                for _, name in self._move.charges[charge]:
                    n = table.buckets.index(name)
                    both = ByScenario(*before[n].tolist()), ByScenario(*after[n].tolist())
                    yield path, MovedBucket(*charge, name, *both)


def in_words(lacks: Collection[str]) -> str:
    return ", ".join(Tally(missing_data=tuple(sorted(lacks))).gaps()) if lacks else ""
