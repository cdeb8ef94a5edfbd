"""What the reader of each format hands over, and how its text is held."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from frtb_capital.grouping import distinct
from frtb_formats.header import OTHER_SPACES, SPACES, Header
from frtb_formats.layout import Layout


@dataclass(frozen=True)
class Cells:
    """The rows below a header, as they were written.

    `rows` has `line` and those of the layout's columns that the file has. Where a format stores
    numbers as numbers, they are plain text here, and true in the column named by `typed`.
    """

    header: Header
    rows: pl.DataFrame
    separator: str | None = None
    warnings: tuple[str, ...] = ()


def typed(name: str) -> str:
    return f"{name} is typed"


def dtype_of(name: str, layout: Layout) -> pl.DataType:
    return pl.String() if name in layout.numbers + layout.distinct else pl.Categorical()


def float_text(number: pl.Expr) -> pl.Expr:
    """The shortest text that gives the float back, with bucket 4 as "4" and not "4.0"."""
    return number.cast(pl.String).str.strip_suffix(".0")


def distinct_values(column: pl.Series) -> pl.Series:
    return (column.unique() if column.dtype == pl.String else distinct(column)).cast(pl.String)


def without_runs(name: str) -> pl.Expr:
    """A trade's rows usually lie together, and this is much quicker than to find distinct ids."""
    return pl.col(name).filter(pl.col(name).ne_missing(pl.col(name).shift()))


def respell(column: pl.Series, spellings: Mapping[str, str]) -> pl.Series:
    if not spellings:
        return column
    return column.cast(pl.String).replace(spellings).cast(column.dtype)


def trim(rows: pl.DataFrame, names: Collection[str]) -> pl.DataFrame:
    """Cells without spaces around them. Within a category, any kind of space is the plain one.

    Few columns need it. All share their categories, so one look at those usually clears them.
    """

    def trimmed(texts: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        texts = texts.cast(pl.String).str.strip_chars(SPACES)
        return texts if dtype == pl.String else texts.str.replace_all(f"[{OTHER_SPACES}]", " ")

    def changes(texts: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        return (trimmed(texts, dtype).str.len_bytes() < texts.cast(pl.String).str.len_bytes()).any()

    dtypes = rows.schema
    suspects = {name: without_runs(name) for name in names if dtypes[name] == pl.String}
    if pl.select(changes(pl.lit(pl.Categories().to_series()), pl.Categorical())).item():
        suspects = {name: pl.col(name).unique() for name in names} | suspects
    found = rows.lazy().select(changes(suspects[n], dtypes[n]) for n in suspects).collect()
    return rows.with_columns(
        trimmed(pl.col(name), dtypes[name]).cast(dtypes[name])
        for name in suspects
        if found[name].item()
    )
