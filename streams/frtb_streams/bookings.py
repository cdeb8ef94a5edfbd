"""Checking events, and turning a trade event into amounts or into instruments."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from frtb_api.events import EVENT_BYTES_MAX, TRADE_ROWS_MAX
from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_api.wire import read_quote
from frtb_capital import BadField, BadInput, RuleSet
from frtb_capital.crif.fit import Fit, parse_made_for
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.ima import PnlVector
from frtb_capital.portfolio import check_name, parse_portfolio
from frtb_formats.methods import DEFAULT_METHOD, Regime
from frtb_pricing import Quote, book_instrument, parse_quote
from frtb_state.records import Amounts, Leg, net_key, risk_classes
from frtb_streams.marks import marked_amounts, marked_legs, read_mark
from frtb_streams.nodes import NODES_MAX
from frtb_streams.rows import RowReader

_COUNTED = net_key("", TRADE_COUNT)


class Booking(NamedTuple):
    trade_id: str
    version: int
    amounts: Amounts | None  # empty to cancel or to price; None to keep the last good state
    skipped_in: tuple[str, ...] = ()
    legs: tuple[Leg, ...] = ()
    portfolios: Collection[str] = ()  # of its amounts or legs


def parse_trade_id(text: str) -> str:
    if not text.strip():
        raise BadField("trade_id", text, "is blank", "Give each trade an id")
    return check_name(text.strip(), "trade_id")


class Admission:
    """Checks events under one rule set, reporting currency and method."""

    def __init__(
        self,
        rules: RuleSet,
        currency: str,
        method: str = DEFAULT_METHOD,
        nodes_max: int = NODES_MAX,
    ) -> None:
        self.nodes_max = nodes_max
        self.regime = Regime(rules, method)
        self.currency = currency

    @cached_property
    def _rows(self) -> RowReader:
        """Raises `BadInput` under a method that takes no sensitivities."""
        return RowReader(self.regime.resolver(self.currency))

    @cached_property
    def fit(self) -> Fit:
        return Fit(self.regime.rules, self.currency)

    def admit(
        self, event: TradeEvent, warnings: set[str], size: int = 0, consume: bool = False
    ) -> Booking:
        """Raises `BadInput` at the event's first fault. `size` is in bytes, if it is known.

        `consume` saves a copy of an event that no one reads afterwards.
        """
        if (size or event.ByteSize()) > TRADE_ROWS_MAX:  # a row takes more than a byte
            _check_size(event)
        booking = self._booking(event, warnings, consume)
        if (mark := read_mark(booking.trade_id, event)) is None:
            return booking
        amounts = booking.amounts and marked_amounts(booking.amounts, mark)
        return booking._replace(amounts=amounts, legs=marked_legs(booking.legs, mark))

    def _booking(self, event: TradeEvent, warnings: set[str], consume: bool) -> Booking:
        trade_id = parse_trade_id(event.trade_id)
        skipped_in = tuple(map(parse_portfolio, event.skipped_in[:]))
        has_rows = bool(event.sensitivities)
        own_risk = has_rows or event.pnl_vectors
        if event.cancelled:
            if own_risk or event.instruments or skipped_in:
                raise BadInput(
                    "A cancelled trade has no sensitivities or instruments. Send one or the other."
                )
            return Booking(trade_id, event.version, {})
        if event.instruments:
            if own_risk:
                kind = "sensitivities" if has_rows else "P&L vectors"
                raise BadInput(f"A trade has {kind} or instruments. Send two trades for both.")
            legs = _legs(event)
            return Booking(
                trade_id, event.version, {}, skipped_in, legs, {leg.portfolio for leg in legs}
            )
        if own_risk:
            amounts, portfolios = (
                self._rows.read(event, warnings, consume) if has_rows else ({}, set())
            )
            amounts = self._completed(amounts, portfolios, event, warnings)
            return Booking(trade_id, event.version, amounts, skipped_in, (), portfolios)
        if skipped_in:
            return Booking(trade_id, event.version, None, skipped_in)
        raise BadInput(
            "The event has no sensitivities or instruments. It replaces the whole trade, so send "
            "them all, to move the trade too. To end the trade, set cancelled."
        )

    def require_fit(self, made_for: str, amounts: Amounts) -> None:
        if made_for != self.fit.made_for:
            parse_made_for(made_for)
            if fault := self.fit.fault(made_for, risk_classes(amounts)):
                raise BadInput(f"Its sensitivities {fault}. Send the trade as instruments.")

    def admit_quote(self, event: MarketEvent) -> Quote:
        return parse_quote(*read_quote(event), self.regime.rules)

    def _completed(
        self, amounts: Amounts, portfolios: set[str], event: TradeEvent, warnings: set[str]
    ) -> Amounts:
        """With the event's P&L vectors and its counts, and without zeros."""
        for portfolio, vectors in _vectors(event).items():
            try:
                own = self.regime.vector_amounts(vectors, portfolio in portfolios, warnings)
            except BadField as fault:
                raise BadInput(f"pnl_vectors: {fault}") from None
            amounts |= {net_key(portfolio, factor): micros for factor, micros in own.items()}
            portfolios.add(portfolio)
        if not all(amounts.values()):
            amounts = {key: micros for key, micros in amounts.items() if micros}
        for portfolio in portfolios:
            amounts[portfolio + _COUNTED] = 1
        return amounts


def _check_size(event: TradeEvent) -> None:
    if event.ByteSize() > EVENT_BYTES_MAX:
        raise BadInput(f"The event is over {EVENT_BYTES_MAX >> 20} MiB. Split the trade.")
    rows = len(event.sensitivities) + len(event.instruments) + len(event.pnl_vectors)
    if rows + len(event.skipped_in) > TRADE_ROWS_MAX:
        raise BadInput(f"The event has more than {TRADE_ROWS_MAX:,} rows. Split the trade.")


def _vectors(event: TradeEvent) -> dict[str, list[PnlVector]]:
    """By portfolio."""
    found: dict[str, list[PnlVector]] = {}
    for row in event.pnl_vectors[:]:
        vector = PnlVector._make(getattr(row, name) for name in PnlVector._fields)
        found.setdefault(parse_portfolio(row.portfolio or event.portfolio), []).append(vector)
    return found


def _legs(event: TradeEvent) -> tuple[Leg, ...]:
    legs = []
    for number, row in enumerate(event.instruments):
        try:
            instrument = book_instrument({**row.terms, "instrument": row.type})
            legs.append(Leg(parse_portfolio(row.portfolio or event.portfolio), instrument.pack()))
        except BadField as fault:
            raise BadInput(f"instruments[{number}]: {fault}") from None
    return tuple(legs)
