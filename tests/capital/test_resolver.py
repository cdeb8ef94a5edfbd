"""What a CRIF row means, however it is spelt, and which cell is blamed when it means nothing."""

from random import Random

import pytest

from frtb_capital import BadField, Resolver, RiskFactor, built_in_rules
from frtb_capital.amounts import format_micros, plain_micros, small_micros
from tests.support.books import usd

MILLION = 10**6
resolve = Resolver(built_in_rules(), "USD").resolve

GIRR = usd("GIRR_DELTA", 100, "EUR", "", 5, "ESTR")
GIRR_VEGA = usd("GIRR_VEGA", 100, "EUR", "", 1, 10)
GIRR_CURV = usd("GIRR_CURV", 100, "EUR", "", 0.017)
CSR = usd("CSR_NS_DELTA", 100, "Acme", 4, 5, "BOND")
COVERED = CSR._replace(bucket="8")
EQ = usd("EQ_DELTA", 100, "Acme", 7, "", "SPOT")
EQ_VEGA = usd("EQ_VEGA", 100, "Acme", 7, 1)
EQ_CURV = usd("EQ_CURV", 100, "Acme", 7, -0.4)
COMM = usd("COMM_DELTA", 100, "Brent", 2, 0, "Sullom Voe")
FX = usd("FX_DELTA", 100, "EUR")
FX_VEGA = usd("FX_VEGA", 100, "EURUSD", "", 1)
DRC = usd("DRC_NS", 100, "Acme", "Corporate", "", "SENIOR", credit_quality="BBB")
SHORT_DRC = DRC._replace(amount="-100")
VALUED_DRC = DRC._replace(variant="Variant 1", label3="100")
SNC = usd("DRC_SNC", 100, "Pool", 15, credit_quality="0.016")
RATED_SNC = SNC._replace(credit_quality="A", label2="NON-SENIOR", label3="0.1")
CTP = usd("DRC_SC", 100, 41, "CDX", "3-7", "CDSIndexTranche", credit_quality="0.28")
RATED_CTP = CTP._replace(label1="", label2="CDSIndex", credit_quality="BBB")
RRAO = usd("RRAO_1_PERCENT", 100)


def short_id(value):
    return getattr(value, "risk_type", None) or str(value)[:40]


def factor_of(row):
    ((factor, _),), _ = resolve(row)
    return factor


def micros_of(row):
    ((_, micros),), _ = resolve(row)
    return micros


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (GIRR, ("GIRR", "DELTA", "EUR", "ESTR", "5")),
        (GIRR._replace(label1="INFL"), ("GIRR", "DELTA", "EUR", "ESTR", "INFL")),
        (GIRR_VEGA, ("GIRR", "VEGA", "EUR", "", "1", "10")),
        (GIRR_VEGA._replace(label2="XCCY"), ("GIRR", "VEGA", "EUR", "", "1", "XCCY")),
        (GIRR_CURV, ("GIRR", "CURVATURE", "EUR", "", "UP")),
        (CSR, ("CSR_NS", "DELTA", "4", "Acme", "5", "BOND")),
        (EQ, ("EQ", "DELTA", "7", "Acme", "", "SPOT")),
        (EQ_CURV, ("EQ", "CURVATURE", "7", "Acme", "DOWN")),
        (COMM, ("COMM", "DELTA", "2", "Brent", "0", "Sullom Voe")),
        (FX, ("FX", "DELTA", "EUR")),
        (FX_VEGA, ("FX", "VEGA", "EURUSD", "", "1")),
        (
            DRC._replace(end_date="2029-03-15"),
            ("DRC_NS", "DEFAULT", "CORPORATE", "Acme", "LONG", "SENIOR", "BBB", "2029-03-15"),
        ),
        (SNC, ("DRC_SNC", "DEFAULT", "15", "Pool", "LONG", "", "0.016")),
        (CTP, ("DRC_SC", "DEFAULT", "CDX", "41", "LONG", "3-7", "0.28")),
        (RRAO, ("RRAO", "RESIDUAL", "EXOTIC")),
    ],
    ids=short_id,
)
def test_a_plain_row_is_its_amount_on_one_factor(row, expected):
    assert resolve(row) == ([(RiskFactor(*expected, currency="USD"), 100 * MILLION)], "")


