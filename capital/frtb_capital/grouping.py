"""Grouping and looking up by the codes of categories.

A book is grouped by up to ten columns, which Polars does by encoding each row. Packing their codes
into a few words, for a hash table that is filled a slice at a time, takes less time and memory.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Codes = NDArray[np.uint32]
Indices = NDArray[np.intp]
_Words = NDArray[np.uint64]
_Digits = list[tuple[pl.Series, int]]  # columns that share a word, each with the span of its codes

_MULTIPLIER = 0x9E3779B97F4A7C15  # odd, and 2**64 over the golden ratio
_SLICE_ROWS = 2**16  # so that the arrays on the way stay in the processor's cache
_ROOMY_SLOTS = 2**19  # up to so many, spare slots cost less than the clashes that they avoid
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


def groups_of(frame: pl.DataFrame, multiplier: int = _MULTIPLIER) -> Groups:
    """The columns hold categories or small integers, and no nulls."""
    packing = _packing(frame)
    table = _Table(len(frame), len(packing), multiplier)
    number, clashes = np.empty(len(frame), np.uint32), np.empty(len(frame), bool)
    founders = [np.empty(0, np.intp)]
    for start in range(0, len(frame), _SLICE_ROWS):
        rows = slice(start, start + _SLICE_ROWS)
        words = [_packed(digits, rows) for digits in packing]
        found, number[rows], clashes[rows] = table.add(words, len(number[rows]))
        founders.append(start + found)
    keys = frame[np.concatenate(founders)]
    if not len(left := np.flatnonzero(clashes)):
        return Groups(keys, number)
    more = groups_of(frame[left], multiplier * _MULTIPLIER % 2**64)
    number[left] = len(keys) + more.number
    return Groups(pl.concat([keys, more.keys], rechunk=True), number)


def distinct(column: pl.Series) -> pl.Series:
    """The categories that occur. `unique` would sort their codes."""
    occurs = np.zeros(cast(int, column.to_physical().max() or 0) + 1, bool)
    for chunk in column.drop_nulls().to_physical().get_chunks():
        occurs[chunk.to_numpy()] = True
    return pl.Series(np.flatnonzero(occurs), dtype=pl.UInt32).cat.to(column.dtype)


def looked_up(column: pl.Series, find: Callable[[str], Any], dtype: type) -> NDArray[Any]:
    """What each row's category gives. Each category is looked up once."""
    categories = distinct(column)
    codes = _codes(categories)
    by_code: NDArray[Any] = np.zeros(codes.max(initial=0) + 1, dtype)
    by_code[codes] = [*map(find, categories.to_list())]
    return by_code.take(_codes(column))


def _codes(column: pl.Series) -> Codes:
    return column.to_physical().to_numpy()


def _packing(frame: pl.DataFrame) -> list[_Digits]:
    """The columns that vary, as many to a word as it can tell apart."""
    words: list[_Digits] = []
    room = 0
    for column in map(pl.Series.to_physical, frame):
        if (span := cast(int, column.max() or 0) - cast(int, column.min() or 0) + 1) > 1:
            if span > room:
                words.append([])
                room = 2**64
            words[-1].append((column, span))
            room //= span
    return words


def _packed(digits: _Digits, rows: slice) -> _Words:
    """Codes need not start at zero: that shifts every word alike, and the sum may wrap."""
    (first, _), *others = digits
    word = first[rows].to_numpy().astype(np.uint64)
    for column, span in others:
        word *= span
        word += column[rows].to_numpy().astype(np.uint64)
    return word


class _Table:
    """A slot goes to the first group that hashes to it. The rows of any other *clash*."""

    def __init__(self, rows: int, words: int, multiplier: int) -> None:
        self._groups = 0
        self._multiplier = multiplier
        self._bits = min(4 * rows, max(rows, _ROOMY_SLOTS)).bit_length()
        self._slots = np.zeros(2**self._bits, np.uint32)  # each one's group, plus one
        self._keys = np.empty((words, rows), np.uint64)  # of each group

    def add(self, words: Sequence[_Words], rows: int) -> tuple[Indices, Indices, NDArray[np.bool_]]:
        """The rows that found groups, the group in each row's slot, and whether it clashes."""
        hashes = np.zeros(rows, np.uint64)
        for word in words:
            hashes += word
            hashes *= self._multiplier
        slot = (hashes >> (64 - self._bits)).astype(np.intp)
        # Of the rows that claim the same free slot, one is left in it.
        claims = np.flatnonzero(self._slots.take(slot) == 0)
        self._slots[slot[claims]] = claims
        founders = claims[self._slots.take(slot[claims]) == claims]
        first, self._groups = self._groups, self._groups + len(founders)
        self._slots[slot[founders]] = np.arange(first, self._groups) + 1

        number, clashes = self._slots.take(slot).astype(np.intp) - 1, np.zeros(rows, bool)
        for keys, word in zip(self._keys, words, strict=True):
            keys[first : self._groups] = word[founders]
            clashes |= keys.take(number) != word
        return founders, number, clashes
