"""Checking a trade event, and turning it into amounts."""

from collections import Counter
from operator import attrgetter
from typing import NamedTuple

from frtb_api.events import EVENT_BYTES_MAX
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import BadField, BadInput, Resolver, Sensitivity
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.portfolio import check_name, parse_portfolio
from frtb_state.records import Amounts, net_key

_cells = attrgetter(*Sensitivity._fields)


class Booking(NamedTuple):
    trade_id: str
    version: int
    amounts: Amounts | None  # empty to cancel; None to keep the last good state
    skipped_in: tuple[str, ...] = ()


def parse_trade_id(text: str) -> str:
    if not text.strip():
        raise BadField("trade_id", text, "is blank", "Give each trade an id")
    return check_name(text.strip(), "trade_id")


def admit(event: TradeEvent, resolver: Resolver, warnings: Counter[str]) -> Booking:
    """Raises `BadInput` at the event's first fault."""
    trade_id = parse_trade_id(event.trade_id)
    if event.ByteSize() > EVENT_BYTES_MAX:
        raise BadInput(f"The event is larger than {EVENT_BYTES_MAX >> 20} MiB. Split the trade.")
    skipped_in = tuple(map(parse_portfolio, event.skipped_in))
    if event.cancelled:
        if event.sensitivities or skipped_in:
            raise BadInput("A cancelled trade has no sensitivities. Send one or the other.")
        return Booking(trade_id, event.version, {})
    if event.sensitivities:
        return Booking(trade_id, event.version, _amounts(event, resolver, warnings), skipped_in)
    if skipped_in:
        return Booking(trade_id, event.version, None, skipped_in)
    raise BadInput(
        "The event has no sensitivities. It replaces the whole trade, so send them all, "
        "to move the trade too. To end the trade, set cancelled."
    )


def _amounts(event: TradeEvent, resolver: Resolver, warnings: Counter[str]) -> Amounts:
    amounts: Amounts = {}
    portfolios = set()
    home = event.portfolio
    for number, row in enumerate(event.sensitivities):
        try:
            portfolio = parse_portfolio(row.portfolio or home)
            parts, warning = resolver.resolve(Sensitivity._make(_cells(row)))
        except BadField as fault:
            raise BadInput(f"sensitivities[{number}]: {fault}") from None
        portfolios.add(portfolio)
        if warning:
            warnings[warning] += 1
        for factor, micros in parts:
            key = net_key(portfolio, factor)
            amounts[key] = amounts.get(key, 0) + micros
    counts = {net_key(portfolio, TRADE_COUNT): 1 for portfolio in portfolios}
    return {key: micros for key, micros in amounts.items() if micros} | counts
