"""Fixed and floating legs: their terms, and what they pay on a unit of notional."""

from bisect import bisect_left
from datetime import date
from math import nan
from typing import Any

import numpy as np

from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.calendars import make_schedule
from frtb_pricing.conventions import conventions, term_months
from frtb_pricing.flows import Flows
from frtb_pricing.ledger import Ledger
from frtb_pricing.reader import Reader
from frtb_pricing.risk.rates import discount
from frtb_pricing.schedule import Schedule
from frtb_pricing.terms import Terms


def book_life(terms: Terms) -> tuple[int, int]:
    start = terms.day("start")
    return start, terms.day_after("maturity", start, "start")


def book_calendar(terms: Terms, *currencies: str) -> str:
    """A floating period starts on a day when its index is fixed, whatever else is asked."""
    own = {conventions(currency).calendar for currency in currencies}
    return "+".join(sorted(own.union(terms.calendar(min(own)).split("+"))))


def floating_schedule(
    currency: str, index: str, life: tuple[int, int], overnight_months: int, calendar: str
) -> Schedule:
    """A term rate pays at its own term, and an overnight rate every `overnight_months`."""
    usual, term = conventions(currency), term_months(index)
    return make_schedule(
        "swap",
        *life,
        term or overnight_months,
        f"ACT/{usual.money_market_year}",
        calendar,
        fixing_calendar=usual.calendar,
        spot_days=usual.spot_days if term else None,
    )


def floating_interest(batch: Batch, flows: Flows, currency: str, index: str) -> Bumped:
    """Each period's interest: from fixings as far as they go, and from the curve after that."""
    growth, since = np.ones(len(flows.trade)), flows.start.copy()
    begun = np.flatnonzero(flows.fixing <= 0)
    # Two periods can have begun at once: a term rate is fixed before the last one is paid.
    keys: list[tuple[Any, ...]] = [()] * batch.size
    columns = flows.trade, flows.fixing + batch.today, flows.end + batch.today, flows.accrual
    for trade, *period in zip(*(column[begun].tolist() for column in columns), strict=True):
        schedule = flows.schedules[trade]
        holidays = schedule.holidays() if schedule.holiday_gaps else []
        closed = holidays[bisect_left(holidays, period[0]) : bisect_left(holidays, period[1])]
        keys[trade] += ((*period, tuple(closed)),)
    found = batch.look_up(_fixed_so_far, [f"{currency}-{index}"] * batch.size, keys)
    known = [period for which in found.which.tolist() for period in found.results[which]]
    if known:
        growth[begun], reached = np.array(known).T
        since[begun] = np.maximum(since[begun], reached - batch.today)
    until = np.maximum(flows.end, 0)
    projected = discount(batch, currency, np.maximum(since, 0), index)
    return projected / discount(batch, currency, until, index) * growth - 1.0


_Period = tuple[int, int, float, tuple[int, ...]]  # first fixing, end, accrual and holidays


def _fixed_so_far(
    data: Reader, ledger: Ledger, curve: str, periods: tuple[_Period, ...]
) -> list[tuple[float, int]]:
    """For each period: what a unit has grown to, and the day until which that is known."""
    fixed = _term_rate if term_months(curve) else _compounded
    return [fixed(data, curve, period) for period in periods]


def _term_rate(data: Reader, curve: str, period: _Period) -> tuple[float, int]:
    day, end, accrual, _ = period
    if (rate := data.history("fixing", curve).get(day)) is not None:
        return 1 + rate * accrual, end
    if day < data.market.as_of.toordinal():  # today's may not be out yet
        _lack(data, curve, [day])
    return 1.0, day


def _compounded(data: Reader, curve: str, period: _Period) -> tuple[float, int]:
    day, end, _, holidays = period
    fixings, today = data.history("fixing", curve), data.market.as_of.toordinal()
    year = conventions(curve[:3]).money_market_year
    growth, absent = 1.0, []
    while day < end and (day < today or (day == today and day in fixings)):
        following = day + 1
        while following % 7 in (6, 0) or following in holidays:  # Saturday and Sunday
            following += 1
        if day not in fixings:
            absent.append(day)
        growth *= 1 + fixings.get(day, nan) * (following - day) / year
        day = following
    if absent:
        _lack(data, curve, absent)
    return growth, day


def _lack(data: Reader, curve: str, days: list[int]) -> None:
    first, last = date.fromordinal(days[0]), date.fromordinal(days[-1])
    when = f"{first}" if first == last else f"{first} to {last} ({len(days)} days)"
    data.missing.add(f"fixing {curve} {when}")
