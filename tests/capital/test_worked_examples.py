"""Figures that were worked out elsewhere, through the live book and through the snapshot.

Triples are low, medium and high. "Best (2021)" is the appendix of that paper; where it slips, the
corrected figure is asserted and the slip is named.
"""

from datetime import date
from functools import partial

import pytest
from pytest import approx

from tests.support.books import ENGINES, changed_rules, curvature, firm_capital, in_days, usd

NO_RELIEF = {"classes.GIRR.reduced.taken": False, "classes.FX.reduced.taken": False}
SIX_YEARS = {"classes.GIRR.delta_tenors": [0.25, 0.5, 1, 2, 3, 6, 10, 15, 20, 30]}


@pytest.fixture(params=[*ENGINES, "compiled"])
def capital(request):
    return partial(firm_capital, request.param)


def girr(amount, currency, tenor, curve):
    return usd("GIRR_DELTA", amount, currency, "", tenor, curve)


def shares(amount, bucket, names):
    return [usd("EQ_DELTA", amount, f"{bucket}.{n}", bucket, "", "SPOT") for n in range(names)]


def obligor(jtd, name, seniority, rating, days=365, **cells):
    cells |= {"credit_quality": rating, "end_date": in_days(days)}
    return usd("DRC_NS", jtd, name, "Corporate", "", seniority, **cells)


def tranche(jtd, pool, weight):
    return usd("DRC_SNC", jtd, pool, 15, credit_quality=weight)


def rated_tranche(jtd, pool, rating, seniority="SENIOR"):
    return usd("DRC_SNC", jtd, pool, 15, "", seniority, credit_quality=rating, label3="0.1")


def index(jtd, name, weight):
    return usd("DRC_SC", jtd, 41, name, "0-3", credit_quality=weight, end_date=in_days(1826))


SBM_EXAMPLES = {
    "rates with basis and inflation": (
        [
            girr(100, "EUR", 1, "a"),
            girr(1000, "EUR", 10, "b"),
            girr(400, "EUR", "XCCY", "USD"),
            girr(200, "USD", 2, "a"),
            girr(-600, "USD", 5, "b"),
            girr(300, "USD", "INFL", "CPI"),
        ],
        (10.6456, 10.7654, 10.8838),
    ),
    "shares in two buckets": (
        shares(100, 1, 2) + shares(100, 6, 2),
        (106.6419, 111.0405, 115.2714),
    ),
    "alternative S_b in medium and high": (
        shares(100, 9, 20) + shares(-140, 10, 20),
        (185.2026, 695.9105, 734.4407),
    ),
    "other tranches outside the root": (
        [
            usd("CSR_SNC_DELTA", amount, name, bucket, 5, "BOND")
            for amount, name, bucket in [
                (1000, "a", 1),
                (600, "b", 4),
                (200, "c", 25),
                (-100, "d", 25),
            ]
        ],
        (25.5, 25.5, 25.5),
    ),
    "equity vega": (
        [
            usd("EQ_VEGA", 100, "A", 5, 1),
            usd("EQ_VEGA", -50, "A", 5, 5),
            usd("EQ_VEGA", 80, "B", 5, 1),
        ],
        (82.4744, 82.9408, 83.4045),
    ),
    "equity curvature": (
        [
            *curvature("EQ", 100, -20, "A", 5),
            *curvature("EQ", -40, 90, "B", 5),
            *curvature("EQ", -30, -10, "C", 6),
            *curvature("EQ", 50, 60, "D", 12),
        ],
        (118.8108, 119.5324, 120.2497),
    ),
    "FX curvature, squared before the scenario": (
        curvature("FX", 100, 20, "EUR") + curvature("FX", -30, 80, "JPY"),
        (143.9444, 148.8624, 153.6229),
    ),
}


@pytest.mark.parametrize(("rows", "expected"), SBM_EXAMPLES.values(), ids=SBM_EXAMPLES)
def test_sensitivities_based_examples(capital, rows, expected):
    node = capital(rows)
    assert node.sbm == approx(expected, abs=5e-5)
    assert node.total == approx(max(expected), abs=5e-5)


def test_default_risk_across_seniorities_and_maturities(capital):
    # Half a year is no whole number of days, so -600 at six months comes as -500 at 0.6 years.
    node = capital(
        [
            obligor(750, "X", "SENIOR", "BBB", days=1826),
            obligor(-400, "X", "EQUITY", "BBB", days=91),
            obligor(200, "Y", "EQUITY", "BB"),
            obligor(-500, "Y", "SENIOR", "BB", days=219),
        ]
    )
    assert node.drc == approx(35.7391, abs=5e-5)
    assert node.charges[0].buckets[0].net.medium == approx(850 - 300)


