"""The corners that single-position conformance cases never reach, worked out separately.

Triples are low, medium and high. MAR21.6 takes a correlation x to max(2x - 1, 0.75x), x and
min(1.25x, 1).
"""

from functools import partial
from math import exp, sqrt

import pytest
from pytest import approx

from frtb_capital import FxRate
from tests.support.books import ENGINES, changed_rules, curvature, firm_capital, in_days, usd


@pytest.fixture(params=[*ENGINES, "compiled"])
def capital(request):
    return partial(firm_capital, request.param)


def share(amount, name, bucket, basis="SPOT"):
    return usd("EQ_DELTA", amount, name, bucket, "", basis)


def brl(amount, point, curve="a"):
    """The real has no relief under MAR21.44, so its weights are those of the table."""
    return usd("GIRR_DELTA", amount, "BRL", "", point, curve)


def pair(x, y, rhos):
    return [sqrt(x * x + y * y + 2 * rho * x * y) for rho in rhos]


def near_one(rho):
    """The three scenarios of a correlation of 0.8 or more."""
    return 2 * rho - 1, rho, 1


def modest(rho):
    """The three scenarios of a correlation of 0.8 or less."""
    return 0.75 * rho, rho, 1.25 * rho


# Two rows, their weighted sensitivities, and the correlation between them.
HEDGES = {
    "same factor": (share(100, "A", 5), share(-60, "A", 5), 30, -18, (1, 1, 1)),
    "two names": (share(100, "A", 5), share(-60, "B", 5), 30, -18, modest(0.25)),
    "two buckets": (share(100, "A", 5), share(-60, "A", 8), 30, -30, modest(0.15)),
    "spot, repo": (share(100, "A", 5), share(-9000, "A", 5, "REPO"), 30, -27, near_one(0.999)),
    "two curves": (brl(1000, 5), brl(-1000, 5, "b"), 11, -11, near_one(0.999)),
    "two tenors": (brl(1000, 5), brl(-1000, 10), 11, -11, near_one(exp(-0.03))),
    "floor, then curve": (brl(1000, 0.25), brl(-1000, 30, "b"), 17, -11, modest(0.4 * 0.999)),
    "yield, inflation": (brl(1000, 5), brl(-1000, "INFL"), 11, -16, modest(0.4)),
    "two inflations": (brl(1000, "INFL"), brl(-1000, "INFL", "b"), 16, -16, near_one(0.999)),
    "two bases": (brl(1000, "XCCY", "USD"), brl(-1000, "XCCY", "EUR"), 16, -16, (0, 0, 0)),
    "bond, CDS": (
        usd("CSR_NS_DELTA", 1000, "A", 3, 5, "BOND"),
        usd("CSR_NS_DELTA", -1000, "A", 3, 5, "CDS"),
        *(50, -50, near_one(0.999)),
    ),
    "name, tenor and basis": (
        usd("CSR_SC_DELTA", 1000, "A", 3, 5, "BOND"),
        usd("CSR_SC_DELTA", -500, "B", 3, 10, "CDS"),
        *(80, -40, modest(0.35 * 0.65 * 0.99)),
    ),
    "covered bonds of two weights": (
        usd("CSR_NS_DELTA", 1000, "A", 8, 5, "BOND", credit_quality="AA-"),
        usd("CSR_NS_DELTA", -1000, "B", 8, 5, "BOND", credit_quality="A+"),
        *(15, -25, modest(0.35)),
    ),
    "two locations and tenors": (
        usd("COMM_DELTA", 100, "Gold", 7, 0, "London"),
        usd("COMM_DELTA", -100, "Gold", 7, 1, "Zurich"),
        *(20, -20, near_one(0.99 * 0.999)),
    ),
    "other sector, where nothing hedges": (
        share(100, "A", 11),
        share(-10, "B", 11),
        70,
        7,
        (1, 1, 1),
    ),
    "yield and inflation vega": (
        usd("GIRR_VEGA", 100, "EUR", "", 1, 5),
        usd("GIRR_VEGA", -50, "EUR", "", 3, "INFL"),
        *(100, -50, modest(0.4 * exp(-0.02))),
    ),
}


@pytest.mark.parametrize(("long", "short", "x", "y", "rhos"), HEDGES.values(), ids=HEDGES)
def test_hedges(capital, long, short, x, y, rhos):
    assert capital([long, short]).sbm == approx(pair(x, y, rhos), abs=1e-6)


