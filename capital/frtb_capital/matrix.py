"""One bucket's matrix at one node, kept current cell by cell."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from itertools import count

import numpy as np

from frtb_capital.amounts import MICROS
from frtb_capital.method import Exposures, Floats, Row

# A cell is the exact sum of net x multiplier, with the multiplier in this fixed point. Floats are
# read from it and never added to, so no history of changes can leave a residue.
FIXED_POINT = 2**80
TO_UNITS = 1 / (FIXED_POINT * MICROS)
# If taking rows out of a sum leaves less than this part of it, the rest is summed again.
DIGITS_LOST = 1e-6
_NO_SUMS = np.zeros(0)

Cell = tuple[Row, int, float]  # a row, a slot, and the row's weight


class BucketMatrix:
    __slots__ = ("_amounts", "_exact", "_index", "_row_weights", "_rows", "exposures", "sums")

    def __init__(self, slots: int, cells: Mapping[Cell, int]) -> None:
        self._exact = exact = {cell: amount for cell, amount in cells.items() if amount}
        weights = {row: weight for row, _, weight in exact}
        self._rows = list(weights)
        self._index = index = dict(zip(weights, count()))
        width = len(weights) + 1  # the last column stays empty, for `take`
        amounts = np.zeros((slots, width))
        places = [slot * width + index[row] for row, slot, _ in exact]
        amounts.put(places, [amount * TO_UNITS for amount in exact.values()])
        self._use(amounts, np.array([*weights.values(), 0.0]))
        self.sums: Floats = _NO_SUMS  # the model's, as of the last recomputation

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, cells: Mapping[Cell, int]) -> None:
        exact, index = self._exact, self._index
        for cell, change in cells.items():
            row, slot, weight = cell
            if (column := index.get(row)) is None:
                column = self._append(row, weight)
            exact[cell] = amount = exact.get(cell, 0) + change
            self._amounts[slot, column] = amount * TO_UNITS
            if not amount:
                del exact[cell]
                if not self._amounts[:, column].any():
                    self._remove(column)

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
        twin._index, twin._rows, twin._exact = self._index.copy(), self._rows.copy(), {}
        twin._use(self._amounts.copy(), self._row_weights.copy())
        return twin

    def _use(self, amounts: Floats, row_weights: Floats) -> None:
        self._amounts, self._row_weights = amounts, row_weights
        self.exposures = Exposures(amounts, self._rows, row_weights)

    def _append(self, row: Row, weight: float) -> int:
        index = self._index[row] = len(self._rows)
        if index == len(self._row_weights) - 1:
            width = index + 4 + index // 4
            amounts, weights = np.zeros((len(self._amounts), width)), np.zeros(width)
            amounts[:, : index + 1], weights[: index + 1] = self._amounts, self._row_weights
            self._use(amounts, weights)
        self._rows.append(row)
        self._row_weights[index] = weight
        return index

    def _remove(self, index: int) -> None:
        """The last row takes the place of the empty one."""
        last, emptied = len(self._rows) - 1, self._rows[index]
        self._index[self._rows[last]] = index
        self._rows[index] = self._rows[last]
        self._amounts[:, index] = self._amounts[:, last]
        self._row_weights[index] = self._row_weights[last]
        self._amounts[:, last] = 0.0
        del self._index[emptied], self._rows[last]
