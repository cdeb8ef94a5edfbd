"""Grouping and looking up by the codes of categories.

A book is grouped by up to ten columns, which Polars does by encoding each row. A hash table of
their codes, filled and checked a column at a time, takes under half the time and the memory.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.uint32]

_MULTIPLIER = 0x9E3779B1  # odd, and 2**32 over the golden ratio
_CHUNK_ROWS = 2**15  # so that the arrays on the way stay in the processor's cache
_HALF = 32  # bits. So two billion halves of 64-bit amounts can be added without overflow.


class Groups(NamedTuple):
    """Their order means nothing, and can differ between runs."""

    keys: pl.DataFrame  # a row for each group
    number: Codes  # of each row's group

    def sums(self, amounts: pl.Series) -> pl.Series:
        """Of 128-bit integers, exactly."""
        high, low = np.zeros((2, len(self.keys)), np.int64)
        fitting = amounts.cast(pl.Int64, strict=False)
        values = fitting.fill_null(0).to_numpy()
        np.add.at(high, self.number, values >> _HALF)
        np.add.at(low, self.number, values & (2**_HALF - 1))
        whole = pl.lit(high).cast(pl.Int128) * 2**_HALF + pl.lit(low)
        sums = pl.select(whole.alias(amounts.name)).to_series()
        if fitting.has_nulls():
            large = pl.DataFrame({"group": self.number, "sum": amounts}).filter(fitting.is_null())
            groups, more = large.group_by("group").sum().get_columns()
            sums.scatter(groups, sums.gather(groups) + more)
        return sums


def groups_of(frame: pl.DataFrame) -> Groups:
    """The columns hold categories or small integers, and no nulls."""
    columns = (column.to_physical() for column in frame)
    varying = [column.to_numpy() for column in columns if column.min() != column.max()]
    rows, number = _numbered(varying, len(frame), _MULTIPLIER)
    return Groups(frame[pl.Series(rows)], number)


def distinct(column: pl.Series) -> pl.Series:
    """The categories that occur. `unique` would sort their codes."""
    occurs = np.zeros(cast(int, column.to_physical().max() or 0) + 1, bool)
    for chunk in column.drop_nulls().to_physical().get_chunks():
        occurs[chunk.to_numpy()] = True
    return pl.Series(np.flatnonzero(occurs), dtype=pl.UInt32).cat.to(column.dtype)


def looked_up(column: pl.Series, find: Callable[[str], Any], dtype: type) -> NDArray[Any]:
    """What each row's category gives. Each category is looked up once."""
    categories = distinct(column)
    codes = categories.to_physical().to_numpy()
    by_code: NDArray[Any] = np.zeros(codes.max(initial=0) + 1, dtype)
    by_code[codes] = [*map(find, categories.to_list())]
    return by_code.take(column.to_physical().to_numpy())


def _numbered(columns: Sequence[NDArray[Any]], size: int, multiplier: int) -> tuple[Codes, Codes]:
    """A row of each group, and each row's group."""
    bits = size.bit_length()
    table = np.zeros(2**bits, np.uint32)  # each slot's group, plus one
    rows, number, count = np.empty(size, np.uint32), np.empty(size, np.uint32), 0
    differs = np.zeros(size, bool)
    for start in range(0, size, _CHUNK_ROWS):
        part = slice(start, min(start + _CHUNK_ROWS, size))
        slots = (_hashes(columns, part, multiplier) >> (32 - bits)).astype(np.intp)
        # Of the rows that find a slot free, one gets it and founds a group.
        claims = np.flatnonzero(table.take(slots) == 0)
        table[slots[claims]] = claims
        founders = claims[table.take(slots[claims]) == claims]
        rows[count : count + len(founders)] = start + founders
        table[slots[founders]] = count + 1 + np.arange(len(founders))
        count += len(founders)
        number[part] = table.take(slots) - 1
        founder = rows.take(number[part]).astype(np.intp)
        for column in columns:
            differs[part] |= column.take(founder) != column[part]
    if not len(left := np.flatnonzero(differs)):
        return rows[:count], number
    # Their slots had gone to other groups, so hash them anew.
    again = [column.take(left) for column in columns]
    more_rows, more = _numbered(again, len(left), multiplier * _MULTIPLIER % 2**32)
    number[left] = count + more
    return np.concatenate([rows[:count], left[more_rows].astype(np.uint32)]), number


def _hashes(columns: Sequence[NDArray[Any]], part: slice, multiplier: int) -> Codes:
    hashes = np.zeros(part.stop - part.start, np.uint32)
    for column in columns:
        hashes += column[part].astype(np.uint32, copy=False)
        hashes *= multiplier
    return hashes
