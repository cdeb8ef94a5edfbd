"""The nodes of the portfolio tree, and bringing their charges up to date."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from frtb_capital.charges import Worked, capital_of, is_one_book
from frtb_capital.factors import RiskFactor
from frtb_capital.matrix import BucketMatrix, Cell
from frtb_capital.method import ChargeKey, ChargeModel, Floats
from frtb_capital.placer import Bucket
from frtb_capital.portfolio import FIRM, lineage
from frtb_capital.results import NodeCapital

if TYPE_CHECKING:
    from frtb_capital.kernels import Kernel

Changes = dict[Bucket, dict[Cell, int]]

_dirty = attrgetter("dirty")


class Standing(NamedTuple):
    """A node's charges at one moment."""

    worked: Mapping[ChargeKey, Worked]
    charges: Mapping[ChargeKey, Sequence[float]]
    total: float


@dataclass(slots=True, eq=False)
class Node:
    path: str
    matrices: dict[Bucket, BucketMatrix] = field(default_factory=dict)
    dirty: set[Bucket] = field(default_factory=set)
    put_off: Changes = field(default_factory=dict)  # not in the matrices yet, and so dirty
    worked: dict[ChargeKey, Worked] = field(default_factory=dict)
    counts: dict[RiskFactor, int] = field(default_factory=dict)
    nets_without_rate: dict[str, int] = field(default_factory=dict)
    capital: NodeCapital | None = None
    stood: Standing | None = None
    stood_in_one_book: bool = False

    def add(self, changes: Changes) -> None:
        for bucket, cells in changes.items():
            if (matrix := self.matrices.get(bucket)) is None:
                self.matrices[bucket] = BucketMatrix.of(cells)
            else:
                matrix.add(cells)

    def catch_up(self) -> None:
        self.add(self.put_off)
        self.put_off = {}

    def standing(self) -> Standing:
        if self.stood is None:
            own = self.charges()
            self.stood = Standing(self.worked.copy(), own, capital_of(own))
            self.stood_in_one_book = is_one_book(own)
        return self.stood

    def charges(self) -> dict[ChargeKey, Sequence[float]]:
        return {key: worked.capital for key, worked in self.worked.items()}


