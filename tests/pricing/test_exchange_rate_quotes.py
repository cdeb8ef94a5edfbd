import pytest

from frtb_capital import BadField, FxRate, built_in_rules
from frtb_pricing import Market, parse_quote
from tests.support.instruments import AS_OF


@pytest.mark.parametrize(
    "cells",
    [("fx", "USDEUR", "", "0.8"), ("FX", "usd/eur", "", "8e-1"), (" fx", " USD EUR", " ", " .8 ")],
)
def test_a_quote_keeps_its_direction(cells):
    market = Market(AS_OF, "USD")
    market.update([parse_quote(*cells, "", built_in_rules())])
    assert market.rates() == [FxRate("USD", "EUR", 0.8)]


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
        parse_quote(*cells.values(), "", built_in_rules())
    assert (refusal.value.field, refusal.value.value) == (field, text)
