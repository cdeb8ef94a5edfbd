"""What repricing costs in a QuantLib bump loop."""

from collections.abc import Callable
from random import Random
from time import process_time

from benchmarks.make_instruments import Book, terms_of
from tests.support.instruments import AS_OF
from tests.support.quantlib_market import World
from tests.support.quantlib_risk import BumpLoop
from tests.support.quantlib_trades import Trade


def quantlib_seconds(book: Book, sample: int = 1000, seed: int = 1) -> float:
    """Processor seconds for one instrument, on average over a random sample of the book.

    The loop is given every help: instruments, engines and bumped curves are all built before the
    clock starts, a trade meets only the bumps of the curves and quotes that it uses, and
    overnight coupons use the telescopic formula.
    """
    world = World(book.market, book.reference, AS_OF, "USD")
    total, rows = 0.0, Random(seed).sample(book.trades, min(sample, len(book.trades)))
    for row in rows:
        trade = Trade(terms_of(row), world)
        BumpLoop(trade).rows()
        total += _seconds(lambda trade=trade: BumpLoop(trade).rows())
    return total / len(rows)


def _seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start
