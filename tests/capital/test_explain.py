"""Allocations against finite differences, and hedges against booking them."""

from random import Random

import pytest
from pytest import approx

from frtb_capital import FIRM, Contribution, RiskFactor
from frtb_capital.explain import Allocation
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.portfolio import is_within
from tests.support.books import contributions, curvature, usd
from tests.support.live import live_book, random_trade, reversal, scaled, share


def book_of(*trades):
    counts = [Contribution(trade[0].portfolio, TRADE_COUNT, 1) for trade in trades]
    return live_book([amount for trade in trades for amount in trade] + counts)


def explained(book, path=FIRM):
    allocation = Allocation(book, path)
    allocation.compute()
    return allocation


def total_with(book, amounts, path):
    book.apply(amounts)
    total = book.capital(path).total
    book.apply(reversal(amounts))
    return total


@pytest.mark.parametrize("path", [FIRM, "London"])
@pytest.mark.parametrize(("seed", "size"), list(enumerate((4, 20, 60, 300))))
def test_allocations_sum_to_the_total_and_match_finite_differences(seed, size, path):
    rng = Random(seed)
    trades = [random_trade(rng) for _ in range(size)]
    trades += [[each._replace(portfolio="London") for each in random_trade(rng)]]
    book = book_of(*trades)
    allocation, total = explained(book, path), book.capital(path).total

    children = allocation.children()
    for shares in (children, allocation.classes(), allocation.buckets(), allocation.factors()):
        assert sum(each.allocated for each in shares) == approx(total, rel=1e-9)

    def difference(amounts):
        up, down = (total_with(book, scaled(amounts, step), path) for step in (1e-5, -1e-5))
        return approx((up - down) / 2e-5, rel=1e-4, abs=total * 1e-7)

    held = [trade for trade in trades if is_within(trade[0].portfolio, path)]
    for trade in held[:30]:
        assert sum(allocation.slopes.get(f, 0) * n for _, f, n in trade) == difference(trade)
    for child in children:
        depth = 0 if child.portfolio == path else None
        own = [a for trade in held for a in trade if is_within(a.portfolio, child.portfolio, depth)]
        assert child.allocated == difference(own)
        assert child.standalone == approx(live_book(own).capital().total, abs=1e-3)
        assert child.incremental == approx(total - total_with(book, reversal(own), path), abs=1e-3)


KINKS = {
    "a hedged name": [share(100), share(-100), share(50, "B")],
    "equal shocks": curvature("EQ", 70, 70, "A", 8) + curvature("EQ", 20, 20, "B", 7),
    "only gains": curvature("EQ", -70, -30, "A", 8) + curvature("EQ", 20, 10, "B", 7),
    "a floored default charge": [
        usd("DRC_NS", amount, name, "Corporate", "", "SENIOR", credit_quality=rating)
        for amount, name, rating in ((100, "A", "AAA"), (-100, "B", "B"))
    ],
}


@pytest.mark.parametrize("rows", KINKS.values(), ids=KINKS)
def test_allocations_sum_to_the_total_at_a_kink(rows):
    book = book_of(contributions(rows))
    shares = [each.allocated for each in explained(book).factors()]
    assert sum(shares) == approx(book.capital().total)


def test_a_flat_book_gives_zeros():
    rng = Random(0)
    trade = [each._replace(portfolio="A") for _ in range(30) for each in random_trade(rng)]
    trade = [each for each in trade if each.factor.risk_class != "RRAO"]
    allocation = explained(book_of(trade, [a._replace(portfolio="B") for a in reversal(trade)]))

    assert (allocation.factors(), allocation.classes(), allocation.hedges()) == ([], [], [])
    a, b = allocation.children()
    assert (a.allocated, b.allocated) == (0, 0)
    assert (a.incremental, b.incremental) == approx((-b.standalone, -a.standalone))
    assert explained(live_book()).children() == []


def test_the_hedge_of_a_lone_position_closes_it():
    [hedge] = explained(book_of(contributions([usd("FX_DELTA", 1e6, "PLN")]))).hedges()
    assert hedge.factors == (RiskFactor("FX", "DELTA", "PLN", currency="USD"),)
    assert (hedge.amount, hedge.saving) == (-1e6, approx(150_000))


@pytest.mark.parametrize("seed", range(3))
def test_each_hedge_saves_what_booking_it_saves_and_no_nearby_size_saves_more(seed):
    rng = Random(seed)
    book = book_of(*[random_trade(rng) for _ in range(25)])
    total, hedges = book.capital().total, explained(book).hedges()

    assert len(hedges) > 5
    assert [each.saving for each in hedges] == sorted((h.saving for h in hedges), reverse=True)
    for hedge in hedges:
        amounts = [Contribution("X", f, round(hedge.amount * 1e6)) for f in hedge.factors]
        assert total - total_with(book, amounts, FIRM) == approx(hedge.saving, abs=1e-4)
        for factor in (0.99, 1.01):
            assert total - total_with(book, scaled(amounts, factor), FIRM) < hedge.saving + 0.01


def test_a_risk_factor_in_two_currencies_has_one_share():
    rows = [share(1_000), share(-900)._replace(amount_currency="EUR")]
    [one] = explained(book_of(contributions(rows))).factors()
    assert (one.factor.currency, one.net, one.allocated) == ("USD", approx(28), approx(14))