@pytest.mark.parametrize(("floored", "expected"), [(False, 177.5), (True, 200)])
def test_correlation_trading_with_and_without_a_bucket_floor(capital, floored, expected):
    rules = changed_rules({"drc.ctp.bucket_floored_at_zero": floored})
    node = capital([index(1000, "a", "0.2"), index(-3000, "b", "0.06")], rules=rules)
    assert node.drc == approx(expected)


@pytest.mark.parametrize(
    ("tenor", "changes", "expected"),
    [
        (6, {}, (12.458247, 13.201051, 13.904228)),
        (6, NO_RELIEF, (17.618622, 18.669105, 19.663548)),
        (5, {}, (12.493741, 13.217812, 13.904228)),
        (5, NO_RELIEF, (17.668818, 18.692809, 19.663548)),
        (6, SIX_YEARS, (12.474196, 13.208579, 13.904228)),
        (6, SIX_YEARS | NO_RELIEF, (17.641177, 18.679752, 19.663548)),
    ],
)
def test_best_2021_interest_rates(capital, tenor, changes, expected):
    """The paper's six-year bond is off the grid: split it, put it at five, or give it a vertex."""
    rows = [
        girr(100, "EUR", 1, "government"),
        girr(1000, "EUR", 10, "corporate"),
        girr(200, "USD", 2, "government"),
        girr(600, "USD", tenor, "corporate"),
    ]
    assert capital(rows, rules=changed_rules(changes)).sbm == approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("changes", "sign", "delta", "bend", "total"),
    [
        (NO_RELIEF, 1, 1.2837, 0, 1.9482),
        ({}, 1, 0.9077, 0, 1.5722),
        (NO_RELIEF, -1, 1.2837, 2.3772, 1.9482 + 2.3772),
    ],
    ids=["bought", "bought in a major currency", "sold"],
)
def test_best_2021_bond_option(capital, changes, sign, delta, bend, total):
    """The paper prints 3.15: it gives vega the delta weight, and its CVRs are not MAR21.5's."""
    price, price_up, price_down, s, vega = 0.6058, 0.0275, 4.8807, -111.6273, 0.6645
    up, down = -(price_up - price - 0.017 * s), -(price_down - price + 0.017 * s)
    assert (up, down) == approx((-1.3194, -2.3772), abs=2e-4)
    rows = [
        girr(sign * s, "EUR", 4, "government"),
        usd("GIRR_VEGA", sign * vega, "EUR", "", 1, 3),
        *curvature("GIRR", sign * up, sign * down, "EUR"),
    ]
    node = capital(rows, rules=changed_rules(changes))
    assert {charge.measure: charge.capital.high for charge in node.charges} == approx(
        {"DELTA": delta, "VEGA": 0.6645, "CURVATURE": bend}, abs=2e-4
    )
    assert node.total == approx(total, abs=2e-4)


@pytest.mark.parametrize(
    ("tenors", "curve", "expected"),
    [
        ((3, 5), "CDS", (37.830030, 38.726368, 39.602424)),
        ((3, 5), "BOND", (37.832468, 38.729543, 39.606305)),
        ((2, 6), "BOND", (37.387088, 38.600981, 39.777848)),
    ],
    ids=["as the paper", "bonds alone", "split onto the grid"],
)
def test_best_2021_credit_spreads(capital, tenors, curve, expected):
    rows = [
        usd("CSR_NS_DELTA", 100, "a", 1, 1, "BOND"),
        usd("CSR_NS_DELTA", 200, "b", 1, tenors[0], curve),
        usd("CSR_NS_DELTA", 1000, "c", 4, 10, "BOND"),
        usd("CSR_NS_DELTA", 600, "d", 4, tenors[1], curve),
    ]
    assert capital(rows).sbm == approx(expected, abs=5e-7)


def commodities(gas_bucket=2, second_location="here"):
    return [
        usd("COMM_DELTA", 100, "oil", 2, 1, "here"),
        usd("COMM_DELTA", 100, "gas", gas_bucket, 1, second_location),
        usd("COMM_DELTA", 100, "platinum", 7, 1, "here"),
        usd("COMM_DELTA", 100, "silver", 7, 1, second_location),
    ]


def bond_at_par(face, name, rating):
    return obligor(face, name, "SENIOR", rating, variant="Variant 1", label3=str(face))


