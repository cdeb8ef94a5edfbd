"""Several files read as one book, as if they had been published in turn."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from frtb_capital import FIRM, BadInput, Figures, Resolver, RuleSet
from frtb_capital.errors import counted
from frtb_capital.factors import COUNT, SKIPPED_COUNT, TRADE_COUNT, Contribution, RiskFactor
from frtb_capital.fx import parse_currency
from frtb_capital.ima import PnlVector
from frtb_capital.snapshot import CONTRIBUTIONS, snapshot_capital, to_frame
from frtb_capital.transfers.marks import Mark
from frtb_formats.crif import CRIF, read_crif, valuation_date
from frtb_formats.faults import BadRows, Fault, Findings, Incomplete, lacking_data
from frtb_formats.ima.inputs import LAYOUTS, model_quotes
from frtb_formats.ima.layouts import VECTORS
from frtb_formats.ima.periods import in_force as scenarios_in_force
from frtb_formats.ima.vectors import VectorFiles
from frtb_formats.layout import Dialect, Table
from frtb_formats.market import MARKET, REFERENCE, read_quotes
from frtb_formats.marks import marks_of, read_marks, unrecognised, with_marks
from frtb_formats.methods import DEFAULT_METHOD, Regime
from frtb_formats.sides import SIDE, TradeRows, in_force
from frtb_formats.table import Source, read_table
from frtb_formats.trades import BY_TRADE, TRADES, Leg, price_legs, read_legs
from frtb_pricing import DATE, Market, Quote
from frtb_pricing.marks import with_mark

if TYPE_CHECKING:
    from frtb_formats.close.folder import CloseFolder

_TOLD_FROM_THE_FILE = Dialect()


@dataclass(frozen=True)
class Book:
    rules: RuleSet
    currency: str
    rows: pl.DataFrame  # the CRIF rows in force
    contributions: pl.DataFrame  # theirs, each with its trade id
    legs: list[Leg]  # the instruments in force
    quotes: list[Quote]
    skipped: pl.DataFrame  # trade_id and portfolio of what was left out
    faults: list[Fault]  # why it was left out
    warnings: list[str]
    method: str = DEFAULT_METHOD
    close: "CloseFolder | None" = None  # if it is one: then its contributions are all that it has
    marks: Mapping[str, Mark] = field(default_factory=dict)  # of transfers and hedges, by trade id
    # P&L vectors by trade, each after its portfolio. Their amounts are among the contributions.
    vectors: Mapping[str, Sequence[tuple[str, PnlVector]]] = field(default_factory=dict)

    @property
    def as_of(self) -> date | None:
        """The last date that a market file gives, or else the CRIF's ValuationDate."""
        if self.close:
            return self.close.manifest.as_of
        dates = [quote.value for quote in self.quotes if quote.type == DATE]
        return date.fromisoformat(dates[-1]) if dates else valuation_date(self.rows)

    @property
    def regime(self) -> Regime:
        return Regime(self.rules, self.method)

    @property
    def trade_ids(self) -> set[str]:
        rows = self.contributions if self.close else self.rows
        return {*rows["trade_id"].unique(), *(leg.trade_id for leg in self.legs), *self.vectors}

    def market(self, as_of: date) -> Market:
        if self.close and as_of != self.as_of:
            raise BadInput(f"The close is as of {self.as_of}, and of no other day. Drop --as-of.")
        market = Market(as_of, self.currency)
        market.update(quote for quote in self.quotes if quote.type != DATE)
        return market

    def priced(self, market: Market, allow_unpriced: bool = False) -> pl.DataFrame:
        """Every contribution, with its trade id. Raises `BadRows` if an instrument lacks data."""
        if not self.legs:
            return self.contributions
        contributions, missing = price_legs(self.legs, market, self.regime)
        if not allow_unpriced:
            missing += _without_rate(self.legs, contributions, market)
            if missing:
                places = ((leg.source, leg.line, leg.trade_id, datum) for leg, datum in missing)
                advice = "Add the data, or leave those trades unpriced with --skip-bad."
                raise BadRows(lacking_data(places), advice)
        return pl.concat([self.contributions, contributions])

    def transfer_warnings(self, as_of: date) -> Iterator[str]:
        if self.marks:
            marked = replace(self, legs=[leg for leg in self.legs if leg.trade_id in self.marks])
            yield from unrecognised(marked.priced(self.market(as_of), True), self.rules)

    def counted(self, market: Market, allow_unpriced: bool = False) -> pl.DataFrame:
        """Every contribution, with the counts of the trades."""
        counts = [*_counts(self.rows, TRADE_COUNT), *_counts(self.skipped, SKIPPED_COUNT)]
        priced = self.priced(market, allow_unpriced).select(*CONTRIBUTIONS)
        return pl.concat([priced, to_frame(counts)])

    def capital(self, as_of: date, allow_unpriced: bool = False) -> Figures:
        """The capital of every node."""
        market = self.market(as_of)
        amounts = self.counted(market, allow_unpriced)
        nodes = snapshot_capital(amounts, self.regime.on(market), market.rates())
        lacking = nodes[FIRM].unpriced_trades or nodes[FIRM].missing_data
        if lacking and not (allow_unpriced or self.close):
            raise Incomplete(nodes[FIRM])
        return Figures(self.regime.coverage(self.currency, as_of), nodes)