# A row, one of its cells, and texts that must all mean the same there.
SPELLINGS = [
    (GIRR_CURV, "risk_type", ["GIRR_CURV", "GIRR_CURVATURE", "girr_curv", " GIRR_CURV "]),
    (EQ, "risk_type", ["EQ_DELTA", "EQUITY_DELTA"]),
    (COMM, "risk_type", ["COMM_DELTA", "COMMODITY_DELTA", "CM_DELTA"]),
    (CSR, "risk_type", ["CSR_NS_DELTA", "CSR_NONSEC_DELTA"]),
    (CSR, "risk_type", ["CSR_SC_DELTA", "CSR_SEC_CTP_DELTA"]),
    (CSR, "risk_type", ["CSR_SNC_DELTA", "CSR_SEC_NONCTP_DELTA"]),
    (DRC, "risk_type", ["DRC_NS", "DRC_NONSEC"]),
    (GIRR, "label1", ["0.5", "6M", "6m", ".5"]),
    (GIRR, "label1", ["1", "1.0", "1Y", "1y", "12M"]),
    (GIRR, "bucket", ["", "1", "2"]),
    (FX, "bucket", ["", "1", "2"]),
    (FX, "qualifier", ["CNY", "CNH", "cny"]),
    (CSR, "bucket", ["4", "4.0"]),
    (SNC, "bucket", ["15", "15.0"]),
    (FX_VEGA, "qualifier", ["EURUSD", "USDEUR", *(f"USD{mark}EUR" for mark in "/.,-_;:| ")]),
    (CSR, "label2", ["BOND", "Bond"]),
    (EQ, "label2", ["SPOT", "Spot"]),
    (GIRR_CURV, "label1", ["0.017", "+0.012", "1"]),
    (EQ_CURV, "label1", ["-0.4", "-1", "-40%"]),
    (CSR, "credit_quality", ["", "AAA", "CCC"]),
    (COVERED, "credit_quality", ["AAA", "AA+", "AA", "AA-"]),
    (COVERED, "credit_quality", ["", "A+", "BBB"]),
    (DRC, "bucket", ["Corporate", "Corporates", "CORPORATE"]),
    (DRC, "bucket", ["Sovereign", "sovereigns"]),
    (DRC, "bucket", ["Municipal", "LocalGov_PSE", "Local Governments/Municipalities"]),
    (DRC, "label2", ["NON-SENIOR", "Non senior", "NON_SENIOR"]),
    (DRC._replace(covered_bond="Y"), "label2", ["COVERED BOND", "SENIOR", "EQUITY", ""]),
    (DRC._replace(label2="COVERED BOND"), "covered_bond", ["Y", ""]),
    (DRC, "covered_bond", ["", "N"]),
    (DRC, "credit_quality", ["AA", "AA+", "aa-"]),
    (DRC, "long_short", ["", "L", "LONG"]),
    (SHORT_DRC, "long_short", ["", "S", "SHORT"]),
    (SNC, "credit_quality", ["0.016", "0.0160", "1.6e-2", "1.6%"]),
    (RATED_SNC, "risk_type", ["DRC_SNC", "DRC_SNC_M2M"]),
    (RATED_SNC, "variant", ["", "Variant 1"]),
    (RATED_SNC, "credit_quality", ["A", " a", "CQS6"]),
    (RATED_SNC, "label1", ["STC", "sts"]),
    (RATED_SNC, "label3", ["0.1", "0.100", "10%"]),
    (CTP, "label2", ["CDSIndexTranche", "Bespoke", ""]),
    (EQ_VEGA, "variant", ["", "Variant 1", "1", "1.0"]),
    (EQ_CURV, "variant", ["", "Variant 1a", "1A"]),
    (DRC, "variant", ["", "Variant 2"]),
    (SNC, "variant", ["", "Variant 2"]),
    (CTP, "variant", ["", "Variant 1"]),
    (RATED_CTP, "variant", ["", "Variant 2"]),
    (EQ, "amount", ["100", "+100.00", "1e2", " 100 ", "100.0000004"]),
    (EQ, "amount_currency", ["USD", "usd"]),
    (EQ, "end_date", ["", "2030-01-01"]),
    (RRAO, "amount", ["100", "-100"]),
    (RRAO, "qualifier", ["", "Weather"]),
]


