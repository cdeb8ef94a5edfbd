"""Market files (fx,EURUSD,,1.08) and reference files. Both give quotes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from frtb_capital import BadField, BadInput, RuleSet
from frtb_capital.errors import quoted
from frtb_capital.ima.standing import DATED
from frtb_formats.faults import Findings
from frtb_formats.layout import Layout, Table
from frtb_pricing import DATE, REFERENCE_COLUMNS, Market, Quote, parse_quote, reference_quotes

MARKET = Layout(
    kind="market",
    columns={name: (name,) for name in Quote._fields} | {"time": ("time", "timestamp")},
    telling=("type", "name", "value"),
    numbers=("value",),
    labels=("tenor",),
    times=("time",),
    dates_where={"value": (DATE,), "tenor": ("fixing", "cpi", *DATED)},
)
REFERENCE = Layout(
    kind="reference",
    columns={name: (name,) for name in REFERENCE_COLUMNS},
    telling=("name",),
    numbers=(
        *("market_cap", "risk_weight", "weight", "attachment", "detachment"),
        *("pool_capital", "delinquent", "delinquency_unknown"),
    ),
)


class _Placed(NamedTuple):
    table: Table
    line: int
    quote: Quote


def read_quotes(
    tables: Iterable[Table], known: Market, rules: RuleSet, findings: Findings
) -> list[Quote]:
    """The good quotes, in order. `known` is the market that they will be published to."""
    own, placed = Market(date.min, known.currency), []
    for table in tables:
        _check_columns(table, findings)
        for row in table.rows.iter_rows(named=True):
            line = row.pop("line")
            try:
                for quote in _quotes_of(row, table, rules):
                    own.check_order(quote)
                    own.update([quote])
                    placed.append(_Placed(table, line, quote))
            except BadField as fault:
                findings.refuse(table, line, fault)
    _warn_of_dates_going_back(placed, known, findings)
    _warn_of_points_without_tenor(placed, known, findings)
    return list(_not_late(placed, known, findings))


def _quotes_of(row: Mapping[str, str], table: Table, rules: RuleSet) -> list[Quote]:
    if table.layout is MARKET:
        return [parse_quote(**row, rules=rules)]
    return reference_quotes(row, rules)


def _check_columns(table: Table, findings: Findings) -> None:
    if len(table.headers) == 1:
        raise BadInput(
            f"{table.source} has a name column, and nothing about the names. A market file needs "
            "type, name and value; a reference file needs such as sector or rating."
        )
    if table.layout is MARKET and table.ignored and "tenor" not in table.headers:
        raise BadInput(  # a curve would collapse into its last point
            f"{table.source} has no tenor column, and one that is not known: "
            f"{quoted(table.ignored[0])}. Rename it to tenor, or add an empty tenor column."
        )
    findings.warn_of_ignored_columns(table)


def _not_late(placed: Sequence[_Placed], known: Market, findings: Findings) -> Iterator[Quote]:
    """A file that is published again has earlier quotes, which its own later ones replace."""
    last = {each.quote.key: each for each in placed}
    for each in placed:
        try:
            known.check_order(each.quote)
        except BadField as fault:
            if each is last[each.quote.key]:
                findings.refuse(each.table, each.line, fault)
        else:
            yield each.quote


def _warn_of_points_without_tenor(
    placed: Sequence[_Placed], known: Market, findings: Findings
) -> None:
    """Its sender may take it for the whole curve. Only for a commodity is it the usual spot."""
    curves = {q.datum for q in (*known.quotes(), *(each.quote for each in placed)) if q.tenor}
    for table, line, quote in placed:
        if not quote.tenor and quote.type != "commodity" and quote.datum in curves:
            text = f"{quoted(quote.datum)} has tenors, so a quote without one moves only its start"
            findings.warn(table, text, 1, line)


def _warn_of_dates_going_back(placed: Iterable[_Placed], known: Market, findings: Findings) -> None:
    day = known.as_of.isoformat()
    for table, line, quote in placed:
        if quote.type == DATE:
            if quote.value < day:
                findings.warn(
                    table, f"the as-of date goes back from {day} to {quote.value}", 1, line
                )
            day = quote.value
