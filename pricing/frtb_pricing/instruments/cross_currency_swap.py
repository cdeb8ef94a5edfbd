"""Swaps of interest in two currencies, whose notionals are exchanged at both ends."""

from typing import Any

import numpy as np

from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.calendars import make_schedule
from frtb_pricing.cells import PRICE, RATE, SPREAD
from frtb_pricing.conventions import conventions
from frtb_pricing.flows import Flows
from frtb_pricing.kinds import Booked, Kind, Valuation
from frtb_pricing.legs import book_calendar, book_life, floating_interest, floating_schedule
from frtb_pricing.risk.rates import cross_currency_discount
from frtb_pricing.terms import Terms

_LEGS = ("", "other_")  # what the names of each leg's terms start with


def book(terms: Terms) -> Booked:
    pair = terms.pair()
    notional = terms.sided_notional("receive", "pay")
    booked = {"notional": notional, "other_notional": -notional * terms.number("strike", PRICE)}
    calendar = book_calendar(terms, *pair)
    legs: dict[str, Any] = {}
    for leg, currency in zip(_LEGS, pair, strict=True):
        own = _book_leg(terms, leg, currency, calendar)
        legs |= {leg + term: value for term, value in own.items()}
    return legs["coupons"].last_payment, booked | legs


def _book_leg(terms: Terms, leg: str, currency: str, calendar: str) -> dict[str, Any]:
    """Fixed if it has a rate. Only the first leg can have a spread."""
    usual, life, months = conventions(currency), book_life(terms), terms.months(3)
    if f"{leg}rate" in terms:
        index, rate = "", terms.number(f"{leg}rate", RATE)
        day_count = terms.day_count(usual.fixed_day_count)
        coupons = make_schedule("swap", *life, months, day_count, calendar)
    else:
        index = terms.index(currency, f"{leg}index", usual.overnight)
        rate = 0.0 if leg else terms.number("spread", SPREAD, "0")
        coupons = floating_schedule(currency, index, life, months, calendar)
    return {"currency": currency, "index": index, "rate": rate, "coupons": coupons}


def value(batch: Batch) -> Valuation:
    legs = {batch.shared[f"{leg}currency"]: _value_leg(batch, leg) for leg in _LEGS}
    return Valuation(legs, batch.numbers("notional"))


def _value_leg(batch: Batch, leg: str) -> Bumped:
    """A loan, in its own currency."""
    currency, flows = batch.shared[f"{leg}currency"], Flows(batch, f"{leg}coupons")
    paid = Bumped(flows.each(batch.numbers(f"{leg}rate")) * flows.accrual + flows.is_last)
    if index := batch.shared[f"{leg}index"]:
        paid += floating_interest(batch, flows, currency, index)
    repaid = flows.total(paid * cross_currency_discount(batch, currency, flows.payment))
    start = np.array([schedule.start for schedule in flows.schedules]) - batch.today
    lent = cross_currency_discount(batch, currency, np.maximum(start, 0)) * np.where(
        start > 0, 1.0, 0.0
    )
    return (repaid - lent) * batch.numbers(f"{leg}notional")


_SHARED = ("currency", "index", "other_currency", "other_index")
KINDS = (Kind("cross_currency_swap", book, value, _SHARED),)
