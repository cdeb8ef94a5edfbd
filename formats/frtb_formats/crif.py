"""CRIF files: which trade and portfolio each row belongs to, and what it contributes."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import polars as pl

from frtb_capital import FIRM, BadField, BadInput, Resolver, RiskFactor
from frtb_capital.portfolio import NAME_LENGTH_MAX, check_name, parse_portfolio
from frtb_formats.crif_columns import resolve_rows
from frtb_formats.faults import Findings
from frtb_formats.layout import Layout, Table

CRIF = Layout(
    kind="CRIF",
    columns={
        "portfolio": ("Portfolio ID", "Portfolio"),
        "trade_id": ("Trade ID", "Trade"),
        "variant": ("Variant",),
        "risk_type": ("RiskType",),
        "qualifier": ("Qualifier",),
        "bucket": ("Bucket",),
        "label1": ("Label1", "Tenor"),
        "label2": ("Label2",),
        "amount": ("Amount",),
        "amount_currency": ("AmountCurrency", "Currency"),
        "amount_usd": ("AmountUSD",),
        "label3": ("Label3",),
        "end_date": ("EndDate",),
        "credit_quality": ("CreditQuality", "Rating"),
        "long_short": ("LongShortInd", "LongShort"),
        "covered_bond": ("CoveredBondInd", "CoveredBonInd", "CoveredBond"),
    },
    telling=("risk_type",),
    numbers=("amount", "amount_usd", "label3"),
    labels=("bucket", "label1", "label2", "credit_quality"),
    dates=("end_date",),
    distinct=("trade_id",),
)


class Crif(NamedTuple):
    # The table's rows. `unnamed` marks those that came without a trade id, and `bad` the faulty.
    rows: pl.DataFrame
    contributions: pl.DataFrame  # each with its `line`


def read_crif(
    table: Table, resolver: Resolver, convertible: Collection[str], findings: Findings
) -> Crif:
    headers = table.headers.keys()
    if "amount_usd" not in headers and not headers >= {"amount", "amount_currency"}:
        missing = "AmountCurrency" if "amount" in headers else "Amount"
        raise BadInput(
            f"{table.source} has no {missing} column. "
            "Give Amount with AmountCurrency, or AmountUSD."
        )
    bad_lines: list[int] = []

    def refuse(line: int, fault: BadField) -> None:
        bad_lines.append(line)
        findings.refuse(table, line, fault)

    rows = _with_trade_ids(_with_portfolios(table.rows, refuse), refuse)
    contributions, warnings = resolve_rows(rows, resolver, refuse)
    for text, (count, first_line) in warnings.items():
        findings.warn(table, text, count, first_line)

    unconvertible = contributions.filter(~pl.col("currency").is_in(list(convertible)))
    for line, code in unconvertible.select("line", "currency").unique().sort("line").iter_rows():
        cause = f"has no exchange rate to {resolver.currency}"
        row = f"fx,{code}{resolver.currency},,RATE"
        fix = f"Add a market file with the header type,name,tenor,value and the row {row}"
        refuse(line, BadField("amount_currency", code, cause, fix))

    rows = rows.with_columns(bad=pl.col("line").is_in(bad_lines))
    _warn_of_gaps(table, rows, contributions, findings)
    return Crif(rows, contributions)


def _with_portfolios(rows: pl.DataFrame, refuse: Callable[[int, BadField], None]) -> pl.DataFrame:
    written = rows["portfolio"].unique().to_list()
    paths, faults = {}, {}
    for text in written:
        try:
            paths[text] = FIRM if written == [""] else parse_portfolio(text)
        except BadField as fault:
            paths[text], faults[text] = FIRM, fault
    if faults:
        faulty = rows.filter(pl.col("portfolio").is_in(list(faults)))
        for line, text in faulty.select("line", "portfolio").iter_rows():
            refuse(line, faults[text])
    if all(text == path for text, path in paths.items()):
        return rows
    path = pl.col("portfolio").cast(pl.String).replace_strict(paths, return_dtype=pl.String)
    return rows.with_columns(path.cast(pl.Categorical))


def _with_trade_ids(rows: pl.DataFrame, refuse: Callable[[int, BadField], None]) -> pl.DataFrame:
    """The rows of a portfolio that name no trade are one trade."""
    trade_id = pl.col("trade_id")
    rows = rows.with_columns(unnamed=trade_id == "")
    if rows["unnamed"].any():
        made_up = pl.format("(rows of {})", pl.col("portfolio").cast(pl.String))
        rows = rows.with_columns(trade_id=pl.when("unnamed").then(made_up).otherwise(trade_id))
    suspect = (trade_id.str.len_bytes() > NAME_LENGTH_MAX) | trade_id.str.contains("[\x1e\x1f]")
    for line, text in rows.filter(suspect).select("line", "trade_id").iter_rows():
        try:
            check_name(text, "trade_id")
        except BadField as fault:
            refuse(line, fault)
    return rows


def _warn_of_gaps(
    table: Table, rows: pl.DataFrame, contributions: pl.DataFrame, findings: Findings
) -> None:
    def warn(text: str, found: pl.DataFrame) -> None:
        if len(found):
            findings.warn(table, text, len(found), found["line"].sort()[0])

    measure = pl.col("measure")
    if "end_date" not in table.headers:
        text = "there is no EndDate column, so default risk is not scaled by maturity"
        warn(text, contributions.filter(measure == "DEFAULT"))
    curvature = contributions.filter(measure == "CURVATURE")
    curvature = curvature.join(rows.select("line", "trade_id"), on="line")
    factor = [name for name in RiskFactor._fields if name not in ("point", "currency")]
    sides = curvature.group_by("trade_id", "portfolio", *factor).agg(
        pl.col("line").min(), sides=pl.col("point").n_unique()
    )
    text = "curvature has only one of its two shocks, and the other counts as zero"
    warn(text, sides.filter(pl.col("sides") == 1))
