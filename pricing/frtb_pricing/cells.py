"""The ways in which people type numbers, dates, tenors and names."""

import re
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from frtb_capital.amounts import parse_number
from frtb_capital.crif.spelling import parse_years
from frtb_capital.errors import BadField
from frtb_capital.portfolio import check_name

YEAR_MIN, YEAR_MAX = 1950, 2150  # well inside QuantLib's calendars


class Unit(NamedTuple):
    """The numbers that can be meant. Most that fall outside were given in another unit."""

    what: str
    low: float
    high: float
    example: str
    is_ratio: bool = True  # and so may be written with % or bp

    def parse(self, text: str, field: str) -> Decimal:
        digits, scale = text, 0
        if self.is_ratio and (suffix := re.search(r" ?(%|bps?)$", text, re.IGNORECASE)):
            digits, scale = text[: suffix.start()], -2 if suffix[1] == "%" else -4
        try:
            number = parse_number(digits, field).scaleb(scale)
        except BadField as fault:
            raise BadField(field, text, fault.cause, fault.fix) from None
        if not self.low <= float(number) <= self.high:
            fix = f"Give a number from {self.low:g} to {self.high:g}, such as {self.example}"
            raise BadField(field, text, f"is not a possible {self.what}", fix)
        return number.normalize() + 0  # adding nothing turns -0 into 0


RATE = Unit("rate", -0.2, 1, "0.042 or 4.2%")
SPREAD = Unit("spread", -0.1, 1, "0.012 or 120bp")
# MAR22.34: the banking-book weight times 8%, so 1250% there is 1 here.
RISK_WEIGHT = Unit("default risk weight", 0, 1, "0.016, which is 8% of a banking-book 20%")
PRICE = Unit("price", 1e-9, 1e12, "101.5", is_ratio=False)


def parse_name(text: str, field: str) -> str:
    if not text:
        raise BadField(field, text, "is blank", "Give the name")
    return check_name(text, field)


def parse_word(text: str, choices: Collection[str], field: str) -> str:
    """One of `choices`, in any case, and with spaces or hyphens for underscores."""
    if (word := re.sub(r"[\s\-]+", "_", text.lower())) not in choices:
        cause = "is not known" if text else "is blank"
        raise BadField(field, text, cause, f"Write one of {', '.join(choices)}")
    return word


def parse_date(text: str, field: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise BadField(field, text, "is not a date", "Write it as 2031-12-20") from None
    if not YEAR_MIN <= day.year <= YEAR_MAX:
        raise BadField(field, text, f"is not from {YEAR_MIN} to {YEAR_MAX}", "Check the year")
    return day


@lru_cache(maxsize=4096)
def tenor_years(text: str, field: str = "tenor") -> Fraction:
    """A month is a twelfth of a year, a day a 365th, and a blank is no time at all."""
    return parse_years(text or "0", field)


def parse_tenor(text: str, field: str) -> str:
    """One spelling for each length of time, so that 12M replaces 1Y."""
    years = tenor_years(text, field)
    for unit, per_year in ("Y", 1), ("M", 12), ("D", 365):
        if (count := years * per_year).denominator == 1:
            return f"{count}{unit}" if count else ""
    raise BadField(field, text, "is not whole days or months", "Write it as in 10D or 18M")


def parse_yes_or_no(text: str, field: str) -> str:
    spellings = {"y": "yes", "true": "yes", "n": "no", "false": "no"}
    return parse_word(spellings.get(text.lower(), text), ("yes", "no"), field)
