"""A user's file as columns of text, the same however it was saved."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import polars as pl

from frtb_capital.errors import BadInput
from frtb_formats.cells import Cells, dtype_of, trim
from frtb_formats.content import name_of, read_content
from frtb_formats.dates import iso_dates
from frtb_formats.decoding import to_utf8
from frtb_formats.delimited import read_delimited
from frtb_formats.frames import Frame, read_frame
from frtb_formats.header import drop_repeated_headers
from frtb_formats.layout import Dialect, Layout, Table
from frtb_formats.numbers import plain_numbers
from frtb_formats.parquet import read_parquet

Source: TypeAlias = "str | os.PathLike[str] | Frame"

_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1\x15"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_table(
    path: Source,
    layouts: Sequence[Layout],
    dialect: Dialect = Dialect(),  # noqa: B008 (it is frozen)
    frame_name: str = "the frame",
) -> Table:
    """Read CSV, xlsx or Parquet, gzipped or not, or a frame, as the layout that its header fits.

    The path "-" is standard input. Raises BadInput for what is wrong with the file as a whole.
    """
    if isinstance(path, str | os.PathLike):
        source = name_of(os.fspath(path))
        cells = _read_cells(os.fspath(path), layouts, dialect)
    else:
        source, cells = frame_name, read_frame(path, layouts, frame_name)
    cells = _tidy(cells, source)
    dates, date_warnings = iso_dates(cells, dialect.date_order, source)
    cells = replace(cells, rows=cells.rows.with_columns(dates))
    numbers, number_warnings = plain_numbers(cells, dialect.decimal_mark, source)
    layout = cells.header.layout
    return Table(
        source=source,
        layout=layout,
        rows=_with_every_column(cells.rows.with_columns(numbers), layout),
        headers=cells.header.spellings,
        warnings=(*cells.warnings, *number_warnings, *date_warnings),
        ignored=cells.header.ignored,
    )


def _read_cells(path: str, layouts: Sequence[Layout], dialect: Dialect) -> Cells:
    source, content = name_of(path), read_content(path)
    if content.startswith(_ZIP):
        from frtb_formats.workbook import read_workbook

        return read_workbook(content, layouts, source)
    if content.startswith(_PARQUET):
        return read_parquet(content, layouts, source)
    if content.startswith(_OLD_OFFICE):
        raise BadInput(
            f"{source} is an old (xls) or password-protected Office file. Save it as xlsx or CSV, "
            "without a password."
        )
    content, warnings = to_utf8(content, dialect.encoding, source)
    return replace(read_delimited(content, layouts, source), warnings=tuple(warnings))


def _tidy(cells: Cells, source: str) -> Cells:
    """Trim the cells, and drop the rows that are empty or repeat the header."""
    header = cells.header
    # Else later steps copy columns to align them. In place, so that only one is ever held twice.
    for at in range(cells.rows.width):
        cells.rows.replace_column(at, cells.rows.to_series(at).rechunk())
    rows = trim(cells.rows, header.positions)
    if (rows[header.layout.telling[0]] == "").any():
        rows = rows.filter(pl.any_horizontal(pl.col(name) != "" for name in header.positions))
    return replace(cells, rows=drop_repeated_headers(rows, header, source))


def _with_every_column(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    absent = [name for name in layout.columns if name not in rows.columns]
    blanks = {name: pl.lit("", dtype_of(name, layout)) for name in absent}
    return rows.with_columns(**blanks).select("line", *layout.columns)
