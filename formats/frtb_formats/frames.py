"""Polars and pandas frames in, read as a file would be, and figures out as frames.

pandas is optional, and pyarrow is not needed: values cross through numpy and lists.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from frtb_capital import BadInput, Figures
from frtb_capital.errors import quoted
from frtb_formats import export
from frtb_formats.cells import Cells, dtype_of, float_text, typed
from frtb_formats.content import check_size
from frtb_formats.header import Header, check_header, find_header, no_header
from frtb_formats.layout import Layout

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pl.DataFrame | pl.LazyFrame | pd.DataFrame"

_CELL_BYTES = 4  # what the most compact column takes
_NOT_FLOATS = {
    **dict.fromkeys(("portfolio", "risk_class", "measure", "bucket", "scenario"), pl.String),
    **dict.fromkeys(("status", "currency", "rules", "method", "notes"), pl.String),
    **{"limit_on": pl.String, "limit_state": pl.String, "trades": pl.Int64, "as_of": pl.Date},
}


def to_polars(figures: Figures, breakdown: bool = False) -> pl.DataFrame:
    """The rows and columns of `--format csv`, with nothing rounded, and null for no value."""
    names = export.BUCKET_COLUMNS if breakdown else export.node_columns(figures)
    rows = export.bucket_values(figures) if breakdown else export.node_values(figures)
    schema = {name: _NOT_FLOATS.get(name, pl.Float64) for name in names}
    return pl.DataFrame(rows, schema, orient="row")


def to_pandas(figures: Figures, breakdown: bool = False) -> "pd.DataFrame":
    """As `to_polars`."""
    import pandas as pd

    return pd.DataFrame({each.name: each.to_numpy() for each in to_polars(figures, breakdown)})


def read_frame(frame: Frame, layouts: Sequence[Layout], source: str) -> Cells:
    """Rows are numbered as if the column names were line 1."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return _from_polars(frame.lazy(), layouts, source)
    if not any(kind.__module__.startswith("pandas") for kind in type(frame).__mro__) or (
        frame.ndim != 2
    ):
        raise BadInput(
            f"{source} is a {type(frame).__name__}. Give a path, or a Polars or pandas DataFrame."
        )
    return _from_pandas(frame, layouts, source)


def _from_polars(frame: pl.LazyFrame, layouts: Sequence[Layout], source: str) -> Cells:
    schema = frame.collect_schema()
    header = _header(schema.names(), layouts, source)
    check_size(frame.select(pl.len()).collect().item() * len(schema) * _CELL_BYTES, source)
    check_size(_text_bytes(frame, schema, header), source)

    columns = {}
    for name, position in header.positions.items():
        dtype = schema.dtypes()[position]
        if dtype.is_nested() or dtype in (pl.Duration, pl.Object):
            raise BadInput(
                f"{source}: column {quoted(header.cells[position])} holds a {dtype.base_type()} "
                "in each cell. Export it as text, numbers or dates."
            )
        text = _text(pl.nth(position), dtype)
        columns[name] = text.fill_null("").cast(dtype_of(name, header.layout))
        columns[typed(name)] = pl.lit(dtype.is_numeric())
    return Cells(header, frame.select(**columns).with_row_index("line", 2).collect())


def _from_pandas(frame: "pd.DataFrame", layouts: Sequence[Layout], source: str) -> Cells:
    """A named index counts as columns, since it often holds the trade's id."""
    levels = [at for at, name in enumerate(frame.index.names) if name not in (None, *frame.columns)]
    frame = frame.reset_index(levels) if levels else frame
    header = _header(list(map(str, frame.columns)), layouts, source)
    columns, numbers = {}, {}
    for name, position in header.positions.items():
        column = frame.iloc[:, position]
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
            values = pl.Series(column.to_numpy(), nan_to_null=True)
        else:  # any mixture: 0.5 may stand beside "6M"
            cells = column.astype(object).where(column.notna(), "").tolist()
            numbers[typed(name)] = pl.Series(map(_is_number, cells), dtype=pl.Boolean)
            values = pl.Series(map(_cell_text, cells), dtype=pl.String)
        columns[header.cells[position]] = values
    read = _from_polars(pl.LazyFrame(columns), [header.layout], source)
    return replace(read, header=header, rows=read.rows.with_columns(**numbers))


def _text_bytes(frame: pl.LazyFrame, schema: pl.Schema, header: Header) -> int:
    """A file of a few kilobytes can repeat one long text in every row."""
    sizes = [pl.lit(0)]
    for position in header.positions.values():
        if (dtype := schema.dtypes()[position]) in (pl.Categorical, pl.Enum):
            sizes.append(pl.nth(position).cat.len_bytes())
        elif dtype in (pl.String, pl.Binary):
            sizes.append(pl.nth(position).cast(pl.Binary).bin.size())
    sums = {str(number): size.cast(pl.Int64).sum() for number, size in enumerate(sizes)}
    return sum(frame.select(**sums).collect(engine="streaming").row(0))


def _header(names: Sequence[str], layouts: Sequence[Layout], source: str) -> Header:
    top = [(1, names)]
    if (header := find_header(top, layouts)) is None:
        raise no_header(top, layouts, source)
    check_header(header, top, source)
    return header


def _text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_float():
        return float_text(column)
    if isinstance(dtype, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + "%:z" * bool(dtype.time_zone))
    return column.cast(pl.String)


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) and isinstance(cell, Real | Decimal)


def _cell_text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float | np.floating) else str(cell)
