"""A book that is loaded from a table, against one that has taken the same nets one by one."""

from random import Random

import pytest

from frtb_capital import Contribution, FxRate, LiveBook
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.snapshot import sum_nets, to_frame
from tests.capital.transfers.test_books import ALONE, day
from tests.support.books import AS_OF, RATES, contributions
from tests.support.live import basel, live_book, random_trade, reversal, share
from tests.support.transfers import method_with


def loaded(amounts, rates, method):
    book = LiveBook(method)
    book.set_rates(rates)
    book.load(sum_nets(to_frame(amounts)))
    return book


def cells(book):
    return {
        (path, bucket, row, weight, slot): amount
        for path, node in book.tree.nodes.items()
        for bucket, matrix in node.matrices.items()
        for row, weight in matrix.weights()
        for slot, [amount] in enumerate(matrix.take([row]).tolist())
    }


def assert_alike(book, plain):
    assert cells(book) == cells(plain)
    for node in plain.nodes():
        assert book.capital(node).total == pytest.approx(plain.capital(node).total, rel=1e-12)
        assert book.gaps(node) == plain.gaps(node)


@pytest.mark.parametrize("seed", range(8))
def test_it_has_the_same_cells_and_goes_on_in_the_same_way(seed):
    rng = Random(seed)
    method = method_with(standalone=ALONE) if seed % 2 else basel()
    amounts = [each for _ in range(40) for each in random_trade(rng)]
    amounts += [each for n, t in dict(day(rng, 30)).items() if t for each in t.amounts(n)]
    size = 9e19 if seed < 4 else 9e9  # past 64 bits in millionths, or within
    amounts += [*contributions([share(size)], "London"), Contribution("London", TRADE_COUNT, 1)]
    books = loaded(amounts, RATES[:1], method), live_book(amounts, RATES[:1], method)
    assert_alike(*books)
    assert "JPY" in books[0].gaps("/")

    for book in books:
        book.set_rates([FxRate("EUR", "USD", 1.2), *RATES[1:]])
        book.set_as_of(AS_OF.replace(year=AS_OF.year + 1))
        book.apply(reversal(amounts[::2]))
    assert_alike(*books)
    assert sorted(books[0].nets()) == sorted(books[1].nets())

    books[0].apply(reversal(amounts[1::2]))
    assert (cells(books[0]), list(books[0].nets())) == ({}, [])


def test_nets_that_cancel_in_a_parent_leave_it_no_row():
    amounts = contributions([share(100)], "A/B") + contributions([share(-100)], "A/C")

    book = loaded(amounts, RATES, basel())

    assert {key[0] for key in cells(book)} == {"A/B", "A/C"}
    assert [book.capital(node).total for node in ("/", "A", "A/B")] == [0, 0, 50]


def test_a_second_table_adds_to_the_first():
    book = loaded(amounts := contributions([share(100)]), RATES, basel())
    book.load(to_frame(amounts))
    assert book.capital().total == 100
