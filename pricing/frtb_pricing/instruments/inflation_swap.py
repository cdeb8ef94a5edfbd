"""Zero-coupon inflation swaps."""

from datetime import date
from math import nan

import numpy as np

from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.calendars import make_schedule
from frtb_pricing.cells import RATE, Unit
from frtb_pricing.conventions import conventions
from frtb_pricing.kinds import Booked, Kind, Valuation
from frtb_pricing.legs import book_life
from frtb_pricing.reader import Reader
from frtb_pricing.risk.rates import discount, inflation
from frtb_pricing.terms import Terms

STALE_MONTHS = 6  # an older fixing is no base to project from
LAG = Unit("lag in months", 1, 12, "3", is_ratio=False)


def book(terms: Terms) -> Booked:
    currency, (start, maturity) = terms.currency(), book_life(terms)
    calendar = terms.calendar(conventions(currency).calendar)
    period = make_schedule("bond", start, maturity, 0, "30/360", calendar)
    if (lag := terms.number("lag", LAG, "3")) % 1:
        raise terms.fault("lag", "is not whole months", "Write a number such as 3")
    return period.last_payment, {
        "currency": currency,
        "index": terms.index(currency),
        "notional": terms.sided_notional("receive", "pay"),
        "fixed_growth": (1 + terms.number("rate", RATE)) ** period.periods()[0][-1],
        "first_month": _months_before(start, int(lag)),
        "last_month": _months_before(maturity, int(lag)),
        "payment": period.last_payment,
    }


def value(batch: Batch) -> Valuation:
    notional = batch.numbers("notional")
    growth = _level(batch, "last_month") / _level(batch, "first_month")
    received = notional * (batch.numbers("fixed_growth") - growth)
    value = received * discount(batch, batch.currency, batch.days("payment"))
    return Valuation({batch.currency: value}, notional)


def _level(batch: Batch, term: str) -> Bumped:
    currency, index = batch.currency, batch.shared["index"]
    found = batch.look_up(_fixing, [f"{currency}-{index}"] * batch.size, batch.column(term))
    fixing, days = found.gather(lambda each: each)
    level: Bumped = inflation(batch, currency, index, days.astype(np.int64)) * fixing
    return level


def _fixing(data: Reader, curve: str, month: int) -> tuple[float, int]:
    """The month's own fixing, or else the latest one and the days from it to the month."""
    fixings, today = data.history("cpi", curve), data.market.as_of.toordinal()
    recent = [_months_before(today, count) for count in range(1, STALE_MONTHS + 1)]
    known = min(month, next((each for each in recent if each in fixings), recent[-1]))
    if known not in fixings:
        or_later = " or later" if known < month else ""
        data.missing.add(f"cpi {curve} {date.fromordinal(known):%Y-%m}{or_later}")
    return fixings.get(known, nan), month - known


def _months_before(ordinal: int, count: int) -> int:
    """The first day of that month."""
    day = date.fromordinal(ordinal)
    year, month = divmod(day.year * 12 + day.month - 1 - count, 12)
    return date(year, month + 1, 1).toordinal()


KINDS = (Kind("inflation_swap", book, value, ("currency", "index")),)
