"""One bucket's matrix at one node, kept current cell by cell."""

import numpy as np

from frtb_capital.amounts import MICROS
from frtb_capital.method import Exposures, Floats, Placement

# A cell is the exact sum of net x multiplier, with the multiplier in this fixed point. Floats are
# read from it and never added to, so no history of changes can leave a residue.
FIXED_POINT = 2**80
_TO_UNITS = 1 / (FIXED_POINT * MICROS)


class BucketMatrix:
    __slots__ = ("_amounts", "_exact", "_index", "_row_weights", "_rows", "exposures")

    def __init__(self, slots: int) -> None:
        self._index: dict[tuple[str, str], int] = {}
        self._rows: list[tuple[str, str]] = []
        self._exact: list[list[int]] = []
        self._use(np.zeros((slots, 1)), np.zeros(1))

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, row: tuple[str, str], placement: Placement, change: int) -> None:
        index = self._index.get(row)
        if index is None:
            index = self._append(row, placement)
        cells, slot = self._exact[index], placement.slot
        cells[slot] = exact = cells[slot] + change
        self._amounts[slot, index] = exact * _TO_UNITS
        if not exact and not any(cells):
            self._remove(index)

    def _use(self, amounts: Floats, row_weights: Floats) -> None:
        self._amounts, self._row_weights = amounts, row_weights
        self.exposures = Exposures(amounts, self._rows, row_weights)

    def _append(self, row: tuple[str, str], placement: Placement) -> int:
        index = self._index[row] = len(self._rows)
        if index == len(self._row_weights):
            spare = np.zeros((placement.slots, 3 + index // 4))
            self._use(np.hstack([self._amounts, spare]), np.hstack([self._row_weights, spare[0]]))
        self._rows.append(row)
        self._exact.append([0] * placement.slots)
        self._row_weights[index] = placement.row_weight
        return index

    def _remove(self, index: int) -> None:
        """The last row takes the place of the empty one."""
        last, emptied = len(self._rows) - 1, self._rows[index]
        self._index[self._rows[last]] = index
        self._rows[index], self._exact[index] = self._rows[last], self._exact[last]
        self._amounts[:, index] = self._amounts[:, last]
        self._row_weights[index] = self._row_weights[last]
        self._amounts[:, last] = 0.0
        del self._index[emptied], self._rows[last], self._exact[last]
