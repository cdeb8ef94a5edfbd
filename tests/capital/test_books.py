"""The live book against the snapshot, against the dense calculator, and against its own past."""

from random import Random

import pytest
from pytest import approx

from frtb_capital import (
    FIRM,
    BadInput,
    Contribution,
    FxRate,
    Resolver,
    RiskFactor,
    StandardisedApproach,
    cascade,
)
from frtb_capital.snapshot import snapshot_capital, to_frame
from tests.support.books import (
    AS_OF,
    ENGINES,
    PORTFOLIOS,
    RATES,
    changed_rules,
    contributions,
    firm_capital,
    random_rows,
    rule_file,
    usd,
)
from tests.support.dense import dense_capital
from tests.support.live import basel, live_book, random_trade, reversal, share

OTHER_RULES = {
    "classes.GIRR.reduced.taken": False,
    "classes.FX.reduced.taken": False,
    "drc.ctp.bucket_floored_at_zero": True,
}


def both_engines(amounts, rates=RATES, method=None):
    """Every node's capital from a live book, and then from a snapshot."""
    book = live_book(amounts, rates, method)
    live = {node: book.capital(node) for node in book.nodes()}
    return live, snapshot_capital(to_frame(amounts), book.method, rates)


def figures(node, charges):
    """The totals and the charges under flat keys, which `approx` can compare."""
    flat = {"total": node.total, "drc": node.drc, "rrao": node.rrao}
    for key, scenarios in {"sbm": node.sbm, **charges}.items():
        flat |= {(key, i): amount for i, amount in enumerate(scenarios)}
    return flat


def by_charge(node):
    return {(charge.risk_class, charge.measure): charge.capital for charge in node.charges}


def breakdown(node):
    buckets = {
        (charge.risk_class, charge.measure, bucket.bucket): (*bucket.capital, *bucket.net)
        for charge in node.charges
        for bucket in charge.buckets
    }
    return figures(node, by_charge(node) | buckets)


def test_random_rows_reach_every_charge():
    rng = Random(0)
    book = live_book([amount for _ in range(300) for amount in random_trade(rng)])
    assert by_charge(book.capital()).keys() == book.method.models.keys()


@pytest.mark.parametrize("changes", [{}, OTHER_RULES], ids=["basel", "changed"])
@pytest.mark.parametrize(("seed", "size"), list(enumerate((3, 10, 30, 30, 100, 100, 400))))
def test_live_snapshot_and_dense_agree_at_every_node(seed, size, changes):
    rng, rules = Random(seed), changed_rules(changes)
    trades = [(rng.choice(PORTFOLIOS), random_rows(rng)) for _ in range(size)]
    resolver = Resolver(rules, "USD")
    amounts = [each for path, rows in trades for each in contributions(rows, path, resolver)]
    live, snapshot = both_engines(amounts, method=StandardisedApproach(rules, "USD", AS_OF))

    held = {}
    for path, rows in trades:
        desk = path.rpartition("/")[0]
        for node in (FIRM, desk.partition("/")[0], desk, path):
            held.setdefault(node, []).extend(rows)
    assert list(live) == list(snapshot) == sorted(held)
    for node, rows in held.items():
        dense = dense_capital(rows, rule_file(changes), "USD", AS_OF, RATES)
        expected = approx(figures(dense, dense.charges), rel=1e-9, abs=1e-4)
        assert figures(live[node], by_charge(live[node])) == expected, node
        assert figures(snapshot[node], by_charge(snapshot[node])) == expected, node
        assert breakdown(live[node]) == approx(breakdown(snapshot[node]), rel=1e-9, abs=1e-4), node


@pytest.mark.parametrize("seed", range(6))
def test_history_leaves_no_trace(seed):
    """Trades come and go, rates arrive late and move, and figures are read at odd moments."""
    rng, book, trades, rates = Random(seed), live_book(rates=()), [], []
    for step in range(1, 301):
        action = rng.random()
        if action < 0.55 or not trades:
            trades.append(random_trade(rng))
            book.apply(trades[-1])
        elif action < 0.85:
            book.apply(reversal(trades.pop(rng.randrange(len(trades)))))
        elif step > 70:
            base, quote, rate = rng.choice(RATES)
            rate *= rng.uniform(0.5, 2)
            rates.append(rng.choice((FxRate(base, quote, rate), FxRate(quote, base, 1 / rate))))
            book.set_rates(rates[-1:])
        book.capital(rng.choice(book.nodes()))

        if step % 60 == 0:
            amounts = [amount for trade in trades for amount in trade]
            fresh = live_book(rng.sample(amounts, len(amounts)), rates)
            assert sorted(book.nets()) == sorted(fresh.nets())
            for node in book.nodes():
                found, expected = book.capital(node), fresh.capital(node)
                assert breakdown(found) == approx(breakdown(expected), rel=1e-9, abs=1e-6), node
                assert found.missing_rates == expected.missing_rates, node


