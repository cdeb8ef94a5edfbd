"""Changes to cells, gathered by portfolio and then passed up the tree."""

from collections import defaultdict

from frtb_capital.matrix import BucketMatrix, Cell
from frtb_capital.placer import Bucket, Spot
from frtb_capital.tree import Tree


class Cascade:
    """A parent takes the sum of its children's changes, so it meets each cell only once."""

    def __init__(self) -> None:
        self._due: dict[str, dict[Bucket, dict[Cell, int]]] = defaultdict(dict)
        self._slots: dict[Bucket, int] = {}

    def add(self, portfolio: str, spot: Spot, change: int) -> None:
        due, bucket, cell = self._due[portfolio], spot.bucket, spot.cell
        if (cells := due.get(bucket)) is None:
            due[bucket], self._slots[bucket] = {cell: change}, spot.placement.slots
        else:
            cells[cell] = cells.get(cell, 0) + change

    def pour(self, tree: Tree) -> None:
        paths = {path: tree.lineage(path) for path in self._due}
        parents = {
            node: nodes[level - 1] if level else None
            for nodes in paths.values()
            for level, node in enumerate(nodes)
        }
        for node in reversed(parents):  # each came after its parent
            due = self._due.pop(node.path)
            node.dirty.update(due)
            for bucket, cells in due.items():
                if (matrix := node.matrices.get(bucket)) is None:
                    node.matrices[bucket] = BucketMatrix.of(self._slots[bucket], cells)
                else:
                    matrix.add(cells)
            if parent := parents[node]:
                _merge(self._due.setdefault(parent.path, due), due)


def _merge(into: dict[Bucket, dict[Cell, int]], due: dict[Bucket, dict[Cell, int]]) -> None:
    if into is not due:
        for bucket, cells in due.items():
            if (sums := into.setdefault(bucket, cells)) is not cells:
                for cell, change in cells.items():
                    sums[cell] = sums.get(cell, 0) + change
