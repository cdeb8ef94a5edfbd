"""One bucket's matrix at one node, kept current cell by cell."""

from collections.abc import Iterable, Iterator
from copy import copy

import numpy as np

from frtb_capital.amounts import MICROS
from frtb_capital.method import Exposures, Floats, Placement, Row

# A cell is the exact sum of net x multiplier, with the multiplier in this fixed point. Floats are
# read from it and never added to, so no history of changes can leave a residue.
FIXED_POINT = 2**80
TO_UNITS = 1 / (FIXED_POINT * MICROS)
# If taking rows out of a sum leaves less than this part of it, the rest is summed again.
DIGITS_LOST = 1e-6


class BucketMatrix:
    __slots__ = ("_amounts", "_exact", "_index", "_row_weights", "_rows", "exposures", "sums")

    def __init__(self, slots: int) -> None:
        self._index: dict[Row, int] = {}
        self._rows: list[Row] = []
        self._exact: list[list[int]] = []
        self._use(np.zeros((slots, 1)), np.zeros(1))
        self.sums: Floats  # the model's, as of the last recomputation

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, row: Row, placement: Placement, change: int) -> None:
        index = self._index.get(row)
        if index is None:
            index = self._append(row, placement)
        cells, slot = self._exact[index], placement.slot
        cells[slot] = exact = cells[slot] + change
        self._amounts[slot, index] = exact * TO_UNITS
        if not exact and not any(cells):
            self._remove(index)

    def index(self, row: Row) -> int | None:
        return self._index.get(row)

    def columns(self, rows: Iterable[Row]) -> list[int]:
        """For a row that it lacks, -1, which is always empty."""
        index = self._index
        return [index.get(row, -1) for row in rows]

    def weights(self) -> Iterator[tuple[Row, float]]:
        return zip(self._rows, self._row_weights.tolist(), strict=False)

    def take(self, rows: Iterable[Row]) -> Floats:
        """Slots by those rows, with zeros for any that it lacks."""
        return self._amounts.take(self.columns(rows), axis=1)

    def copy_rows(self, rows: Iterable[Row], into: Floats) -> int:
        """As `take`, into an array of zeros. Returns how many other rows it has."""
        columns = self.columns(rows)
        if held := len(columns) - columns.count(-1):
            self._amounts.take(columns, 1, into, "wrap")
        return len(self._rows) - held

    def without(self, rows: Iterable[Row]) -> Exposures:
        amounts = self._amounts.copy()
        amounts[:, self.columns(rows)] = 0.0
        return self.exposures._replace(amounts=amounts)

    def frozen(self) -> "BucketMatrix":
        """A copy to read from."""
        twin = copy(self)
        twin._index, twin._rows, twin._exact = self._index.copy(), self._rows.copy(), []
        twin._use(self._amounts.copy(), self._row_weights.copy())
        return twin

    def _use(self, amounts: Floats, row_weights: Floats) -> None:
        self._amounts, self._row_weights = amounts, row_weights
        self.exposures = Exposures(amounts, self._rows, row_weights)

    def _append(self, row: Row, placement: Placement) -> int:
        index = self._index[row] = len(self._rows)
        if index == len(self._row_weights) - 1:  # the last one stays empty, for `take`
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
