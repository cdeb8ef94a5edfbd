"""The nodes of the portfolio tree, and bringing their charges up to date."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from frtb_capital.charges import Worked
from frtb_capital.factors import RiskFactor
from frtb_capital.matrix import BucketMatrix
from frtb_capital.method import ChargeKey, ChargeModel, Floats
from frtb_capital.placer import Bucket
from frtb_capital.portfolio import FIRM
from frtb_capital.results import NodeCapital


@dataclass(slots=True, eq=False)
class Node:
    path: str
    matrices: dict[Bucket, BucketMatrix] = field(default_factory=dict)
    dirty: set[Bucket] = field(default_factory=set)
    worked: dict[ChargeKey, Worked] = field(default_factory=dict)
    counts: dict[RiskFactor, int] = field(default_factory=dict)
    nets_without_rate: dict[str, int] = field(default_factory=dict)
    capital: NodeCapital | None = None

    def charges(self) -> dict[ChargeKey, Sequence[float]]:
        return {key: worked.capital for key, worked in self.worked.items()}


class Tree:
    def __init__(self, models: Mapping[ChargeKey, ChargeModel]) -> None:
        self.models = models
        self.nodes = {FIRM: Node(FIRM)}
        self.recomputed = 0  # buckets, each node's counted
        # Each charge's buckets as they first appeared. All nodes use this order, so that they can
        # be computed together.
        self.buckets: dict[ChargeKey, tuple[str, ...]] = dict.fromkeys(models, ())

    def current(self, paths: Iterable[str]) -> list[Node]:
        """The nodes, up to date. One that has never held a trade is empty."""
        nodes = [self.nodes.get(path) or Node(path) for path in paths]
        dirty: dict[ChargeKey, dict[Bucket, list[Node]]] = defaultdict(lambda: defaultdict(list))
        for node in nodes:
            for bucket in node.dirty:
                dirty[bucket.charge][bucket].append(node)
            self.recomputed += len(node.dirty)
            node.dirty.clear()
        for charge, buckets in dirty.items():
            self._recompute(charge, buckets)
        return nodes

    def use(self, models: Mapping[ChargeKey, ChargeModel]) -> None:
        """Other formulas for the same cells."""
        self.models, self.buckets = models, dict.fromkeys(models, ())
        for node in self.nodes.values():
            node.worked, node.dirty = {}, set(node.matrices)

    def copy(self, paths: Iterable[str]) -> "Tree":
        """Those nodes as they are now, only to be read."""
        copy = Tree(self.models)
        for node in self.current(paths):
            matrices = {bucket: matrix.frozen() for bucket, matrix in node.matrices.items()}
            copy.nodes[node.path] = Node(node.path, matrices, worked=dict(node.worked))
        copy.buckets = dict(self.buckets)
        return copy

    def buckets_with(self, charge: ChargeKey, others: Iterable[Bucket]) -> tuple[str, ...]:
        known = self.buckets[charge]
        return known + tuple(sorted(name for _, name in others if name not in known))

    def _recompute(self, charge: ChargeKey, dirty: Mapping[Bucket, list[Node]]) -> None:
        model = self.models[charge]
        self.buckets[charge] = names = self.buckets_with(charge, dirty)
        nodes = list(dict.fromkeys(chain.from_iterable(dirty.values())))
        figures = {bucket: self._summarise(bucket, holders) for bucket, holders in dirty.items()}
        table = table_of(nodes, charge, len(names), next(iter(figures.values())).shape[-1])
        rows = {node: row for row, node in enumerate(nodes)}
        held = [set(node.worked[charge].held if charge in node.worked else ()) for node in nodes]
        for bucket, holders in dirty.items():
            column = names.index(bucket.name)
            for node, own in zip(holders, figures[bucket], strict=True):
                table[rows[node], column] = own
                if node.matrices[bucket]:
                    held[rows[node]].add(bucket.name)
                else:
                    held[rows[node]].discard(bucket.name)
                    del node.matrices[bucket]
        capital = model.aggregate(names, table).tolist()
        for node, row in rows.items():
            if held[row]:
                node.worked[charge] = Worked(names, table[row].copy(), held[row], capital[row])
            else:
                node.worked.pop(charge, None)

    def _summarise(self, bucket: Bucket, nodes: Iterable[Node]) -> Floats:
        model, matrices = self.models[bucket.charge], [node.matrices[bucket] for node in nodes]
        for matrix in matrices:
            matrix.sums = model.sums(bucket.name, matrix.exposures)
        return model.summarise(bucket.name, np.array([matrix.sums for matrix in matrices]))


def table_of(nodes: Sequence[Node], charge: ChargeKey, buckets: int, figures: int) -> Floats:
    """Nodes by buckets by figures."""
    table = np.zeros((len(nodes), buckets, figures))
    for row, node in enumerate(nodes):
        if worked := node.worked.get(charge):
            table[row, : len(worked.buckets)] = worked.figures
    return table
