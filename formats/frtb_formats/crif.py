"""CRIF files: their columns, and what their rows contribute."""

from collections.abc import Collection
from datetime import date

import polars as pl

from frtb_capital import BadField, BadInput, Resolver, RiskFactor
from frtb_capital.crif.spelling import is_simm, parse_risk_type
from frtb_capital.errors import some
from frtb_formats.crif_columns import resolve_rows, those
from frtb_formats.faults import Findings
from frtb_formats.layout import Layout, Table
from frtb_formats.marks import MARK_COLUMNS
from frtb_formats.sides import SIDE_COLUMNS, TradeRows

CRIF = Layout(
    kind="CRIF",
    columns={
        **SIDE_COLUMNS,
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
        "tranche_thickness": ("TrancheThickness",),
        "valuation_date": ("ValuationDate",),
        **MARK_COLUMNS,
    },
    telling=("risk_type",),
    numbers=("amount", "amount_usd", "label3", "tranche_thickness"),
    labels=("bucket", "label1", "label2", "credit_quality"),
    dates=("end_date",),
    optional_dates=("valuation_date",),
    distinct=("trade_id", "hedge_of"),
)

_IF_ABSENT = {
    "portfolio": "every row is in the firm, /",
    "trade_id": "a portfolio's rows are one trade, which replaces its earlier rows without an id",
}


def read_crif(
    file: TradeRows, resolver: Resolver, convertible: Collection[str], findings: Findings
) -> pl.DataFrame:
    """The good rows' contributions, each with its line and trade id."""
    table, refuse = file.table, file.refuse
    _refuse_simm(table)
    headers = table.headers.keys()
    if "amount_usd" not in headers and not headers >= {"amount", "amount_currency"}:
        missing = "AmountCurrency" if "amount" in headers else "Amount"
        raise BadInput(
            f"{table.source} has no {missing} column. "
            "Give Amount with AmountCurrency, or AmountUSD."
        )
    if "tranche_thickness" in headers:
        file.rows = _with_thickness_in_label3(file.rows)
    contributions, warnings = resolve_rows(file.rows, resolver, refuse)
    for text, (count, first_line) in warnings.items():
        findings.warn(table, text, count, first_line)

    unconvertible = contributions.filter(~pl.col("currency").is_in(list(convertible)))
    for line, code in unconvertible.select("line", "currency").unique().sort("line").iter_rows():
        cause = f"has no exchange rate to {resolver.currency}"
        row = f"fx,{code}{resolver.currency},,RATE"
        fix = f"Add a market file with the header type,name,tenor,value and the row {row}"
        refuse(line, BadField("amount_currency", code, cause, fix))

    _warn_of_gaps(table, contributions, findings)
    _warn_of_unused_date(table, findings)
    return contributions


def valuation_date(rows: pl.DataFrame) -> date | None:
    """The column is no part of CRIF, so it counts only where it holds one date."""
    written = _valuation_dates(rows)
    try:
        return date.fromisoformat(written[0]) if len(written) == 1 else None
    except ValueError:
        return None


def _valuation_dates(rows: pl.DataFrame) -> list[str]:
    if "valuation_date" not in rows:
        return []
    return sorted({*rows.select(pl.col("valuation_date").unique()).to_series()} - {""})


def _warn_of_unused_date(table: Table, findings: Findings) -> None:
    if (written := _valuation_dates(table.rows)) and not valuation_date(table.rows):
        findings.warnings.append(
            f"{table.source}: ValuationDate holds {some(written)}, which is not one certain day, "
            "so it is not used. Give --as-of, or --date-order if that is what is in doubt."
        )


def _refuse_simm(table: Table) -> None:
    """As a whole, since to skip its rows would give a capital of nothing."""
    types = table.rows["risk_type"]
    if (simm := those(types, is_simm)) and not those(types, parse_risk_type):
        raise BadInput(
            f"{table.source} is a SIMM file, for initial margin: its risk types are "
            f"{some(sorted(simm))}. Export FRTB-SA CRIF instead: SIMM has other units and buckets."
        )


def _with_thickness_in_label3(rows: pl.DataFrame) -> pl.DataFrame:
    """That is where the resolver, and an event, have it."""
    types = those(rows["risk_type"], lambda text: parse_risk_type(text)[0] == "DRC_SNC")
    given = pl.col("risk_type").is_in(types) & (pl.col("tranche_thickness") != "")
    return rows.with_columns(label3=pl.when(given).then("tranche_thickness").otherwise("label3"))


def _warn_of_gaps(table: Table, contributions: pl.DataFrame, findings: Findings) -> None:
    def warn(text: str, found: pl.DataFrame) -> None:
        if len(found):
            findings.warn(table, text, len(found), found["line"].sort()[0])

    for name, effect in _IF_ABSENT.items():
        if table.ignored and name not in table.headers:
            findings.warnings.append(
                f"{table.source}: there is no {CRIF.columns[name][0]} column, so {effect}. "
                f"If it has another name, rename it. Not read: {some(table.ignored)}"
            )
    measure = pl.col("measure")
    if "end_date" not in table.headers:
        text = "there is no EndDate column, so default risk is not scaled by maturity"
        warn(text, contributions.filter(measure == "DEFAULT"))
    curvature = contributions.filter(measure == "CURVATURE")
    factor = [name for name in RiskFactor._fields if name not in ("point", "currency")]
    sides = curvature.group_by("trade_id", "portfolio", *factor).agg(
        pl.col("line").min(), sides=pl.col("point").n_unique()
    )
    text = "curvature has only one of its two shocks, and the other counts as zero"
    warn(text, sides.filter(pl.col("sides") == 1))
