"""What CRIF and trades files share: each row belongs to a trade and to a portfolio."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from frtb_capital import FIRM, BadField
from frtb_capital.grouping import distinct
from frtb_capital.portfolio import NAME_LENGTH_MAX, check_name, parse_portfolio
from frtb_formats.cells import without_runs
from frtb_formats.faults import Findings
from frtb_formats.layout import Table

SIDE = pl.Schema({"trade_id": pl.String(), "portfolio": pl.Categorical()})
SIDE_COLUMNS = {"portfolio": ("Portfolio ID", "Portfolio"), "trade_id": ("Trade ID", "Trade")}


UNNAMED = "(rows of {})"  # the id of the one trade that a portfolio's rows without an id are


class TradeRows:
    """A table's rows with clean portfolios and trade ids, and the lines that are faulty."""

    def __init__(self, table: Table, findings: Findings) -> None:
        self.table = table
        self._findings = findings
        self._bad_lines: list[int] = []
        self.rows = self._with_trade_ids(self._with_portfolios(table.rows))

    def refuse(self, line: int, fault: BadField) -> None:
        self._bad_lines.append(line)
        self._findings.refuse(self.table, line, fault)

    def bad(self) -> pl.Expr:
        return pl.col("line").is_in(self._bad_lines)

    def _with_portfolios(self, rows: pl.DataFrame) -> pl.DataFrame:
        written = distinct(rows["portfolio"]).to_list()
        paths, faults = {}, {}
        for text in written:
            try:
                paths[text] = FIRM if written == [""] else parse_portfolio(text)
            except BadField as fault:
                paths[text], faults[text] = FIRM, fault
        if faults:
            faulty = rows.filter(pl.col("portfolio").is_in(list(faults)))
            for line, text in faulty.select("line", "portfolio").iter_rows():
                self.refuse(line, faults[text])
        if all(text == path for text, path in paths.items()):
            return rows
        path = pl.col("portfolio").cast(pl.String).replace_strict(paths, return_dtype=pl.String)
        return rows.with_columns(path.cast(pl.Categorical))

    def _with_trade_ids(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows of a portfolio that name no trade are one trade, and are marked `unnamed`."""
        trade_id = pl.col("trade_id")
        rows = rows.with_columns(unnamed=trade_id == "")
        if rows["unnamed"].any():
            made_up = pl.format(UNNAMED, pl.col("portfolio").cast(pl.String))
            rows = rows.with_columns(trade_id=pl.when("unnamed").then(made_up).otherwise(trade_id))
        suspect = (trade_id.str.len_bytes() > NAME_LENGTH_MAX) | trade_id.str.contains("[\x1e\x1f]")
        suspects = rows.select(without_runs("trade_id")).filter(suspect).to_series()
        faulty = rows.filter(trade_id.is_in(suspects.implode())) if len(suspects) else rows.clear()
        for line, text in faulty.select("line", "trade_id").iter_rows():
            try:
                check_name(text, "trade_id")
            except BadField as fault:
                self.refuse(line, fault)
        return rows


class InForce(NamedTuple):
    rows: list[pl.DataFrame]  # of each file
    skipped: pl.DataFrame  # the sides of what was left out
    replaced: int  # how many trades


def in_force(files: Sequence[TradeRows]) -> InForce:
    """A later file replaces an earlier one's trade, unless its own rows for it are faulty.

    Rows without a trade id neither replace nor spoil others: they add up, or are left out alone.
    """
    kept: list[pl.DataFrame] = []
    skipped, replaced = [SIDE.to_frame()], 0
    later = pl.Series(dtype=pl.String)
    for file in reversed(files):
        rows, bad = file.rows, file.bad()
        if len(later) or rows.select(bad.any()).item():
            superseded = pl.col("trade_id").is_in(later.implode())
            spoilt = pl.when("unnamed").then(bad).otherwise(bad.any().over("trade_id"))
            replaced += rows.filter(superseded)["trade_id"].n_unique()
            skipped.append(rows.filter(spoilt, ~superseded).select(*SIDE))
            rows = rows.filter(~spoilt, ~superseded)
        kept.insert(0, rows)
        if file is not files[0]:
            later = pl.concat([later, rows.filter(~pl.col("unnamed"))["trade_id"].unique()])
    marks = pl.concat(skipped)
    if len(marks):  # an earlier state that stays is out of date too
        staying = [rows.select(*SIDE).join(marks, on="trade_id", how="semi") for rows in kept]
        marks = pl.concat([marks, *staying]).unique(maintain_order=True)
    return InForce(kept, marks, replaced)