def read_book(
    paths: Iterable[Source],
    rules: RuleSet,
    currency: str = "USD",
    *,
    method: str = DEFAULT_METHOD,
    known_quotes: Iterable[Quote] = (),
    skip_bad: bool = False,
    dialect: Dialect = _TOLD_FROM_THE_FILE,
) -> Book:
    """Read CRIF, trades, market and reference files or frames, each known by its header.

    `known_quotes` are those that a server already has. The folder of a close is read alone, under
    its own rules, currency and method. Raises `BadRows` or `BadInput`.
    """
    if isinstance(paths, str | os.PathLike) or hasattr(type(paths), "columns"):
        raise BadInput("read_book takes a list. Put the path or the frame in brackets.")
    paths = list(paths)
    if close := _close_among(paths):
        return _closed_book(close)
    regime = Regime(rules, method)
    return book_of(read_tables(paths, dialect), regime, currency, known_quotes, skip_bad)


def read_tables(paths: Iterable[Source], dialect: Dialect) -> list[Table]:
    layouts = CRIF, TRADES, *LAYOUTS, MARKET, REFERENCE
    return [read_table(path, layouts, dialect, f"frame {n}") for n, path in enumerate(paths, 1)]


def book_of(
    tables: Sequence[Table],
    regime: Regime,
    currency: str,
    known_quotes: Iterable[Quote] = (),
    skip_bad: bool = False,
) -> Book:
    """The tables stay as they are, and can be read under another regime."""
    rules, findings = regime.rules, Findings()
    currency = parse_currency(currency, "currency")
    findings.warnings += [warning for table in tables for warning in table.warnings]

    market = Market(date.min, currency)
    market.update(known_quotes)
    quoting = [table for table in tables if table.layout in (MARKET, REFERENCE)]
    market.update(quotes := read_quotes(quoting, market, rules, findings))
    quotes += model_quotes(tables, market, quotes, rules, findings)
    if findings.faults:  # figures from an older quote could not be marked, so none is skipped
        raise BadRows(findings.faults)

    convertible = market.worths()
    files = [TradeRows(table, findings) for table in tables if table.layout in (CRIF, TRADES)]
    marks = {file: read_marks(file) for file in files}
    crif = {
        file: read_crif(file, _resolver(regime, currency, file), convertible, findings)
        for file in files
        if file.table.layout is CRIF
    }
    legs = {file: read_legs(file) for file in files if file not in crif}
    for file in legs:
        findings.warn_of_ignored_columns(file.table)
    kept_rows, skipped, replaced = in_force(files)
    kept = dict(zip(files, kept_rows, strict=True))
    rows = pl.concat([kept[file] for file in crif] or [SIDE.to_frame()])
    own_legs = [legs[file][line] for file in legs for line in kept[file]["line"]]

    pnl = VectorFiles([table for table in tables if table.layout is VECTORS], regime, findings)
    pnl.check(scenarios_in_force(market, rules), convertible, rows, own_legs)
    vectors, pnl_amounts, skipped = pnl.in_force(skipped)
    if findings.faults and not skip_bad:
        advice = "Correct the rows, or leave their trades out with --skip-bad."
        raise BadRows(findings.faults, advice)

    if replaced:
        findings.warnings.append(f"a later file replaces {counted(replaced, 'trade')} by id")
    amounts = [*(_of(kept[file], crif[file], file) for file in crif), *pnl_amounts]
    book = Book(
        rules=rules,
        currency=currency,
        rows=rows,
        contributions=pl.concat([BY_TRADE.to_frame(), *amounts]),
        legs=own_legs,
        quotes=quotes,
        skipped=skipped,
        faults=findings.faults,
        warnings=findings.warnings,
        method=regime.method,
        vectors=vectors,
    )
    return _marked(book, {k: v for f in files for k, v in marks_of(kept[f], marks[f]).items()})


