"""Calendars, day counts and schedules. QuantLib is used here alone, and only at booking."""

from collections.abc import Iterable
from datetime import date
from functools import cache, lru_cache
from itertools import pairwise
from operator import sub
from typing import Any, Literal

from frtb_capital import BadField
from frtb_pricing.schedule import Schedule

# QuantLib's class, and its market if it has several.
CALENDARS = {
    "target": ("TARGET",),
    "new_york": ("UnitedStates", "SOFR"),
    "london": ("UnitedKingdom",),
    "tokyo": ("Japan",),
    "zurich": ("Switzerland",),
    "toronto": ("Canada",),
    "sydney": ("Australia",),
    "stockholm": ("Sweden",),
    "weekends": ("WeekendsOnly",),
    "none": ("NullCalendar",),
}
# Likewise, after the days in its year.
DAY_COUNTS = {
    "30/360": (360, ("Thirty360", "BondBasis")),
    "30E/360": (360, ("Thirty360", "European")),
    "ACT/360": (360, ("Actual360",)),
    "ACT/365": (365, ("Actual365Fixed",)),
    "ACT/ACT": (1, ("ActualActual", "ISMA")),
}

Style = Literal["bond", "swap", "cds"]
# How each style moves its periods and its last date off a holiday. A payment moves forward.
_ROLLS = {
    "bond": ("Unadjusted", "Unadjusted"),
    "swap": ("ModifiedFollowing", "ModifiedFollowing"),
    "cds": ("Following", "Unadjusted"),
}
_DAYS_KEPT = 1 << 17
_SERIAL_ZERO = date(1899, 12, 30).toordinal()


@lru_cache(maxsize=16_384)
def make_schedule(
    style: Style,
    start: int,
    maturity: int,
    months: int,
    day_count: str,
    calendar: str,
    *,
    fixing_calendar: str = "",
    spot_days: int | None = None,
) -> Schedule:
    """Periods run back from maturity, so a short one comes first. No `months` means one period.

    A floating leg has a `fixing_calendar`, and `spot_days` unless its index is an overnight one.
    """
    ql, (roll, last_roll) = _quantlib(), _ROLLS[style]
    if _adjusted(start, calendar, roll) >= _adjusted(maturity, calendar, last_roll):
        cause = "leaves no business day after the start"
        raise BadField("maturity", date.fromordinal(maturity).isoformat(), cause, "Check both")
    tenor = ql.Period(months, ql.Months) if months else ql.Period(ql.Once)
    rules = getattr(ql, roll), getattr(ql, last_roll), ql.DateGeneration.Backward, False
    schedule = ql.Schedule(_date(start), _date(maturity), tenor, _calendar(calendar), *rules)
    days = [_ordinal(each) for each in schedule.dates()]
    lags = _unless_zero(_adjusted(end, calendar, "Following") - end for end in days[1:])
    leads: tuple[int, ...] = ()
    holidays: list[int] = []
    if spot_days is not None:
        fixings = (business_days_after(day, -spot_days, fixing_calendar) for day in days[:-1])
        leads = _unless_zero(map(sub, days, fixings))
    elif fixing_calendar:
        years = range(date.fromordinal(days[0]).year, date.fromordinal(days[-1]).year + 1)
        closed = (day for year in years for day in _holidays(fixing_calendar, year))
        holidays = [day for day in closed if days[0] < day < days[-1]]
    counts, year = _counts(schedule, days, day_count), DAY_COUNTS[day_count][0]
    return Schedule(days[0], _gaps(days), counts, year, lags, leads, _gaps([days[0], *holidays]))


# A call into QuantLib costs microseconds, and a book's schedules meet the same days again.
@lru_cache(maxsize=_DAYS_KEPT)
def business_days_after(day: int, count: int, calendar: str) -> int:
    return _ordinal(_calendar(calendar).advance(_date(day), count, _quantlib().Days))


@lru_cache(maxsize=_DAYS_KEPT)
def _adjusted(day: int, calendar: str, roll: str) -> int:
    return _ordinal(_calendar(calendar).adjust(_date(day), getattr(_quantlib(), roll)))


def _counts(schedule: Any, days: list[int], day_count: str) -> tuple[float, ...]:
    ql, counter = _quantlib(), _make(*DAY_COUNTS[day_count][1])
    if day_count == "ACT/ACT":  # a coupon knows the regular period that a short one is part of
        coupons = ql.FixedRateLeg(schedule, counter, [1.0], [1.0])
        return tuple(ql.as_coupon(each).accrualPeriod() for each in coupons)
    if day_count.startswith("ACT"):
        return ()  # the periods' own lengths
    return tuple(counter.dayCount(*period) for period in pairwise(map(_date, days)))


def accrued_years(schedule: Schedule, day: int, day_count: str) -> float:
    """What the coupon that is next paid after `day` has accrued by then."""
    start, end, _, _, accrual = next(each for each in schedule.periods() if each[2] > day)
    year, name = DAY_COUNTS[day_count]
    day = min(max(day, start), end)
    if year == 1:
        return accrual * (day - start) / (end - start)
    return float(_make(*name).dayCount(_date(start), _date(day)) / year)


def _gaps(days: Iterable[int]) -> tuple[int, ...]:
    return tuple(later - earlier for earlier, later in pairwise(days))


def _unless_zero(days: Iterable[int]) -> tuple[int, ...]:
    found = tuple(days)
    return found if any(found) else ()


@cache
def _holidays(calendar: str, year: int) -> list[int]:
    first, last = (_date(day.toordinal()) for day in (date(year, 1, 1), date(year, 12, 31)))
    return [_ordinal(day) for day in _calendar(calendar).holidayList(first, last)]


@lru_cache(maxsize=256)
def _calendar(name: str) -> Any:
    """`london+target` is open when both are."""
    first, _, others = name.partition("+")
    calendar = _make(*CALENDARS[first])
    return _quantlib().JointCalendar(calendar, _calendar(others)) if others else calendar


@cache
def _make(name: str, *options: str) -> Any:
    maker = getattr(_quantlib(), name)
    return maker(*(getattr(maker, option) for option in options))


@lru_cache(maxsize=_DAYS_KEPT)
def _date(ordinal: int) -> Any:
    return _quantlib().Date(ordinal - _SERIAL_ZERO)


def _ordinal(day: Any) -> int:
    return int(day.serialNumber()) + _SERIAL_ZERO


@cache
def _quantlib() -> Any:
    import QuantLib  # slow to load, and a process that only prices never needs it

    return QuantLib
