"""Changes to cells, gathered by portfolio and then passed up the tree."""

from collections import defaultdict

from frtb_capital.placer import Spot
from frtb_capital.tree import Changes, Tree

# In a bulk load the same cells change again and again, at nodes whose figure no one asks for.
_BULK_CHANGES = 5_000
_PUT_OFF_MAX = 20_000  # cells of a node, which bounds the wait of whoever asks next


class Cascade:
    """A parent takes the sum of its children's changes, so it meets each cell only once."""

    def __init__(self) -> None:
        self._due: dict[str, Changes] = defaultdict(dict)

    def add(self, portfolio: str, spot: Spot, change: int) -> None:
        due, bucket, cell = self._due[portfolio], spot.bucket, spot.cell
        if (cells := due.get(bucket)) is None:
            due[bucket] = {cell: change}
        else:
            cells[cell] = cells.get(cell, 0) + change

    def pour(self, tree: Tree) -> None:
        is_bulk = sum(map(_size, self._due.values())) >= _BULK_CHANGES
        paths = {path: tree.lineage(path) for path in self._due}
        parents = {
            node: nodes[level - 1] if level else None
            for nodes in paths.values()
            for level, node in enumerate(nodes)
        }
        for node in reversed(parents):  # each came after its parent
            due = self._due.pop(node.path)
            node.dirty.update(due)
            if is_bulk and parents[node]:
                _merge(node.put_off, due, copy=True)
                if _size(node.put_off) > _PUT_OFF_MAX:
                    node.catch_up()
            else:
                node.add(due)
            if parent := parents[node]:
                _merge(self._due.setdefault(parent.path, due), due)


def _size(changes: Changes) -> int:
    return sum(map(len, changes.values()))


def _merge(into: Changes, due: Changes, copy: bool = False) -> None:
    for bucket, cells in due.items() if into is not due else ():
        if (sums := into.get(bucket)) is None:
            into[bucket] = cells.copy() if copy else cells
        else:
            for cell, change in cells.items():
                sums[cell] = sums.get(cell, 0) + change
