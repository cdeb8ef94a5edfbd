"""Exchange rates: reading a quote, and what each currency is then worth."""

import pytest
from pytest import approx

from frtb_capital import BadField, FxRate
from frtb_capital.fx import conversions, parse_quote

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


@pytest.mark.parametrize(
    "cells",
    [("fx", "USDEUR", "", "0.8"), ("FX", "usd/eur", "", "8e-1"), (" fx", " USD EUR", " ", " .8 ")],
)
def test_a_quote_keeps_its_direction(cells):
    assert parse_quote(*cells) == FxRate("USD", "EUR", 0.8)


@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("type", "equity"),
        *(("name", text) for text in ("", "EUR", "EUREUR", "EURO/USD")),
        ("tenor", "3M"),
        *(("value", text) for text in ("", "0", "-1.08", "nan", "inf", "1,08", "1e10", "1e-10")),
    ],
)
def test_a_refused_quote_names_the_field(field, text):
    cells = {"type": "fx", "name": "EURUSD", "tenor": "", "value": "1.08", field: text}
    with pytest.raises(BadField) as refusal:
        parse_quote(*cells.values())
    assert (refusal.value.field, refusal.value.value) == (field, text)
