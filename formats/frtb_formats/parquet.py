"""A Parquet file, whose rows are numbered as if its column names were line 1."""

import io
from collections.abc import Sequence

import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.cells import Cells, dtype_of, float_text, typed
from frtb_formats.content import check_size
from frtb_formats.header import check_header, find_header, no_header
from frtb_formats.layout import Layout

_CELL_BYTES = 4  # what the most compact column takes


def read_parquet(content: bytes, layouts: Sequence[Layout], source: str) -> Cells:
    try:
        return _read(pl.scan_parquet(io.BytesIO(content)), layouts, source)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise BadInput(
            f"{source} is a damaged or incomplete Parquet file. Copy or export it again."
        ) from None


def _read(file: pl.LazyFrame, layouts: Sequence[Layout], source: str) -> Cells:
    schema = file.collect_schema()
    top = [(1, schema.names())]
    header = find_header(top, layouts)
    if header is None:
        raise no_header(top, layouts, source)
    check_header(header, top, source)
    check_size(file.select(pl.len()).collect().item() * len(schema) * _CELL_BYTES, source)

    columns = {}
    for name, position in header.positions.items():
        dtype = schema.dtypes()[position]
        if dtype.is_nested() or dtype == pl.Duration:
            raise BadInput(
                f"{source}: column {quoted(header.cells[position])} holds a {dtype.base_type()} "
                "in each cell. Export it as text, numbers or dates."
            )
        text = _text(pl.nth(position), dtype)
        columns[name] = text.fill_null("").cast(dtype_of(name, header.layout))
        columns[typed(name)] = pl.lit(dtype.is_numeric())
    return Cells(header, file.select(**columns).with_row_index("line", 2).collect())


def _text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype.is_float():
        return float_text(column)
    if dtype == pl.Datetime:
        return column.dt.to_string("%Y-%m-%d %H:%M:%S")
    return column.cast(pl.String)