@pytest.mark.parametrize(
    ("risk_type", "risk", "reporting", "changes", "expected"),
    [
        ("GIRR_DELTA", "EUR", "USD", {}, 11 / sqrt(2)),
        ("GIRR_DELTA", "PLN", "USD", {}, 11),
        ("GIRR_DELTA", "PLN", "PLN", {}, 11 / sqrt(2)),
        ("GIRR_DELTA", "PLN", "PLN", {"classes.GIRR.reduced.taken": False}, 11),
        ("FX_DELTA", "EUR", "USD", {}, 150 / sqrt(2)),
        ("FX_DELTA", "PLN", "USD", {}, 150),
        ("FX_DELTA", "USD", "PLN", {}, 150),
        ("FX_DELTA", "EUR", "USD", {"classes.FX.reduced.taken": False}, 150),
        (
            *("FX_DELTA", "DKK", "EUR"),
            {"classes.FX.pair_overrides": [{"pair": ["EUR", "DKK"], "delta_rw": 0.0225}]},
            22.5,
        ),
    ],
)
def test_who_gets_the_square_root_of_two(capital, risk_type, risk, reporting, changes, expected):
    """MAR21.44 adds the bank's own currency; MAR21.88 needs both currencies to be liquid."""
    row = usd(risk_type, 1000, risk, "", 5, "OIS", amount_currency=reporting)
    assert capital([row], rules=changed_rules(changes), currency=reporting).total == approx(
        expected
    )


def test_alternative_s_b_is_chosen_in_each_scenario(capital):
    """MAR21.4(5)(b). Each of 20 names weighs +70 in bucket 9, and -70 in bucket 10."""
    rows = [share(a, n, b) for a, b in ((100, 9), (-140, 10)) for n in range(20)]
    k9, k10 = ([70 * sqrt(20 + 380 * rho) for rho in modest(name)] for name in (0.075, 0.125))
    own = [a * a + b * b for a, b in zip(k9, k10, strict=True)]
    gamma = modest(0.15)
    plain = [own[i] - 2 * gamma[i] * 1400 * 1400 for i in range(3)]
    capped = [own[i] - 2 * gamma[i] * k9[i] * k10[i] for i in range(3)]
    assert plain[0] > 0 > plain[1] > plain[2]

    (charge,) = capital(rows).charges
    assert charge.capital == approx([sqrt(plain[0]), sqrt(capped[1]), sqrt(capped[2])])
    assert [bucket.bucket for bucket in charge.buckets] == ["9", "10"]
    assert [bucket.capital for bucket in charge.buckets] == [approx(k9), approx(k10)]
    assert not charge.floored


def test_k_b_is_floored_at_zero(capital):
    """MAR21.4(4). A butterfly of 176 x (1, -2, 1), whose wings are correlated less than fully."""

    def square(one_five, five_ten, one_ten):
        return 176**2 * (6 - 4 * one_five - 4 * five_ten + 2 * one_ten)

    near, far, wings = exp(-0.03 * 4), exp(-0.03), exp(-0.03 * 9)
    low, medium, high = map(square, near_one(near), near_one(far), modest(wings))
    assert high < 0

    node = capital([brl(11_000, 1), brl(-32_000, 5), brl(16_000, 10)])
    assert node.sbm == approx((sqrt(low), sqrt(medium), 0))
    assert node.charges[0].buckets[0].capital.high == 0


def test_a_sum_that_stays_negative_is_floored_and_flagged(capital):
    """One share in each of ten sectors weighs w, and each of two indices -3w.

    Every S_b is already K_b in size, so MAR21.4(5)(b) changes nothing. In units of w squared the
    sum is 28 + 90 x 0.15 + 18 x 0.75 - 120 x 0.45 = 1, which is 7.75 in low and -5.75 in high.
    """
    w, weights = 1386, (0.55, 0.6, 0.45, 0.55, 0.3, 0.35, 0.4, 0.5, 0.7, 0.5)
    rows = [share(round(w / weight), "A", bucket) for bucket, weight in enumerate(weights, 1)]
    rows += [share(-3 * w / 0.15, "Index", 12), share(-3 * w / 0.25, "Index", 13)]
    (charge,) = capital(rows).charges
    assert charge.capital == approx((w * sqrt(7.75), w, 0))
    assert charge.floored