def _marked(book: Book, marks: Mapping[str, Mark]) -> Book:
    if not marks:
        return book
    legs = [
        leg._replace(instrument=with_mark(leg.instrument, marks[leg.trade_id]))
        if leg.trade_id in marks
        else leg
        for leg in book.legs
    ]
    return replace(
        book, contributions=with_marks(book.contributions, marks), legs=legs, marks=marks
    )


def _resolver(regime: Regime, currency: str, file: TradeRows) -> Resolver:
    try:
        return regime.resolver(currency)
    except BadInput as refusal:
        raise BadInput(f"{file.table.source} is a CRIF file. {refusal}") from None


def _close_among(paths: Sequence[Source]) -> "CloseFolder | None":
    named = [path for path in paths if isinstance(path, str | os.PathLike)]
    if not any(map(os.path.isdir, named)):
        return None
    from frtb_formats.close.folder import CloseFolder, is_close

    closes = list(filter(is_close, named))
    if closes and len(paths) > 1:
        raise BadInput(f"{closes[0]} is a close, and is read alone. Name nothing beside it.")
    return CloseFolder(Path(closes[0])) if closes else None


def _closed_book(close: "CloseFolder") -> Book:
    frozen, no_rows = close.book(), SIDE.to_frame()
    return Book(
        rules=frozen.rules,
        currency=frozen.currency,
        rows=no_rows,
        contributions=frozen.contributions,
        legs=[],
        quotes=list(frozen.quotes),
        skipped=no_rows,
        faults=[],
        warnings=[],
        method=frozen.method,
        close=close,
    )


def _of(kept: pl.DataFrame, contributions: pl.DataFrame, file: TradeRows) -> pl.DataFrame:
    if len(kept) < len(file.rows):
        contributions = contributions.filter(pl.col("line").is_in(kept["line"].implode()))
    return contributions.select(*BY_TRADE)


def _without_rate(
    legs: Sequence[Leg], contributions: pl.DataFrame, market: Market
) -> list[tuple[Leg, str]]:
    convertible = list(market.worths())
    stuck = contributions.filter(
        pl.col("risk_class") != COUNT, ~pl.col("currency").is_in(convertible)
    )
    first_legs = {leg.trade_id: leg for leg in reversed(legs)}
    pairs = stuck.select("trade_id", "currency").unique(maintain_order=True).iter_rows()
    return [(first_legs[trade_id], f"fx {code}{market.currency}") for trade_id, code in pairs]


def _counts(rows: pl.DataFrame, factor: RiskFactor) -> list[Contribution]:
    starts = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in SIDE)
    counts = (
        rows.select(*SIDE).filter(starts).group_by("portfolio").agg(pl.col("trade_id").n_unique())
    )
    return [Contribution(portfolio, factor, count) for portfolio, count in counts.iter_rows()]
