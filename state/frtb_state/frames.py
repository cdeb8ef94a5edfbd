"""Stored trades and nets as tables, for recomputation."""

from collections.abc import Iterable

import polars as pl

from frtb_capital.snapshot import CONTRIBUTIONS
from frtb_state.records import FIELD_END, LINE_END, Amounts, pack


def trades_frame(packed_trades: Iterable[str]) -> pl.DataFrame:
    return _frame("".join([trade.partition(LINE_END)[2] for trade in packed_trades]))


def nets_frame(nets: Iterable[Amounts]) -> pl.DataFrame:
    return _frame("".join(map(pack, nets)))


def count_open(packed_trades: Iterable[str]) -> int:
    """Cancelled and matured trades are left out."""
    return sum(bool(trade.partition(LINE_END)[2]) for trade in packed_trades)


def _frame(lines: str) -> pl.DataFrame:
    # Not the CSV reader: it would guess at a first name that looks like a compressed file.
    fields = pl.Series([lines]).str.split(LINE_END).explode(empty_as_null=False).head(-1)
    table = fields.str.split_exact(FIELD_END, len(CONTRIBUTIONS) - 1)
    return table.struct.rename_fields(CONTRIBUTIONS.names()).struct.unnest().cast(CONTRIBUTIONS)
