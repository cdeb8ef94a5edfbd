"""Market conventions: what a trade in each currency means unless it says otherwise."""

import re
from typing import NamedTuple

BASIS_CURRENCY = "USD"  # every cross-currency basis is over it (MAR21.8(3))


class Conventions(NamedTuple):
    overnight: str = "OIS"  # the curve that discounts the currency
    calendar: str = "weekends"
    money_market_year: int = 360  # the days in a floating rate's year
    spot_days: int = 2  # from a term rate's fixing to its start
    fixed_months: int = 12
    fixed_day_count: str = "ACT/360"


_CONVENTIONS = {
    "USD": Conventions("SOFR", "new_york"),
    "EUR": Conventions("ESTR", "target", fixed_day_count="30/360"),
    "GBP": Conventions("SONIA", "london", 365, 0, 12, "ACT/365"),
    "JPY": Conventions("TONA", "tokyo", 365, 2, 12, "ACT/365"),
    "CHF": Conventions("SARON", "zurich"),
    "CAD": Conventions("CORRA", "toronto", 365, 0, 6, "ACT/365"),
    "AUD": Conventions("AONIA", "sydney", 365, 0, 6, "ACT/365"),
    "SEK": Conventions("SWESTR", "stockholm", fixed_day_count="30/360"),
}
_OTHERS = Conventions()


def conventions(currency: str) -> Conventions:
    return _CONVENTIONS.get(currency, _OTHERS)


def term_months(index: str) -> int:
    """6 for EURIBOR 6M. An index whose name ends in no term is an overnight one, and has 0."""
    match = re.search(r"(?<!\d)(\d{1,2}) ?([MY])$", index.upper())
    return int(match[1]) * (12 if match[2] == "Y" else 1) if match else 0