@pytest.mark.parametrize(("row", "field", "texts"), SPELLINGS, ids=short_id)
def test_spellings_that_mean_the_same(row, field, texts):
    meanings = {text: resolve(row._replace(**{field: text})) for text in texts}
    assert meanings == dict.fromkeys(texts, meanings[texts[0]])


@pytest.mark.parametrize(
    ("row", "changes"),
    [
        (GIRR, {"label2": "EURIBOR"}),
        (GIRR._replace(label1="XCCY"), {"label2": "USD"}),
        (COMM, {"label2": "Rotterdam"}),
        (CSR, {"label2": "CDS"}),
        (CSR, {"bucket": "5"}),
        (COVERED, {"credit_quality": "AA-"}),
        (DRC, {"covered_bond": "Y"}),
        (CTP, {"qualifier": "42"}),
    ],
    ids=short_id,
)
def test_cells_that_make_another_factor(row, changes):
    assert factor_of(row._replace(**changes)) != factor_of(row)


def test_an_offshore_curve_shares_the_bucket_but_stays_a_curve_of_its_own():
    onshore, offshore = (factor_of(GIRR._replace(qualifier=code)) for code in ("CNY", "CNH"))
    assert onshore.bucket == offshore.bucket == "CNY"
    assert onshore.name != offshore.name


def test_a_currency_need_not_be_in_iso_4217():
    assert factor_of(FX_VEGA._replace(qualifier="TZDJPY")).bucket == "JPYTZD"


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (GIRR._replace(label1="6"), {"5": 80, "10": 20}),
        (GIRR._replace(label1="9M"), {"0.5": 50, "1": 50}),
        (GIRR._replace(label1="1M"), {"0.25": 100}),
        (GIRR._replace(label1="50Y"), {"30": 100}),
        (CSR._replace(label1="2"), {"1": 50, "3": 50}),
        (COMM._replace(label1="0.1"), {"0": 60, "0.25": 40}),
        (EQ_VEGA._replace(label1="30"), {"10": 100}),
    ],
    ids=short_id,
)
def test_a_tenor_off_the_grid_is_split_with_a_warning(row, expected):
    amounts, warning = resolve(row)
    assert {factor.point: micros / MILLION for factor, micros in amounts} == expected
    assert "off the grid" in warning


def test_rate_vega_is_split_along_both_axes():
    amounts, _ = resolve(GIRR_VEGA._replace(label1="2", label2="6"))
    assert {(factor.point, factor.basis): micros / MILLION for factor, micros in amounts} == {
        ("1", "5"): 40,
        ("1", "10"): 10,
        ("3", "5"): 40,
        ("3", "10"): 10,
    }


@pytest.mark.parametrize("micros", [1, -7, 1_000_001])
def test_a_split_loses_nothing(micros):
    amounts, _ = resolve(GIRR_VEGA._replace(label1="7M", label2="17M", amount=f"{micros}e-6"))
    assert sum(part for _, part in amounts) == micros


@pytest.mark.parametrize(
    ("reporting", "cells", "expected"),
    [
        ("USD", ("100", "USD", "999"), (100, "USD")),
        ("USD", ("100", "EUR", "108"), (108, "USD")),
        ("USD", ("100", "EUR", ""), (100, "EUR")),
        ("USD", ("", "", "108"), (108, "USD")),
        ("EUR", ("100", "EUR", "108"), (100, "EUR")),
        ("EUR", ("100", "GBP", "130"), (100, "GBP")),
        ("EUR", ("", "", "108"), (108, "USD")),
    ],
)
def test_the_amount_in_the_reporting_currency_comes_first(reporting, cells, expected):
    row = EQ._replace(amount=cells[0], amount_currency=cells[1], amount_usd=cells[2])
    ((factor, micros),), _ = Resolver(built_in_rules(), reporting).resolve(row)
    assert (micros / MILLION, factor.currency) == expected


def test_an_amount_keeps_digits_that_a_float_would_lose():
    assert micros_of(EQ._replace(amount="12345678901234567.890123")) == 12345678901234567890123


