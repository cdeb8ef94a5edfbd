"""What a reader asks of a file, and what it gets back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import polars as pl


@dataclass(frozen=True)
class Layout:
    """One kind of file."""

    kind: str
    columns: Mapping[str, tuple[str, ...]]  # our name: the headers that mean it, the usual first
    telling: tuple[str, ...]  # the columns by which a header of this kind is known
    numbers: tuple[str, ...] = ()  # columns of numbers
    labels: tuple[str, ...] = ()  # columns of text that is sometimes a number, such as a tenor
    dates: tuple[str, ...] = ()
    # Columns that hold a date only in rows whose first telling column has one of these words.
    dates_where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    times: tuple[str, ...] = ()  # columns of dates with a time of day
    # Dates that can be done without. One that could be either of two days is left as written.
    optional_dates: tuple[str, ...] = ()
    distinct: tuple[str, ...] = ()  # columns of text that seldom repeats, such as an id


@dataclass(frozen=True)
class Dialect:
    """How a file was saved. What is left as None is told from the file, where it can be."""

    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    """A file's rows: `line`, and each of the layout's columns as trimmed text, never null.

    A column that the file lacks is blank. Numbers are plain (-1234.5) and dates are ISO. A cell
    that is neither is left as it was written, for the reader to refuse. The layout's `numbers`
    and `distinct` columns are pl.String, the others pl.Categorical, and `line` is pl.UInt32.
    """

    source: str
    layout: Layout
    rows: pl.DataFrame
    headers: Mapping[str, str]  # the columns that the file has, and how it spells them
    warnings: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()  # the file's other columns