class Tree:
    def __init__(self, models: Mapping[ChargeKey, ChargeModel]) -> None:
        self.models = models
        self.can_lack = any(model.can_lack for model in models.values())
        self.kernels: Mapping[ChargeKey, Kernel] = {}
        self.nodes = {FIRM: Node(FIRM)}
        self._lineages: dict[str, list[Node]] = {}
        self.recomputed = 0  # buckets, each node's counted
        # Each charge's buckets as they first appeared. All nodes use this order, so that they can
        # be computed together.
        self.buckets: dict[ChargeKey, tuple[str, ...]] = dict.fromkeys(models, ())

    def lineage(self, portfolio: str) -> list[Node]:
        """From the firm down. A node appears when it is first asked for here."""
        if (nodes := self._lineages.get(portfolio)) is None:
            nodes = [self.nodes.setdefault(path, Node(path)) for path in lineage(portfolio)]
            self._lineages[portfolio] = nodes
        return nodes

    def current(self, paths: Iterable[str]) -> list[Node]:
        """The nodes, up to date. One that has never held a trade is empty."""
        nodes = [self.nodes.get(path) or Node(path) for path in paths]
        if not any(map(_dirty, nodes)):
            return nodes
        dirty: dict[ChargeKey, dict[Bucket, list[Node]]] = defaultdict(lambda: defaultdict(list))
        for node in nodes:
            if node.put_off:
                node.catch_up()
            for bucket in node.dirty:
                dirty[bucket.charge][bucket].append(node)
                node.stood = None
            self.recomputed += len(node.dirty)
            node.dirty.clear()
        for charge, buckets in dirty.items():
            self._recompute(charge, buckets)
        return nodes

    def use(self, models: Mapping[ChargeKey, ChargeModel]) -> None:
        """Other formulas for the same cells."""
        self.models, self.buckets = models, dict.fromkeys(models, ())
        self.can_lack = any(model.can_lack for model in models.values())
        for node in self.nodes.values():
            node.catch_up()
            node.worked, node.dirty, node.stood = {}, set(node.matrices), None
        if self.kernels:
            self.compile()

    def compile(self) -> None:
        from frtb_capital.kernels import kernels_for  # which is slow

        self.kernels = kernels_for(self.models)

    def copy(self, paths: Iterable[str]) -> "Tree":
        """Those nodes as they are now, only to be read."""
        copy = Tree(self.models)
        for node in self.current(paths):
            matrices = {bucket: matrix.frozen() for bucket, matrix in node.matrices.items()}
            copy.nodes[node.path] = Node(node.path, matrices, worked=dict(node.worked))
        copy.buckets, copy.kernels = dict(self.buckets), self.kernels
        return copy

    def buckets_with(self, charge: ChargeKey, others: Iterable[Bucket]) -> tuple[str, ...]:
        known = self.buckets[charge]
        new = [name for _, name in others if name not in known]
        return known + tuple(sorted(new)) if new else known

    def aggregate(
        self, charge: ChargeKey, buckets: tuple[str, ...], table: Floats
    ) -> list[list[float]]:
        """Each node's charge, by scenario."""
        return (self.kernels.get(charge) or self.models[charge]).aggregate(buckets, table).tolist()

    def _recompute(self, charge: ChargeKey, dirty: Mapping[Bucket, list[Node]]) -> None:
        self.buckets[charge] = names = self.buckets_with(charge, dirty)
        nodes = list(dict.fromkeys(chain.from_iterable(dirty.values())))
        rows = {node: row for row, node in enumerate(nodes)}
        if kernel := self.kernels.get(charge):
            table = table_of(nodes, charge, len(names), kernel.figures)
            for bucket, holders in dirty.items():
                column = names.index(name := bucket.name)
                for node in holders:
                    kernel.compute(name, node.matrices[bucket], table, rows[node], column)
        else:
            figures = {each: self._summarise(each, holders) for each, holders in dirty.items()}
            table = table_of(nodes, charge, len(names), next(iter(figures.values())).shape[-1])
            for bucket, holders in dirty.items():
                table[[rows[node] for node in holders], names.index(bucket.name)] = figures[bucket]
        held = [node.worked[charge].held if charge in node.worked else () for node in nodes]
        for bucket, holders in dirty.items():
            for node in holders:
                if not node.matrices[bucket]:
                    held[rows[node]] = {*held[rows[node]]} - {bucket.name}
                    del node.matrices[bucket]
                elif bucket.name not in held[rows[node]]:
                    held[rows[node]] = {*held[rows[node]], bucket.name}
        capitals = self.aggregate(charge, names, table)
        for node, own, holds, capital in zip(nodes, table, held, capitals, strict=True):
            is_new = charge not in node.worked
            node.worked[charge] = Worked(names, own.copy(), holds, capital)
            if not holds:
                del node.worked[charge]
            elif is_new:  # one order, so that their sum does not depend on which came first
                node.worked = {key: node.worked[key] for key in self.models if key in node.worked}

    def _summarise(self, bucket: Bucket, nodes: Iterable[Node]) -> Floats:
        model, matrices = self.models[bucket.charge], [node.matrices[bucket] for node in nodes]
        for matrix in matrices:
            matrix.sums = model.sums(bucket.name, matrix.exposures)
        return model.summarise(bucket.name, np.array([matrix.sums for matrix in matrices]))


def table_of(nodes: Sequence[Node], charge: ChargeKey, buckets: int, figures: int) -> Floats:
    """Nodes by buckets by figures."""
    each = [node.worked.get(charge) for node in nodes]
    whole = [worked.figures for worked in each if worked and len(worked.buckets) == buckets]
    if len(whole) == len(nodes):
        return np.array(whole)
    table = np.zeros((len(nodes), buckets, figures))
    for row, worked in enumerate(each):
        if worked:
            table[row, : len(worked.buckets)] = worked.figures
    return table
