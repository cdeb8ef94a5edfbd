"""Quotes, and the market that holds them."""

from datetime import date

import pytest

from frtb_capital import BadField, FxRate, built_in_rules
from frtb_pricing import DATE, Market, Quote, parse_quote, reference_quotes
from tests.support.instruments import AS_OF, all_quotes, quotes

RULES = built_in_rules()


@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        ("FX, eur/usd ,,1.0800", "fx,EURUSD,,1.08"),
        ("rate,usd-SOFR,12m,4.2%", "rate,USD-SOFR,1Y,0.042"),
        ("rate,CHF-SARON,0.5,-25bp", "rate,CHF-SARON,6M,-0.0025"),
        ("spread,Acme,2w,-0.0", "spread,Acme,14D,0"),
        ("commodity,WTI,0,7e1", "commodity,WTI,,70"),
        ("FX vol,USDJPY,1Y,10%", "fx_vol,JPYUSD,1Y,0.1"),
        ("swaption_vol,EUR-ESTR,12M X 5y,80bp", "swaption_vol,EUR-ESTR,1Yx5Y,0.008"),
        ("cpi,GBP-UK RPI,2026-10,400", "cpi,GBP-UK RPI,2026-10-01,400"),
        ("rating,Acme,,bb+", "rating,Acme,,BB+"),
    ],
)
def test_a_quote_has_one_spelling(typed, canonical):
    assert quotes(typed) == [Quote(*canonical.split(","))]


def test_a_canonical_quote_reads_as_itself():
    every = all_quotes(RULES)
    assert [parse_quote(*quote, RULES) for quote in every] == every
    assert len({quote.key for quote in every}) == len(every)


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("yield,USD-SOFR,1Y,0.04", "type"),
        ("price,Acme,,NaN", "value"),
        ("price,Acme,,inf", "value"),
        ("price,Acme,,", "value"),
        ("price,Acme,,-1", "value"),
        ("price,Acme,,5%", "value"),
        ("price,,,1", "name"),
        ("price,A\x1eB,,1", "name"),
        ("price,Acme,1Y,1", "tenor"),
        ("weight,Index,A\x1fB,0.1", "tenor"),
        ("weight,Index,Acme,5", "value"),
        ("vol,Acme,1Y,-0.2", "value"),
        ("vol,Acme,1Y,25", "value"),
        ("cap_vol,EUR-EURIBOR 6M,1Y,0.3", "value"),
        ("swaption_vol,EUR-ESTR,5Y,0.008", "tenor"),
        ("rate,SOFR,1Y,0.04", "name"),
        ("rate,USD-SOFR,1Y,4.2", "value"),
        ("rate,USD-SOFR,soon,0.04", "tenor"),
        ("rate,USD-SOFR,0.33,0.04", "tenor"),
        ("cds,Acme,5Y,120", "value"),
        ("basis,USD,5Y,0", "name"),
        ("fixing,USD-SOFR,21/12/2026,0.04", "tenor"),
        ("fx,EUREUR,,1", "name"),
        ("fx,EURUSD,,0", "value"),
        ("date,,,2026-02-30", "value"),
        ("date,,,0026-02-03", "value"),
        ("rating,Acme,,Baa1", "value"),
        ("sector,Acme,,steel", "value"),
        ("country,Acme,,Germany", "value"),
        ("market_cap,Acme,,2.5", "value"),
        ("price,Acme,,1,noon", "time"),
        ("price,Acme,,1,0001-01-01T00:00+01:00", "time"),
    ],
)
def test_an_impossible_quote_is_refused(line, field):
    with pytest.raises(BadField) as refusal:
        quotes(line)
    assert refusal.value.field == field


def test_a_reference_row_gives_a_quote_for_each_cell():
    row = {"name": "Acme", "sector": "", "rating": "A", "index": "Top", "weight": "5%"}
    assert reference_quotes(row, RULES) == quotes("rating,Acme,,A", "weight,Top,Acme,0.05")


@pytest.mark.parametrize(
    ("cells", "field"),
    [
        ({"name": ""}, "name"),
        ({"rating": "Z"}, "rating"),
        ({"index": "Top"}, "weight"),
        ({"weight": "0.1"}, "index"),
    ],
)
def test_a_reference_fault_names_its_column(cells, field):
    with pytest.raises(BadField) as refusal:
        reference_quotes({"name": "Acme"} | cells, RULES)
    assert refusal.value.field == field


def test_an_update_names_only_what_really_changed():
    market = Market(AS_OF, "USD")
    assert market.update(quotes("rate,USD-SOFR,1Y,0.04", "date,,,2026-12-21")) == {"rate USD-SOFR"}
    assert market.update(quotes("rate,USD-SOFR,12M,4%,2026-12-21T10:00")) == set()
    assert market.update(quotes("rate,USD-SOFR,1Y,0.05", "rate,USD-SOFR,1Y,0.04")) == set()
    assert market.update(quotes("date,,,2026-12-22")) == {DATE}
    assert market.as_of == date(2026, 12, 22)


def test_a_pair_is_replaced_by_its_inverse():
    market, (first, second) = Market(AS_OF, "USD"), quotes("fx,EURUSD,,1.25", "fx,USDEUR,,0.5")
    assert first.key == second.key
    assert market.update([first]) == market.update([second]) == {"fx EURUSD"}
    assert (market.quotes(), market.rates()) == ([second], [FxRate("USD", "EUR", 0.5)])


def test_a_cross_rate_depends_on_its_chain_until_a_direct_quote_comes():
    market = Market(AS_OF, "EUR")
    for line, worth in [
        ("fx,USDJPY,,100", None),
        ("fx,EURUSD,,2", 0.005),
        ("fx,USDJPY,,50", 0.01),
        ("fx,GBPUSD,,3", 0.01),
        ("fx,JPYEUR,,0.02", 0.02),
        ("fx,USDJPY,,80", 0.02),
    ]:
        before, needs = market.worth("JPY")
        assert bool(market.update(quotes(line)) & set(needs)) == (worth != before)
        assert market.worth("JPY")[0] == worth


def test_a_quote_from_before_the_one_held_is_out_of_order():
    market = Market(AS_OF, "USD")
    market.update(quotes("price,Acme,,1,2026-12-21T10:00:00.5Z"))
    for time in "2026-12-21T10:00:00.5", "2026-12-21T09:30-01:00", "":
        market.check_order(*quotes(f"price,Acme,,2,{time}"))
    market.check_order(*quotes("price,Other,,2,2020-01-01"))
    for time in "2026-12-21T10:00:00Z", "2026-12-21T10:30+01:00":
        with pytest.raises(BadField, match="is before"):
            market.check_order(*quotes(f"price,Acme,,2,{time}"))
