"""Reference data decides the bucket, and whether an index is looked through."""

import pytest

from frtb_capital import BadInput, built_in_rules
from frtb_pricing import Market, book_instrument, price, reference_quotes
from tests.support.books import changed_rules
from tests.support.instruments import AS_OF, amounts, quotes

RULES = built_in_rules()
FACTS = {"sector": "energy", "rating": "A", "country": "DE", "market_cap": "5e9"}
LIFE = {"notional": "1e6", "rate": "0.01", "start": "2026-01-05", "maturity": "2030-01-05"}
SHARE = {"instrument": "share", "quantity": "100"}
BOND = {"instrument": "fixed_bond"} | LIFE
COVERED = {"instrument": "covered_bond"} | LIFE
INDEX_CDS = {"instrument": "index_cds", "side": "sell"} | LIFE


def priced(terms, *rows, rules=RULES):
    market = Market(AS_OF, "USD")
    market.update(quotes("rate,USD-SOFR,,0.03", "price,X,,10", "commodity,X,,10"))
    market.update(quotes("spread,X,,0.01", "cds,X,,0.01"))
    market.update(quote for row in rows for quote in reference_quotes({"name": "X"} | row, rules))
    return price([book_instrument(terms | {"underlying": "X", "currency": "USD"})], market, rules)


def labels(result, risk_class, *fields):
    assert result.missing == [()]
    found = (f for f in amounts(result)[0] if f.risk_class == risk_class)
    return {tuple(getattr(factor, field) for field in fields) for factor in found}


@pytest.mark.parametrize(
    ("facts", "bucket"),
    [
        ({}, "7"),
        ({"country": "BR"}, "3"),
        ({"country": "uk", "sector": "Health care"}, "5"),
        ({"country": "MX", "sector": "industrials"}, "6"),
        ({"country": "PL", "sector": "real_estate"}, "4"),
        ({"market_cap": "2000000000"}, "7"),
        ({"market_cap": "1999999999"}, "10"),
        ({"market_cap": "1e9", "country": "IN"}, "9"),
        ({"sector": "other"}, "11"),
    ],
)
def test_equity(facts, bucket):
    assert labels(priced(SHARE, FACTS | facts), "EQ", "bucket") == {(bucket,)}


@pytest.mark.parametrize(
    ("terms", "facts", "spread", "default"),
    [
        (BOND, {"rating": "BBB-"}, ("4", ""), ("CORPORATE", "BBB")),
        (BOND, {"rating": "BB+"}, ("12", ""), ("CORPORATE", "BB")),
        (BOND, {"rating": "unrated"}, ("12", ""), ("CORPORATE", "UNRATED")),
        (BOND, {"rating": "D", "sector": "other"}, ("16", ""), ("CORPORATE", "DEFAULTED")),
        (BOND, {"sector": "sovereign", "zero_weight": "Y"}, ("1", ""), ("SOVEREIGN", "ZERO_RW")),
        (BOND, {"rating": "D", "zero_weight": "Y"}, ("12", ""), ("CORPORATE", "DEFAULTED")),
        (BOND, {"sector": "local_government"}, ("2", ""), ("LOCAL_GOVERNMENT", "A")),
        (BOND, {"covered_rating": "AAA"}, ("4", ""), ("CORPORATE", "A")),
        (COVERED, {}, ("8", ""), ("CORPORATE", "A")),
        (COVERED, {"covered_rating": "AA-"}, ("8", "high_quality"), ("CORPORATE", "A")),
        (COVERED, {"sector": "financials", "rating": "B"}, ("11", ""), ("CORPORATE", "B")),
    ],
)
def test_credit(terms, facts, spread, default):
    result = priced(terms, FACTS | facts)
    assert labels(result, "CSR_NS", "bucket", "quality") == {spread}
    assert labels(result, "DRC_NS", "bucket", "quality") == {default}


