"""A user's file as columns of text."""

import os
import re
from collections.abc import Sequence

import polars as pl

from frtb_capital.errors import BadInput
from frtb_formats.layout import Dialect, Layout, Table


def read_table(
    path: str | os.PathLike[str],
    layouts: Sequence[Layout],
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Table:
    """Read the file as the first of `layouts` that its header fits."""
    source = os.fspath(path)
    cells = pl.read_csv(source, infer_schema=False, glob=False)
    spelled = {_key(header): header for header in cells.columns}
    for layout in layouts:
        headers = {
            name: spelled[_key(alias)]
            for name, aliases in layout.columns.items()
            for alias in reversed(aliases)
            if _key(alias) in spelled
        }
        if all(name in headers for name in layout.telling):
            rows = cells.select(
                (pl.int_range(pl.len(), dtype=pl.UInt32) + 2).alias("line"),
                *(
                    (pl.col(headers[name]).fill_null("") if name in headers else pl.lit(""))
                    .cast(pl.String if name in layout.numbers + layout.distinct else pl.Categorical)
                    .alias(name)
                    for name in layout.columns
                ),
            )
            return Table(source, layout, rows, headers)
    raise BadInput(f"{source} has no known header.")


def _key(header: str) -> str:
    return re.sub(r"[\s_]", "", header).casefold()