@pytest.mark.parametrize("seed", range(3))
def test_an_emptied_book_is_exactly_zero(seed):
    rng = Random(seed)
    amounts = [amount for _ in range(100) for amount in random_trade(rng)]
    book = live_book(amounts, RATES[:1])
    assert book.capital().total > 0
    assert book.capital().missing_rates == ("JPY",)
    book.set_rates([FxRate("EUR", "USD", rng.uniform(0.5, 2))])
    book.apply(reversal(rng.sample(amounts, len(amounts))))

    assert list(book.nets()) == []
    snapshot = snapshot_capital(to_frame(amounts + reversal(amounts)), book.method, RATES[:1])
    for node in (*map(book.capital, book.nodes()), *snapshot.values()):
        assert (node.total, node.sbm, node.charges, node.complete) == (0, (0, 0, 0), (), True)


def test_a_book_that_never_held_anything():
    for capital in both_engines([]):
        assert {path: node.total for path, node in capital.items()} == {FIRM: 0}
    book = live_book()
    assert book.capital("No/Such/Desk").total == 0
    assert book.nodes() == [FIRM]


def test_a_small_net_survives_a_huge_one_passing_through():
    """1e17 in millionths is beyond 64 bits, and a float of that size has no room for the cents."""
    book = live_book()
    for amount in ("1234.56", "1e17", "-1e17"):
        book.apply(contributions([share(amount)]))
        total = book.capital().total
    assert [net.micros for net in book.nets()] == [1_234_560_000]
    assert total == approx(617.28, rel=1e-14)


@pytest.mark.parametrize("portfolios", ["AAA", "ABC"])
def test_huge_amounts_cancel_exactly_within_and_between_portfolios(portfolios):
    amounts = [
        contributions([share(amount)], portfolio)[0]
        for amount, portfolio in zip(("1234.56", "1e17", "-1e17"), portfolios, strict=True)
    ]
    for capital in both_engines(amounts):
        assert capital[FIRM].total == approx(617.28, rel=1e-14)


def test_each_node_stands_alone():
    """MAR21.7(2)(b): a parent is one run over its rows, and not the sum of its children."""
    amounts = contributions([share(100)], "A/Long") + contributions([share(-60)], "A/Short")
    amounts += contributions([share(10)], "AB")
    for capital in both_engines(amounts):
        assert {path: node.total for path, node in capital.items()} == approx(
            {FIRM: 25, "A": 20, "A/Long": 50, "A/Short": 30, "AB": 5}
        )


class Spy:
    """A book of three buckets on two desks, which tells what it recomputes."""

    def __init__(self, monkeypatch):
        self.summarised = []
        method = basel()
        for model in method.models.values():
            monkeypatch.setattr(model, "sums", self._recording(model.sums))
        rows = [share(100, bucket=5), share(100, bucket=6, currency="EUR")]
        amounts = contributions(rows, "A/One")
        amounts += contributions([usd("FX_DELTA", 100, "EUR", amount_currency="JPY")], "B")
        self.book = live_book(amounts, method=method)
        assert set(self.recomputed()) == {"5", "6", "EUR"}

    def _recording(self, sums):
        def record(bucket, exposures):
            self.summarised.append(bucket)
            return sums(bucket, exposures)

        return record

    def recomputed(self):
        """The buckets that it takes to bring every node up to date, once for each node."""
        for node in self.book.nodes():
            self.book.capital(node)
        buckets, self.summarised = self.summarised, []
        return buckets


@pytest.fixture
def spy(monkeypatch):
    return Spy(monkeypatch)


def test_a_trade_recomputes_only_its_own_bucket_on_its_own_path(spy):
    touched = spy.book.apply(contributions([share(50, "B", 5), share(70, "C", 5)], "A/One"))
    assert touched == {FIRM, "A", "A/One"}
    assert spy.recomputed() == ["5"] * 3
    assert spy.recomputed() == []


