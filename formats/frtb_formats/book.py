"""Several files read as one book, as if they had been published in turn."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from frtb_capital import Coverage, Figures, FxRate, Resolver, RuleSet, StandardisedApproach
from frtb_capital.factors import SKIPPED_COUNT, TRADE_COUNT, Contribution, RiskFactor
from frtb_capital.fx import conversions
from frtb_capital.snapshot import CONTRIBUTIONS, snapshot_capital, to_frame
from frtb_formats.crif import CRIF, Crif, read_crif
from frtb_formats.faults import BadRows, Fault, Findings
from frtb_formats.layout import Dialect
from frtb_formats.market import MARKET, read_market
from frtb_formats.table import read_table

_SIDE = pl.Schema({"trade_id": pl.String(), "portfolio": pl.Categorical()})
_TOLD_FROM_THE_FILE = Dialect()


@dataclass(frozen=True)
class Book:
    rules: RuleSet
    currency: str
    rows: pl.DataFrame  # the CRIF rows in force
    contributions: pl.DataFrame  # theirs
    skipped: pl.DataFrame  # trade_id and portfolio of what was left out
    rates: list[FxRate]
    faults: list[Fault]  # why it was left out
    warnings: list[str]

    def capital(self, as_of: date) -> Figures:
        """The capital of every node."""
        counts = [*_counts(self.rows, TRADE_COUNT), *_counts(self.skipped, SKIPPED_COUNT)]
        contributions = pl.concat([self.contributions, to_frame(counts)])
        method = StandardisedApproach(self.rules, self.currency, as_of)
        nodes = snapshot_capital(contributions, method, self.rates)
        return Figures(Coverage(self.rules.id, self.currency, as_of), nodes)


def read_book(
    paths: Iterable[str | os.PathLike[str]],
    rules: RuleSet,
    currency: str = "USD",
    *,
    known_rates: Iterable[FxRate] = (),
    skip_bad: bool = False,
    dialect: Dialect = _TOLD_FROM_THE_FILE,
) -> Book:
    """Read CRIF and market files, each known by its header. Raises `BadRows` or `BadInput`."""
    resolver, findings = Resolver(rules, currency), Findings()
    tables = [read_table(path, (CRIF, MARKET), dialect) for path in paths]
    findings.warnings += [warning for table in tables for warning in table.warnings]

    rates = [r for table in tables if table.layout is MARKET for r in read_market(table, findings)]
    bad_market = bool(findings.faults)
    convertible = conversions([*known_rates, *rates], resolver.currency)
    files = [read_crif(t, resolver, convertible, findings) for t in tables if t.layout is CRIF]
    if bad_market:
        raise BadRows(findings.faults)
    if findings.faults and not skip_bad:
        raise BadRows(
            findings.faults, "Correct the rows, or leave their trades out with --skip-bad."
        )

    rows, contributions, skipped = _in_force(files, findings)
    return Book(
        rules,
        resolver.currency,
        rows,
        contributions,
        skipped,
        rates,
        findings.faults,
        findings.warnings,
    )


def _in_force(
    files: Sequence[Crif], findings: Findings
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """A later file replaces an earlier one's trade, unless its own rows for it are faulty.

    Rows without a trade id neither replace nor spoil others: they add up, or are left out alone.
    """
    rows, contributions, skipped = [], [CONTRIBUTIONS.to_frame()], [_SIDE.to_frame()]
    later = pl.Series(dtype=pl.String)
    replaced = 0
    for number, file in reversed(list(enumerate(files))):
        kept = file.rows
        if len(later) or file.rows["bad"].any():
            superseded = pl.col("trade_id").is_in(later.implode())
            spoilt = pl.when("unnamed").then("bad").otherwise(pl.col("bad").any().over("trade_id"))
            replaced += file.rows.filter(superseded)["trade_id"].n_unique()
            left_out, kept = (
                file.rows.filter(spoilt, ~superseded),
                file.rows.filter(~spoilt, ~superseded),
            )
            skipped.append(left_out.select(*_SIDE))
            lines = kept["line"].cast(pl.UInt32).implode()
            file = file._replace(
                contributions=file.contributions.filter(pl.col("line").is_in(lines))
            )
        rows.append(kept)
        contributions.append(file.contributions.drop("line"))
        if number:
            later = pl.concat([later, kept.filter(~pl.col("unnamed"))["trade_id"].unique()])
    if replaced:
        findings.warnings.append(
            f"trades replaced by a later file's trade with the same id: {replaced:,}"
        )
    all_rows = pl.concat(reversed(rows)) if rows else _SIDE.to_frame()
    marks = pl.concat(skipped)
    if len(marks):  # an earlier state that stays is out of date too
        marks = pl.concat([marks, all_rows.select(*_SIDE).join(marks, on="trade_id", how="semi")])
    return all_rows, pl.concat(contributions), marks.unique(maintain_order=True)


def _counts(rows: pl.DataFrame, factor: RiskFactor) -> list[Contribution]:
    counts = rows.group_by("portfolio").agg(pl.col("trade_id").n_unique())
    return [Contribution(portfolio, factor, count) for portfolio, count in counts.iter_rows()]