NO_SBM = (0, 0, 0)
BEST_2021 = {
    "securitisations": (
        [
            usd("CSR_SNC_DELTA", 300, "a", 1, 3, "BOND"),
            usd("CSR_SNC_DELTA", 500, "b", 1, 5, "CDS"),
            usd("CSR_SNC_DELTA", 300, "c", 9, 3, "BOND"),
            usd("CSR_SNC_DELTA", 500, "d", 9, 5, "CDS"),
            *(rated_tranche(100, pool, "AAA") for pool in "ab"),
            *(rated_tranche(100, pool, "A", "NON-SENIOR") for pool in "cd"),
        ],
        (9.246665, 9.511957, 9.770048),
        13.92,
    ),
    "equity": (
        [
            *shares(100, 1, 2),
            *shares(100, 6, 2),
            *(obligor(100, n, "EQUITY", r) for n, r in enumerate(("BBB", "BB", "A", "BBB"))),
        ],
        (106.641924, 111.040533, 115.271419),
        30,
    ),
    "commodities": (commodities(), (81.394103, 84.483726, 87.464278), 0),
    "hedged bonds": ([bond_at_par(200, "a", "A"), bond_at_par(-100, "b", "BBB")], NO_SBM, 1.5),
    # The paper prints 7.50, having left out the 8% of MAR22.34.
    "hedged tranches": (
        [rated_tranche(100, "a", "AAA"), rated_tranche(-100, "b", "AAA")],
        NO_SBM,
        0.6,
    ),
    # The hedge benefit ratio is a half, so the buckets come to the paper's +100 and -100.
    "correlation trading": ([index(1000, "a", "0.1"), index(-1000, "b", "0.2")], NO_SBM, 50),
}


@pytest.mark.parametrize(("rows", "sbm", "drc"), BEST_2021.values(), ids=BEST_2021)
def test_best_2021(capital, rows, sbm, drc):
    node = capital(rows)
    assert node.sbm == approx(sbm, abs=5e-7)
    assert (node.drc, node.total) == approx((drc, max(sbm) + drc), abs=5e-7)


@pytest.mark.parametrize(
    ("reading", "expected"), [({"gas_bucket": 6}, 83.591267), ({"second_location": "x"}, 87.461134)]
)
def test_best_2021_commodities_read_otherwise(capital, reading, expected):
    assert capital(commodities(**reading)).total == approx(expected, abs=5e-7)


@pytest.mark.parametrize(("as_the_paper", "expected"), [(False, 9.771323), (True, 9.770048)])
def test_best_2021_securitisations_as_four_bonds(capital, as_the_paper, expected):
    """The paper applies the basis factor between any two tranches."""
    rows = [row._replace(label2="BOND") for row in BEST_2021["securitisations"][0][:4]]
    rules = changed_rules({"credit": {"basis_between_all_names": as_the_paper}})
    assert capital(rows, rules=rules).total == approx(expected, abs=5e-7)


def test_best_2021_foreign_exchange(capital):
    rows = [usd("FX_DELTA", 100, currency, amount_currency="EUR") for currency in ("USD", "CHF")]
    expected = (18.062392, 18.973666, 19.843135)
    assert capital(rows, currency="EUR").sbm == approx(expected, abs=5e-7)


def test_one_position_of_each_risk_type(capital):
    rows = [
        girr(-4_500_000, "EUR", 5, "ESTR"),
        usd("GIRR_VEGA", 30_000, "EUR", "", 1, 10),
        *curvature("GIRR", 8000, -2500, "EUR"),
        usd("CSR_NS_DELTA", -900_000, "Acme", 4, 5, "BOND", credit_quality="BBB"),
        usd("CSR_NS_VEGA", 4000, "Acme", 4, 1),
        *curvature("CSR_NS", 1500, 900, "Acme", 4),
        usd("CSR_SNC_DELTA", -400_000, "Pool", 1, 5, "BOND"),
        usd("CSR_SNC_VEGA", 4000, "Pool", 1, 1),
        *curvature("CSR_SNC", 1500, 900, "Pool", 1),
        usd("CSR_SC_DELTA", 250_000, "Acme", 4, 5, "CDS"),
        usd("CSR_SC_VEGA", 4000, "Acme", 4, 1),
        *curvature("CSR_SC", 1500, 900, "Acme", 4),
        usd("EQ_DELTA", 200_000, "Acme", 7, "", "SPOT"),
        usd("EQ_VEGA", -12_000, "Acme", 7, 0.5),
        *curvature("EQ", 7000, 9000, "Acme", 7),
        usd("COMM_DELTA", 150_000, "Brent", 2, 0.25, "Sullom Voe"),
        usd("COMM_VEGA", 6000, "Brent", 2, 1),
        *curvature("COMM", -3000, -2000, "Brent", 2),
        usd("FX_DELTA", 500_000, "EUR"),
        usd("FX_VEGA", 9000, "EURUSD", "", 1),
        *curvature("FX", 2000, 3500, "EUR"),
        obligor(750_000, "Acme", "SENIOR", "BBB"),
        tranche(400_000, "Pool", "0.016")._replace(end_date="2024-10-01"),
        index(-100_000, "CDX.NA.IG", "0.28"),
        usd("RRAO_1_PERCENT", 1_000_000),
        usd("RRAO_01_PERCENT", 5_000_000),
    ]
    node = capital(rows, as_of=date(2024, 4, 1))
    assert len({row.risk_type for row in rows}) == 26
    assert node.sbm == approx((354_968.60,) * 3, abs=0.005)
    assert (node.drc, node.rrao, node.total) == approx((48_208.77, 15_000, 418_177.37), abs=0.005)
