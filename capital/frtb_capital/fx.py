"""Exchange rates."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from frtb_capital.errors import BadField

RATE_MIN, RATE_MAX = 1e-9, 1e9

# The form is checked, not a list: banks use codes that ISO 4217 lacks, such as CNH.
_CURRENCY = re.compile(r"[A-Z]{3}")
_PAIR = re.compile(r"([A-Z]{3})[/.,\-_;:| ]?([A-Z]{3})")


@lru_cache(maxsize=1024)
def parse_currency(text: str, field: str) -> str:
    if not _CURRENCY.fullmatch(code := text.strip().upper()):
        raise BadField(field, text, "is not a currency", "Write a three-letter code, such as EUR")
    return code


def parse_pair(text: str, field: str) -> tuple[str, str]:
    match = _PAIR.fullmatch(text.strip().upper())
    if not match or match[1] == match[2]:
        raise BadField(field, text, "is not a currency pair", "Write two codes, such as EURUSD")
    return match[1], match[2]


class FxRate(NamedTuple):
    """One unit of `base` costs `rate` units of `quote`."""

    base: str
    quote: str
    rate: float

    @property
    def pair(self) -> str:
        """The same for EURUSD and USDEUR, so that either replaces the other."""
        return "".join(sorted((self.base, self.quote)))


def conversions(rates: Iterable[FxRate], reporting_currency: str) -> dict[str, float]:
    """The worth of each convertible currency. A later rate for a pair replaces an earlier one.

    The shortest chain of quotes wins. Among equals, USD comes first, then alphabetical order.
    """
    worth_in: dict[str, dict[str, float]] = defaultdict(dict)
    for base, quote, rate in rates:
        worth_in[quote][base] = rate
        worth_in[base][quote] = 1 / rate
    worth = {reporting_currency: 1.0}
    reached = [reporting_currency]
    while reached:
        known = set(worth)
        for via in sorted(reached, key=lambda code: (code != "USD", code)):
            for currency, rate in worth_in[via].items():
                worth.setdefault(currency, rate * worth[via])
        reached = list(worth.keys() - known)
    return worth