def test_bare_vega_is_multiplied_by_the_volatility():
    assert micros_of(EQ_VEGA._replace(variant="Variant 2", label3="0.25")) == 25 * MILLION


@pytest.mark.parametrize(
    ("value", "notional", "cells", "expected"),
    [
        (90, 100, {}, 75 - 10),
        (90, 100, {"label2": "NON-SENIOR"}, 100 - 10),
        (90, 100, {"covered_bond": "Y"}, 25 - 10),
        (100, 100, {"label2": "EQUITY"}, 100),
        (-90, -100, {}, -75 + 10),
        (20, 100, {}, 0),
        (-20, -100, {}, 0),
        (8, 0, {"long_short": "L"}, 8),
        (90, 100, {"risk_type": "DRC_NS_M2M", "variant": ""}, 75 - 10),
        (90, 100, {"amount_currency": "EUR", "amount_usd": "180"}, 2 * (75 - 10)),
    ],
)
def test_jump_to_default_from_value_and_notional(value, notional, cells, expected):
    """MAR22.11: LGD x notional + (value - notional), which never changes sides."""
    row = VALUED_DRC._replace(amount=str(value), label3=str(notional), **cells)
    assert micros_of(row) == expected * MILLION


def test_an_exempt_residual_risk_adds_nothing():
    assert resolve(RRAO._replace(risk_type="RRAO_0_PERCENT")) == ([], "")


@pytest.mark.parametrize("row", [usd("FX_DELTA", 1, "USD"), usd("FX_CURV", 1, "USD", "", 0.15)])
def test_fx_risk_in_the_reporting_currency_is_dropped_with_a_warning(row):
    amounts, warning = resolve(row)
    assert amounts == []
    assert "reporting currency" in warning


@pytest.mark.parametrize(
    ("cells", "weight", "warning"),
    [
        ({}, "0.0576", ""),
        ({"label1": "STC"}, "0.0432", ""),
        ({"label2": "Senior"}, "0.04", ""),
        ({"label3": "0"}, "0.064", ""),
        ({"label3": ""}, "0.064", "no thickness"),
        ({"credit_quality": "A-2"}, "0.04", ""),
        ({"credit_quality": "DEFAULTED"}, "1.0", ""),
        ({"credit_quality": "UNRATED"}, "1.0", "no rating"),
    ],
)
def test_a_rated_tranche_is_the_factor_that_its_weight_would_give(cells, weight, warning):
    parts, found = resolve(RATED_SNC._replace(**cells))
    assert parts == resolve(SNC._replace(credit_quality=weight))[0]
    assert warning in found if warning else not found


@pytest.mark.parametrize(("weight", "warned"), [("0", False), ("1", False), ("12.5", True)])
def test_a_weight_above_one_is_kept_with_a_warning(weight, warned):
    ((factor, _),), warning = resolve(SNC._replace(credit_quality=weight))
    assert (float(factor.quality), "8%" in warning) == (float(weight), warned)