@pytest.mark.parametrize(
    ("rate", "nodes", "buckets"),
    [
        (FxRate("EUR", "USD", 1.2), {FIRM, "A", "A/One"}, ["6"] * 3),
        (FxRate("USD", "JPY", 140), {FIRM, "B"}, ["EUR"] * 2),
        (FxRate("GBP", "USD", 1.3), set(), []),
        (RATES[0], set(), []),
    ],
    ids=["EUR", "JPY", "not held", "unchanged"],
)
def test_a_tick_recomputes_only_buckets_with_amounts_in_its_currency(spy, rate, nodes, buckets):
    assert spy.book.set_rates([rate]) == nodes
    assert spy.recomputed() == buckets


def test_a_tick_reaches_a_currency_that_is_crossed_through_it():
    rates = [FxRate("EUR", "USD", 1), FxRate("EUR", "PLN", 4)]
    book = live_book(contributions([share(400, currency="PLN")]), rates)
    assert book.capital().total == approx(50)
    assert book.set_rates([FxRate("EUR", "USD", 1.5)]) == {FIRM, "Desk"}
    assert book.capital().total == approx(75)


def test_an_amount_without_a_rate_is_left_out_and_flagged_where_it_is_held():
    amounts = contributions([share(100), share(900, currency="GBP")], "A")
    amounts += contributions([share(40)], "B") + contributions([share(7, currency="CHF")], "C")
    for capital in both_engines(amounts):
        assert {path: (n.total, n.missing_rates, n.complete) for path, n in capital.items()} == {
            FIRM: (approx(70), ("CHF", "GBP"), False),
            "A": (approx(50), ("GBP",), False),
            "B": (approx(20), (), True),
            "C": (0, ("CHF",), False),
        }
        assert list(capital[FIRM].gaps()) == ["no rate for CHF GBP"]


def test_a_late_rate_brings_the_amount_in_and_clears_the_flag():
    book = live_book(contributions([share(100, currency="GBP")]))
    assert (book.capital().total, book.capital().complete) == (0, False)
    assert book.set_rates([FxRate("GBP", "USD", 1.3)]) == {FIRM, "Desk"}
    assert (book.capital().total, book.capital().complete) == (approx(65), True)


@pytest.mark.parametrize("engine", ENGINES)
def test_dollars_need_a_rate_too_when_reporting_in_euros(engine):
    node = firm_capital(engine, [share(100)], currency="EUR")
    assert (node.total, node.missing_rates) == (0, ("USD",))


@pytest.mark.parametrize(
    "factor",
    [
        RiskFactor("EQ", "DELTA", "99", "A", basis="SPOT", currency="USD"),
        RiskFactor("EQ", "CURVATURE", "99", "A", "UP", currency="USD"),
        RiskFactor("GIRR", "DELTA", "EUR", "OIS", "7", currency="USD"),
        RiskFactor("WEATHER", "DELTA", currency="USD"),
    ],
    ids=str,
)
def test_a_factor_from_another_rule_set_is_refused_by_name(factor):
    book = live_book()
    with pytest.raises(BadInput, match=str(factor)):
        book.apply([Contribution("Desk", factor, 1)])
    assert list(book.nets()) == []


def test_a_copy_made_in_steps_is_the_book_at_its_last_step():
    rng = Random(1)
    trades = [random_trade(rng) for _ in range(60)]
    book = live_book([amount for trade in trades for amount in trade])
    steps = 0
    with book.copying() as copy:
        while not copy.step(5):
            book.apply([*reversal(trades.pop(0)), *(new := random_trade(rng))])
            trades.append(new)
            steps += 1

    assert steps > 10
    assert sorted(copy) == sorted(n for n in book.counted_nets() if n.factor.risk_class != "COUNT")


def test_changes_that_a_bulk_load_puts_off_reach_every_node(monkeypatch):
    monkeypatch.setattr(cascade, "_BULK_CHANGES", 30)
    monkeypatch.setattr(cascade, "_PUT_OFF_MAX", 150)
    rng, book, booked = Random(3), live_book(), []
    for step in range(30):
        trades = [each for _ in range(rng.choice((1, 12))) for each in random_trade(rng)]
        batch = reversal(booked[::3]) if step == 20 else trades
        book.apply(batch)
        booked += batch
        book.capital(rng.choice(book.nodes()))
    assert any(node.put_off for node in book.tree.nodes.values())

    for node, expected in snapshot_capital(to_frame(booked), book.method, RATES).items():
        assert book.capital(node).total == approx(expected.total, rel=1e-12)
