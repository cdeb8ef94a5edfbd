"""Exchange rates: reading a quote, and what each currency is then worth."""

import pytest
from pytest import approx

from frtb_capital import FxRate
from frtb_capital.fx import conversions

# Quotes in order of arrival, and the worth in euros that they give.
CONVERSIONS = {
    "none": ([], {}),
    "direct": ([("GBPEUR", 1.2)], {"GBP": 1.2}),
    "inverse": ([("EURUSD", 1.25)], {"USD": 0.8}),
    "cross": ([("EURUSD", 1.25), ("USDJPY", 160)], {"USD": 0.8, "JPY": 0.005}),
    "a chain of three": (
        [("JPYKRW", 10), ("USDJPY", 160), ("EURUSD", 1.25)],
        {"USD": 0.8, "JPY": 0.005, "KRW": 0.0005},
    ),
    "a direct quote beats a cross": (
        [("EURJPY", 100), ("EURUSD", 1.25), ("USDJPY", 160)],
        {"USD": 0.8, "JPY": 0.01},
    ),
    "a cross through the dollar beats another": (
        [("CHFEUR", 1), ("CHFJPY", 100), ("EURUSD", 1.25), ("USDJPY", 160)],
        {"CHF": 1, "USD": 0.8, "JPY": 0.005},
    ),
    "a later quote replaces": ([("EURUSD", 2), ("EURUSD", 1.25)], {"USD": 0.8}),
    "so does its inverse": ([("EURUSD", 2), ("USDEUR", 0.9)], {"USD": 0.9}),
    "no chain, no worth": ([("USDJPY", 160)], {}),
}


@pytest.mark.parametrize(("quotes", "expected"), CONVERSIONS.values(), ids=CONVERSIONS)
def test_conversions(quotes, expected):
    rates = [FxRate(pair[:3], pair[3:], rate) for pair, rate in quotes]
    assert conversions(rates, "EUR") == approx({"EUR": 1, **expected})
