"""A Parquet file, whose rows are numbered as if its column names were line 1."""

import io
from collections.abc import Sequence

import polars as pl

from frtb_capital.errors import BadInput
from frtb_formats.cells import Cells
from frtb_formats.frames import read_frame
from frtb_formats.layout import Layout


def read_parquet(content: bytes, layouts: Sequence[Layout], source: str) -> Cells:
    try:
        return read_frame(pl.scan_parquet(io.BytesIO(content)), layouts, source)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise BadInput(
            f"{source} is a damaged or incomplete Parquet file. Copy or export it again."
        ) from None
