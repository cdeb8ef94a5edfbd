"""One bucket's matrix at one node, kept current cell by cell."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from frtb_capital.amounts import MICROS
from frtb_capital.method import Exposures, Floats, Row

# A cell is the exact sum of net x multiplier, with the multiplier in this fixed point. Floats are
# read from it and never added to, so no history of changes can leave a residue.
FIXED_POINT = 2**80
TO_UNITS = 1 / (FIXED_POINT * MICROS)
# If taking rows out of a sum leaves less than this part of it, the rest is summed again.
DIGITS_LOST = 1e-6
_NO_SUMS = np.zeros(0)

Integers = NDArray[np.object_]  # Python's, of any size


@dataclass(slots=True, eq=False)
class Cell:
    """As a key it is hashed by identity, which is quick. Two may stand for the same place."""

    row: Row
    slot: int
    slots: int
    row_weight: float


class BucketMatrix:
    __slots__ = ("_amounts", "_exact", "_index", "_row_weights", "_rows", "exposures", "sums")

    def __init__(self, rows: list[Row], weights: Floats, exact: Integers, amounts: Floats) -> None:
        """The arrays have a column for each row, and a last one that stays empty, for `take`."""
        self._rows, self._exact = rows, exact
        self._index: dict[Row, int] = {}
        self._use(amounts, weights)
        self.sums: Floats = _NO_SUMS  # the model's, as of the last recomputation

    def _indexed(self) -> dict[Row, int]:
        """The index is made when it is first needed. A start makes thousands of matrices."""
        if not self._index:
            self._index = dict(zip(self._rows, count()))
        return self._index

    @classmethod
    def of(cls, cells: Mapping[Cell, int]) -> Self:
        weights = {cell.row: cell.row_weight for cell in cells}
        shape = next((cell.slots for cell in cells), 1), len(weights) + 1
        zeros = np.zeros(shape, object), np.zeros(shape)
        (matrix := cls([*weights], np.array([*weights.values(), 0.0]), *zeros)).add(cells)
        return matrix

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, cells: Mapping[Cell, int]) -> None:
        index = self._indexed()
        for cell, change in cells.items():
            if (column := index.get(cell.row)) is None:
                column = self._append(cell.row, cell.row_weight)
            place = cell.slot, column
            self._exact[place] = amount = self._exact[place] + change
            self._amounts[place] = amount * TO_UNITS
            if not (amount or self._amounts[:, column].any()):
                self._remove(column)

    def index(self, row: Row) -> int | None:
        return self._indexed().get(row)

    def columns(self, rows: Iterable[Row]) -> list[int]:
        """For a row that it lacks, -1, which is always empty."""
        index = self._indexed()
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
        twin._index, twin._rows = self._index.copy(), self._rows.copy()
        del twin._exact
        twin._use(self._amounts.copy(), self._row_weights.copy())
        return twin

    def _use(self, amounts: Floats, row_weights: Floats) -> None:
        self._amounts, self._row_weights = amounts, row_weights
        self.exposures = Exposures(amounts, self._rows, row_weights)

    def _append(self, row: Row, weight: float) -> int:
        index = self._index[row] = len(self._rows)
        if index == len(self._row_weights) - 1:
            width = index + 4 + index // 4
            self._exact = _widened(self._exact, width)
            self._use(_widened(self._amounts, width), _widened(self._row_weights, width))
        self._rows.append(row)
        self._row_weights[index] = weight
        return index

    def _remove(self, index: int) -> None:
        """The last row takes the place of the empty one."""
        last, emptied = len(self._rows) - 1, self._rows[index]
        self._index[self._rows[last]] = index
        self._rows[index] = self._rows[last]
        self._row_weights[index] = self._row_weights[last]
        for cells in self._exact, self._amounts:
            cells[:, index] = cells[:, last]
            cells[:, last] = 0
        del self._index[emptied], self._rows[last]


def _widened(array: NDArray[Any], width: int) -> NDArray[Any]:
    wider = np.zeros((*array.shape[:-1], width), array.dtype)
    wider[..., : array.shape[-1]] = array
    return wider