CURVATURES = {
    "rates: rows net, each currency takes its worse side, and no weight applies": (
        [
            *curvature("GIRR", 150, -30, "EUR"),
            *curvature("GIRR", -50, 70, "EUR"),
            *curvature("GIRR", -10, 60, "USD"),
        ],
        pair(100, 60, modest(0.5**2)),
    ),
    "a tie goes up when the upward sum is larger": (
        curvature("GIRR", 100, 0, "EUR") + curvature("GIRR", -20, -80, "USD"),
        [sqrt(100**2 - 2 * gamma * 100 * 20) for gamma in modest(0.5**2)],
    ),
    "a tie goes down when the downward sum is larger": (
        curvature("GIRR", 100, 0, "EUR") + curvature("GIRR", -80, -30, "USD"),
        [sqrt(100**2 - 2 * gamma * 100 * 30) for gamma in modest(0.5**2)],
    ),
    "a missing side is zero": (
        curvature("GIRR", 100, 0, "EUR") + curvature("GIRR", -80, 0, "USD")[:1],
        (100, 100, 100),
    ),
    "two gains make no loss between buckets": (
        curvature("FX", -50, -60, "EUR") + curvature("FX", -70, -80, "JPY"),
        (0, 0, 0),
    ),
    "two gains make no loss within a bucket": (
        [row for n, up in enumerate((100, -10, -20)) for row in curvature("EQ", up, 0, n, 12)],
        [sqrt(100**2 - 2 * rho * 100 * 30) for rho in modest(0.8**2)],
    ),
    "gains outweigh a loss, with no alternative S_b": (
        curvature("FX", 10, 0, "EUR") + curvature("FX", -100, -100, "JPY"),
        (0, 0, 0),
    ),
    "the side is chosen in each scenario": (
        curvature("EQ", 100, 175, "A", 12) + curvature("EQ", 100, 0, "B", 12),
        (175, 100 * sqrt(2 + 2 * 0.64), 100 * sqrt(2 + 2 * 0.8)),  # up gives 172.05 in low
    ),
    "the other sector adds its losses (MAR21.56)": (
        [row for n, up in enumerate((30, 40, -90)) for row in curvature("CSR_NS", up, 20, n, 16)],
        (70, 70, 70),
    ),
    "other tranches stay outside the root (MAR21.71)": (
        curvature("CSR_SNC", 30, 0, "A", 1) + curvature("CSR_SNC", 0, 40, "B", 25),
        (70, 70, 70),
    ),
}


@pytest.mark.parametrize(("rows", "expected"), CURVATURES.values(), ids=CURVATURES)
def test_curvature(capital, rows, expected):
    assert capital(rows).sbm == approx(expected)


def test_a_tie_between_two_losses_goes_to_the_larger_sum(capital):
    """MAR21.5(3). K_b is 50 either way, but the sums are 50 - 90 and 50 - 20."""
    rows = curvature("EQ", 50, -20, "A", 11) + curvature("EQ", -90, 50, "B", 11)
    (bucket,) = capital(rows).charges[0].buckets
    assert (bucket.capital.medium, bucket.net.medium) == approx((50, 30))


def test_one_scenario_binds_for_the_whole_node(capital):
    """MAR21.7. The hedged shares are worst in low, and the two long currencies in high."""
    rows = [share(100, "A", 8), share(-100, "B", 8)]
    rows += [usd("FX_DELTA", 1000, currency) for currency in ("PLN", "CZK")]
    equity, fx = pair(50, -50, modest(0.25)), pair(150, 150, modest(0.6))
    node = capital(rows)
    assert (node.scenario, node.total) == ("high", approx(equity[2] + fx[2]))
    assert node.total < max(equity) + max(fx)


# Both take bucket 8's correlation of 0.25 to 0.625.
LOW_LIKE_HIGH = {
    "scenarios.low_slope": 0.5,
    "scenarios.low_intercept": 0.5,
    "scenarios.high_multiplier": 2.5,
}


@pytest.mark.parametrize(
    ("amounts", "changes", "expected"),
    [
        ((100, -100), {}, "low"),
        ((100, 100), {}, "high"),
        ((100,), {}, "medium"),
        ((), {}, "medium"),
        # Changed scenarios make two of the three correlations the same.
        ((100, 100), {"scenarios.high_multiplier": 1}, "medium"),
        ((100, -100), {"scenarios.low_multiplier": 1}, "medium"),
        ((100, 100), LOW_LIKE_HIGH, "high"),
    ],
)
def test_scenario_ties_go_to_medium_then_high(capital, amounts, changes, expected):
    rows = [share(amount, name, 8) for name, amount in enumerate(amounts)]
    assert capital(rows, rules=changed_rules(changes)).scenario == expected


def jtd(amount, seniority="SENIOR", name="A", rating="BBB", bucket="Corporate", **cells):
    return usd("DRC_NS", amount, name, bucket, "", seniority, credit_quality=rating, **cells)


def snc(amount, pool, bucket=1, weight="0.1"):
    return usd("DRC_SNC", amount, pool, bucket, credit_quality=weight)


def ctp(amount, index, weight, tranche="0-3", series=41):
    return usd("DRC_SC", amount, series, index, tranche, credit_quality=weight)