# A row, the cell to blame, and texts that must each be refused there.
REFUSALS = [
    (EQ, "risk_type", ["", "EQ_GAMMA", "Risk_IRCurve"]),
    (EQ, "amount", ["", "abc", "1,000", "NaN", "inf", "1e20", "1e999", "1_000"]),
    (EQ._replace(amount=""), "amount_usd", ["abc"]),
    (EQ, "amount_currency", ["", "EURO", "$"]),
    (EQ, "qualifier", ["", "x" * 501]),
    (GIRR, "qualifier", ["", "Euro"]),
    (FX, "qualifier", ["EURUSD"]),
    (FX_VEGA, "qualifier", ["EUR", "EUREUR"]),
    (EQ, "bucket", ["", "0", "14", "7.5"]),
    (CSR, "bucket", ["19"]),
    (CSR._replace(risk_type="CSR_SC_DELTA"), "bucket", ["17"]),
    (CSR._replace(risk_type="CSR_SNC_DELTA"), "bucket", ["26"]),
    (COMM, "bucket", ["12", "3a"]),
    (DRC, "bucket", ["", "Banks"]),
    (SNC, "bucket", [""]),
    (CTP, "bucket", [""]),
    (GIRR, "label1", ["", "-1", "soon", "101"]),
    (CSR, "label1", ["INFL"]),
    (EQ_VEGA, "label1", [""]),
    (EQ_CURV, "label1", ["", "0", "up"]),
    (GIRR_VEGA, "label2", ["", "OIS"]),
    (GIRR_CURV, "label2", ["INFL", "XCCY"]),
    (CSR, "label2", ["", "LOAN"]),
    (EQ, "label2", ["", "DIVIDEND"]),
    (EQ_VEGA, "label2", ["REPO"]),
    (EQ_CURV, "label2", ["REPO"]),
    (DRC, "label2", ["", "JUNIOR"]),
    (EQ_VEGA._replace(variant="Variant 2"), "label3", ["", "-0.2", "20", "high"]),
    (VALUED_DRC, "label3", ["", "par"]),
    (VALUED_DRC._replace(amount="", amount_currency="EUR", amount_usd="108"), "label3", ["100"]),
    (EQ, "variant", ["Variant 2"]),
    (EQ_VEGA, "variant", ["Variant 3"]),
    (EQ_CURV, "variant", ["Variant 1b", "Variant 2"]),
    (DRC, "variant", ["Variant 3"]),
    (SNC, "variant", ["Variant 3"]),
    (CTP, "variant", ["Variant 3"]),
    (DRC, "end_date", ["15/03/2029", "2029-02-30"]),
    (DRC, "credit_quality", ["", "CQS1", "0.06"]),
    (SNC, "credit_quality", ["", "AAAA", "-0.1", "12.6"]),
    (RATED_SNC._replace(variant="Variant 1"), "credit_quality", ["", "0.016", "CQS18"]),
    (RATED_SNC._replace(variant="Variant 2"), "credit_quality", ["A"]),
    (RATED_SNC, "label2", ["", "EQUITY"]),
    (RATED_SNC, "label3", ["-0.1", "10", "thin"]),
    (CTP._replace(variant="Variant 1"), "credit_quality", ["BBB"]),
    (CTP._replace(variant="Variant 2"), "credit_quality", ["0.28"]),
    (DRC, "long_short", ["S", "BUY"]),
    (SHORT_DRC, "long_short", ["L"]),
    (VALUED_DRC, "long_short", ["S"]),
    (SNC, "long_short", ["S"]),
    (DRC, "covered_bond", ["maybe"]),
]


@pytest.mark.parametrize(
    ("row", "field", "text"),
    [(row, field, text) for row, field, texts in REFUSALS for text in texts],
    ids=short_id,
)
def test_a_refusal_names_the_cell_and_its_text(row, field, text):
    with pytest.raises(BadField) as refusal:
        resolve(row._replace(**{field: text}))
    assert (refusal.value.field, refusal.value.value) == (field, text)
    assert str(refusal.value).startswith(field)


@pytest.mark.parametrize(
    ("row", "hint"),
    [
        (EQ._replace(risk_type="Risk_Equity"), "SIMM"),
        (SNC._replace(risk_type="DRC_SNC_M2M"), "Variant 1 needs one such as AA-"),
        (SNC._replace(credit_quality="AAA"), "seniority"),
        (EQ._replace(bucket="14"), "1 to 13"),
    ],
    ids=short_id,
)
def test_a_refusal_says_why(row, hint):
    with pytest.raises(BadField, match=hint):
        resolve(row)


def test_the_quick_reading_of_an_amount_is_exact():
    rng = Random(1)
    edges = [10**15 - 1, 10**15, 2**53 + 1, 1]
    for micros in [*edges, *(rng.randrange(10 ** rng.randint(1, 18)) for _ in range(20_000))]:
        assert plain_micros(format_micros(micros)) == micros
        assert plain_micros(format_micros(-micros).rstrip("0")) == -micros


@pytest.mark.parametrize("odd", ["", "1,2", "1e3", "1_0", " 1", "1000000000", "0.0000005", "nan"])
def test_amounts_are_read_together_only_if_each_is_small_and_plain(odd):
    texts = ["-999999999.999999", "0.1", "7.", "-0"]
    assert small_micros(texts) == [1 - 10**15, 100_000, 7 * MILLION, 0]
    assert small_micros([odd, *texts]) is small_micros([*texts, odd]) is None
