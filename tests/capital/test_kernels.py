"""The compiled formulas against the plain ones."""

from random import Random

import pytest
from pytest import approx

from frtb_capital import FIRM, Resolver, StandardisedApproach, built_in_rules
from frtb_capital.move import Move
from frtb_capital.trial import Trial, capital_of
from tests.support.books import (
    AS_OF,
    PORTFOLIOS,
    RATES,
    contributions,
    curvature,
    overridden,
    random_local_rows,
    usd,
)
from tests.support.live import live_book, reversal, share

OTHER_READINGS = {"curvature.other_bucket_adds": False, "curvature.squared_first": False}


def compiled(*arguments, **options):
    (book := live_book(*arguments, **options)).compile()
    return book


def numbers(node):
    """Every figure of the node, by name."""
    found = {"total": node.total}
    for risk_class, measure, capital, buckets, _ in node.charges:
        found |= {(risk_class, measure, n): each for n, each in enumerate(capital)}
        for name, k, s in buckets:
            found |= {(risk_class, measure, name, n): each for n, each in enumerate((*k, *s))}
    return found


def tried(book, change):
    trial = Trial(book.tree, Move(change, book.placer))
    found = {path: capital_of(charges) for path, charges in trial.after.items()}
    for path, moved in trial.buckets():
        found |= {(path, *moved[:3], n): each for n, each in enumerate(moved.after)}
    return found


@pytest.mark.parametrize(
    ("seed", "size", "name"),
    [(1, 0, "bcbs"), (2, 8, "uk"), (3, 60, "eu"), (4, 400, "bcbs"), (5, 200, "other readings")],
)
def test_bookings_and_what_ifs_give_the_plain_figures(seed, size, name):
    rules = overridden(OTHER_READINGS) if name == "other readings" else built_in_rules(name)
    rng, method = Random(seed), StandardisedApproach(rules, "USD", AS_OF)

    resolver = Resolver(rules, "USD")

    def trade():
        rows = random_local_rows(rng, rules, "USD")
        return contributions(rows, rng.choice(PORTFOLIOS), resolver)

    trades = [trade() for _ in range(size)]
    amounts = [amount for each in trades for amount in each]
    plain, quick = live_book(amounts, RATES, method), live_book(amounts, RATES, method)
    quick.capitals(PORTFOLIOS[:2])  # it goes on from figures that the plain formulas gave
    quick.compile()
    assert len(quick.tree.kernels) == len(method.models) - 2
    for _ in range(60):
        old = trades.pop(rng.randrange(len(trades))) if trades and rng.random() < 0.5 else []
        trades.append(trade() if not old or rng.random() < 0.5 else [])
        change = trades[-1] + reversal(old)
        assert tried(quick, change) == approx(tried(plain, change), rel=1e-11, abs=1e-5)
        quick.apply(change)
        for path, node in plain.capitals(plain.apply(change)).items():
            assert numbers(quick.capital(path)) == approx(numbers(node), rel=1e-11, abs=1e-5)
    quick.apply(reversal([amount for each in trades for amount in each]))
    assert quick.capital(FIRM).total == 0


def test_a_hedged_name_is_exactly_zero_where_the_correlation_is_one():
    rows = [
        usd("CSR_NS_DELTA", sign * 123_456_789.01, "A", 4, 5, curve)
        for sign, curve in ((1, "BOND"), (-1, "CDS"))
    ]
    assert compiled(contributions(rows)).capital().sbm.high == 0


def test_cancelling_a_huge_trade_leaves_the_cents_of_the_others():
    huge = contributions([share("1e15", "A")])
    book = compiled(huge + contributions([share("1234.56", "B")]))
    assert tried(book, reversal(huge))["Desk"] == approx(617.28, rel=1e-14)


def bond(amount, name, bucket):
    return usd("CSR_NS_DELTA", amount, name, bucket, 5, "BOND")


RARE_BOOKS = {
    "a curvature tie": curvature("EQ", -9e7, -1e3, "Gain", 8) + curvature("EQ", 1e6, 1e6, "B", 7),
    "a negative sum under the root": [
        row for n in range(20) for row in (bond(2e6, f"Long {n}", 1), bond(-1e6, f"Short {n}", 2))
    ],
    "a tenor that nets to nothing over its names": [bond(1e6, "A", 4), bond(-1e6, "B", 4)],
    "more obligors than one block": [
        usd("DRC_NS", (-1) ** n * 1e4 + 9 * n, n, "Corporate", "", "SENIOR", credit_quality="BB")
        for n in range(1_200)
    ],
}


@pytest.mark.parametrize("rows", RARE_BOOKS.values(), ids=RARE_BOOKS)
def test_books_that_chance_seldom_makes_give_the_plain_figures(rows):
    quick, plain = (make(contributions(rows)).capital() for make in (compiled, live_book))
    assert numbers(quick) == approx(numbers(plain), rel=1e-12)