# BBB weighs 6%. Where 100 and -60 do not net, the hedge benefit ratio is 100 / 160.
NETTED, HEDGED = 40, 100 - 60 * 100 / 160
DEFAULTS = {
    "same seniority": ([jtd(100), jtd(-60)], 0.06 * NETTED),
    "short equity offsets a bond": ([jtd(100), jtd(-60, "EQUITY")], 0.06 * NETTED),
    "a short bond does not offset equity": ([jtd(100, "EQUITY"), jtd(-60)], 0.06 * HEDGED),
    "short senior offsets covered": ([jtd(100, covered_bond="Y"), jtd(-60)], 0.06 * NETTED),
    "short covered does not offset senior": ([jtd(100), jtd(-60, covered_bond="Y")], 0.06 * HEDGED),
    # Senior -50 takes the covered 30, leaving -20; equity -10 takes 10 of the non-senior 90.
    "all four seniorities": (
        [jtd(30, covered_bond="Y"), jtd(-50), jtd(90, "NON-SENIOR"), jtd(-10, "EQUITY")],
        0.06 * (80 - 20 * 80 / 100),
    ),
    "two obligors": ([jtd(100), jtd(-60, name="B")], 0.06 * HEDGED),
    "notches of one grade net": ([jtd(100, rating="BBB+"), jtd(-60, rating="BBB-")], 0.06 * NETTED),
    "equal weights of two grades do not": (
        [jtd(100, rating="BB"), jtd(-60, rating="UNRATED")],
        0.15 * HEDGED,
    ),
    "no offset between buckets": ([jtd(100), jtd(-60, bucket="Sovereign")], 6),
    "a bucket is floored": (
        [jtd(100, rating="AAA"), jtd(-100, name="B", rating="CCC"), jtd(100, bucket="Municipal")],
        6,
    ),
    "shorts alone": ([jtd(-100)], 0),
    "zero weights count in the ratio": (
        [jtd(100), jtd(-60, name="B"), jtd(140, name="C", rating="ZERO_RW")],
        0.06 * (100 - 60 * 240 / 300),
    ),
    "scaled before netting": ([jtd(100), jtd(-100, end_date=in_days(146))], 0.06 * (100 - 40)),
    "three months at least": ([jtd(100, end_date=in_days(10))], 0.06 * 25),
    "a year at most": ([jtd(100, end_date=in_days(4000))], 6),
    "one tranche nets": ([snc(100, "a"), snc(-60, "a")], 0.1 * NETTED),
    "two tranches hedge": ([snc(100, "a"), snc(-60, "b")], 0.1 * HEDGED),
    "tranche buckets stand alone": ([snc(100, "a"), snc(-60, "b", bucket=2)], 10),
    "CTP: one tranche nets": ([ctp(100, "a", "0.1"), ctp(-60, "a", "0.1")], 0.1 * NETTED),
    "CTP: two tranches": ([ctp(100, "a", "0.1"), ctp(-60, "a", "0.1", "3-7")], 0.1 * HEDGED),
    "CTP: two series": ([ctp(100, "a", "0.1"), ctp(-60, "a", "0.1", series=42)], 0.1 * HEDGED),
    "CTP: a rated hedge": ([ctp(100, "a", "0.1"), ctp(-100, "a", "BBB", "")], 10 - 0.5 * 6),
    # The buckets are 1 and -0.5 x 50, and 1 - 0.5 x 25 is negative (MAR22.45).
    "CTP: the total is floored": ([ctp(100, "a", "0.01"), ctp(-100, "b", "0.5")], 0),
    "CTP: and so offsets nothing else": (
        [ctp(100, "a", "0.01"), ctp(-100, "b", "0.5"), jtd(100)],
        6,
    ),
}


@pytest.mark.parametrize(("rows", "expected"), DEFAULTS.values(), ids=DEFAULTS)
def test_default_risk(capital, rows, expected):
    node = capital(rows)
    assert (node.drc, node.total) == approx((expected, expected))


def test_residual_risk_is_charged_on_gross_notional(capital):
    rows = [usd(kind, n) for kind in ("RRAO_1_PERCENT", "RRAO_01_PERCENT") for n in (1000, -1000)]
    assert capital([*rows, usd("RRAO_0_PERCENT", 5000)]).rrao == approx(20 + 2)  # MAR23.8


def test_amounts_are_converted_before_they_net(capital):
    rows = [share(100, "A", 8)._replace(amount_currency="EUR"), share(-25, "A", 8)]
    assert capital(rows, rates=[FxRate("USD", "EUR", 0.8)]).total == approx(0.5 * (125 - 25))


def test_a_bucket_of_twenty_thousand_names(capital):
    """A full correlation matrix would take 3 GB."""
    n = 20_000
    expected = [50 * sqrt(n + n * (n - 1) * rho) for rho in modest(0.25)]
    assert capital(share(100, name, 8) for name in range(n)).sbm == approx(expected)
