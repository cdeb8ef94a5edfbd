"""From an event's CRIF rows to amounts, at the pace of the stream.

Reading a row's fields one by one is slow, and most rows differ from an earlier one only in their
amount, or in their name too. So the rest of the row, as bytes, finds its factor. A row that is not
so plain goes to the resolver, which alone names faults.
"""

from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from frtb_api.v1.events_pb2 import Sensitivity as Row
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import BadField, BadInput, Resolver, Sensitivity
from frtb_capital.amounts import parse_micros, small_micros
from frtb_capital.crif.resolver import has_name
from frtb_capital.crif.spelling import parse_end_date, parse_name
from frtb_capital.portfolio import parse_portfolio
from frtb_state.records import LINE_END, Amounts, net_key

_ROWS_KEPT = 2**15
_ROW_BYTES_KEPT = 400

_cells = attrgetter(*Sensitivity._fields)
_amount = attrgetter("amount")
_is_named = lru_cache(maxsize=1024)(has_name)


class _Form(NamedTuple):
    """The end of a net key, around the name and the end date that a row fills in."""

    before_name: str
    after_name: str
    after_date: str | None  # None if the factor has no end date


class RowReader:
    def __init__(self, resolver: Resolver) -> None:
        self._resolver = resolver
        self._form = lru_cache(maxsize=_ROWS_KEPT)(self._read_form)
        # The ends of net keys, for negative and for positive amounts, by the rest of the row.
        self._known: tuple[dict[bytes, str], dict[bytes, str]] = {}, {}

    def read(
        self, event: TradeEvent, warnings: set[str], consume: bool = False
    ) -> tuple[Amounts, set[str]]:
        """The amounts, which may net to zero, and each portfolio that has a row.

        With `consume` it empties the event's own rows, and not those of a copy.
        """
        if not consume:
            event, given = TradeEvent(), event
            event.CopyFrom(given)
        amounts: Amounts = {}
        portfolios, home, known = set(), "", self._known
        rows = event.sensitivities[:]  # quicker as a list
        texts = [*map(_amount, rows)]
        for number, micros in enumerate(small_micros(texts) or map(_any_micros, texts)):
            (row := rows[number]).amount = ""
            rest = row.SerializeToString()
            try:
                if micros and (factor := known[micros > 0].get(rest)):
                    if not home:
                        portfolios.add(home := parse_portfolio(event.portfolio))
                    portfolio = home
                else:
                    portfolios.add(portfolio := parse_portfolio(row.portfolio or event.portfolio))
                    factor = self._plain_factor(row, micros > 0) if micros else None
                if factor:
                    key = portfolio + factor
                    amounts[key] = amounts[key] + micros if key in amounts else micros
                else:
                    row.ParseFromString(rest)
                    row.amount = texts[number]
                    self._resolve(row, portfolio, amounts, warnings)
            except BadField as fault:
                raise BadInput(f"sensitivities[{number}]: {fault}") from None
        return amounts, portfolios

    def _resolve(self, row: Row, portfolio: str, amounts: Amounts, warnings: set[str]) -> None:
        parts, warning = self._resolver.resolve(Sensitivity._make(_cells(row)))
        if warning:
            warnings.add(warning)
        for factor, micros in parts:
            key = net_key(portfolio, factor)
            amounts[key] = amounts.get(key, 0) + micros

    def _plain_factor(self, row: Row, positive: bool) -> str | None:
        """The end of the one net key that takes the amount as it stands. It empties the row."""
        name, end_date, own_portfolio = row.qualifier, row.end_date, row.portfolio
        row.end_date = row.portfolio = ""
        if amount_usd := row.amount_usd:
            row.amount_usd = "0" if amount_usd.strip() else ""  # what counts is that it is given
        try:
            if named := _is_named(row.risk_type.strip()):
                row.qualifier, name = "?", parse_name(name.strip())
            rest = row.SerializeToString()
            if len(rest) > _ROW_BYTES_KEPT or not (form := self._form(rest, positive)):
                return None
            factor = form.before_name + name + form.after_name if named else form.before_name
            if form.after_date is not None:
                return factor + parse_end_date(end_date.strip()) + form.after_date
        except BadField:
            return None
        if not (named or end_date or own_portfolio or amount_usd):
            if len(known := self._known[positive]) == _ROWS_KEPT:
                known.clear()
            known[rest] = factor
        return factor

    def _read_form(self, rest_of_row: bytes, positive: bool) -> _Form | None:
        row = Sensitivity._make(_cells(Row.FromString(rest_of_row)))
        if not (factor := self._resolver.plain_factor(row, 1 if positive else -1)):
            return None
        named, dated = has_name(row.risk_type.strip()), factor.measure == "DEFAULT"
        gaps = factor._replace(name=LINE_END if named else factor.name, end_date=LINE_END * dated)
        pieces = net_key("", gaps).split(LINE_END)
        return _Form(pieces[0], pieces[1] if named else "", pieces[-1] if dated else None)


def _any_micros(amount: str) -> int:
    """Zero if it is no amount."""
    try:
        return parse_micros(amount.strip(), "amount")
    except BadField:
        return 0