@pytest.mark.parametrize(
    ("sector", "rating", "seniority", "region", "spread", "default"),
    [
        ("prime_rmbs", "AAA", "senior", "europe", "1", "15"),
        ("cmbs", "A", "non-senior", "asia", "12", "6"),
        ("clo", "NR", "senior", "north america", "24", "29"),
        ("other_wholesale_abs", "AAA", "senior", "other", "25", "45"),
    ],
)
def test_tranches(sector, rating, seniority, region, spread, default):
    terms = LIFE | {"instrument": "tranche", "seniority": seniority, "risk_weight": "1.6%"}
    result = priced(terms, {"sector": sector, "rating": rating, "region": region})
    assert labels(result, "CSR_SNC", "bucket") == {(spread,)}
    assert labels(result, "DRC_SNC", "bucket", "quality") == {(default, "0.016")}


def test_a_sector_of_the_wrong_class_leaves_the_trade_unpriced():
    missing = priced(SHARE, FACTS | {"sector": "grains"}).missing
    assert missing == [("sector X (grains is not the sector of an issuer)",)]


def index(weights, listed="yes", **facts):
    """A list of facts is dealt to the constituents in turn."""
    rows = [
        FACTS
        | {"name": f"N{i}", "index": "X", "weight": str(weight)}
        | {fact: each[i % len(each)] for fact, each in facts.items()}
        for i, weight in enumerate(weights)
    ]
    return [*rows, {"listed": listed}]


EVEN, MIXED = [0.05] * 20, ["energy", "technology"]


@pytest.mark.parametrize(
    ("rows", "equity", "credit"),
    [
        (index(EVEN), "7", "4"),
        (index(EVEN, sector=["energy"] * 4 + ["technology"]), "7", "4"),
        (index(EVEN, sector=["energy"] * 3 + ["technology"]), "12", "17"),
        (
            index(EVEN, sector=MIXED, country=["US"] * 3 + ["BR"], rating=["A"] * 3 + ["B"]),
            "12",
            "17",
        ),
        (index(EVEN, sector=MIXED, country=["US", "US", "BR"], rating=["A", "A", "B"]), "13", "18"),
    ],
)
def test_a_qualifying_index_stays_whole_except_for_default(rows, equity, credit):
    for terms, risk_class, bucket in (SHARE, "EQ", equity), (INDEX_CDS, "CSR_NS", credit):
        result = priced(terms, *rows)
        assert labels(result, risk_class, "bucket", "name") == {(bucket, "X")}
        assert len(labels(result, "DRC_NS", "name")) == 20


@pytest.mark.parametrize(
    "rows",
    [
        index(EVEN, listed="no"),
        index([0.05] * 18 + [0.1]),
        index([0.26] + [0.037] * 20),
        index([0.2] * 3 + [0.02] * 20),
        index(EVEN, market_cap=["1.9e9"]),
    ],
    ids=["unlisted", "few names", "one heavy name", "a heavy top tenth", "small"],
)
def test_any_other_index_is_looked_through(rows):
    names = {(row["name"],) for row in rows[:-1]}
    assert labels(priced(SHARE, *rows), "EQ", "name") == names
    assert labels(priced(INDEX_CDS, *rows), "CSR_NS", "name") == names


def test_looking_through_shares_out_the_whole_value():
    nets = amounts(priced(SHARE, *index([0.6, 0.4, 0])))[0]
    assert {f.name: net / 1e6 for f, net in nets.items() if f.risk_class == "EQ"} == {
        "N0": 600,
        "N1": 400,
    }


def test_an_index_needs_all_its_weights():
    assert priced(INDEX_CDS).missing == [("weight X",)]
    assert priced(SHARE, *index([0.5, 0.3])).missing == [
        ("weight X (the weights add up to 0.8, not 1)",)
    ]


def test_the_classification_is_rule_data():
    rules = changed_rules({"classification.large_cap.threshold": 1e10})
    assert labels(priced(SHARE, FACTS, rules=rules), "EQ", "bucket") == {("10",)}
    with pytest.raises(BadInput, match="bucket 99, which COMM lacks"):
        changed_rules({"classification.commodities.grains": "99"})
