"""Time repricing against a QuantLib bump loop: python -m benchmarks.repricing [TRADES]"""

import sys
from collections.abc import Callable
from random import Random
from time import process_time

from benchmarks.make_instruments import Book, make_instruments, terms_of
from frtb_capital import built_in_rules
from frtb_pricing import Market, book_instrument, parse_quote, price, reference_quotes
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


def _a_share(book: Book) -> str:
    """The name of one that is held, and is no index."""
    indices = {row.get("index") for row in book.reference}
    held = (row["underlying"] for row in book.trades if row["instrument"] == "share")
    return next(name for name in held if name not in indices)


def _seconds(work: Callable[[], object]) -> float:
    start = process_time()
    work()
    return process_time() - start


def main(count: int = 100_000) -> None:
    book, rules, market = make_instruments(count), built_in_rules(), Market(AS_OF, "USD")
    theirs = quantlib_seconds(book)
    market.update(parse_quote(**row, time="", rules=rules) for row in book.market)
    market.update(quote for row in book.reference for quote in reference_quotes(row, rules))
    instruments = [book_instrument(terms_of(row)) for row in book.trades]
    first = _seconds(lambda: price(instruments, market, rules))
    needs = price(instruments, market, rules).needs
    share = f"price {_a_share(book)}"
    moved = [each for each, need in zip(instruments, needs, strict=True) if share in need]
    whole = min(_seconds(lambda: price(instruments, market, rules)) for _ in range(3))
    tick = min(_seconds(lambda: price(moved, market, rules)) for _ in range(3))
    print(f"QuantLib bump loop  {theirs * 1e6:8.0f} us an instrument")
    print(f"The whole book      {whole / count * 1e6:8.1f} us an instrument, {whole:.2f} s")
    print(f"  the first time    {first / count * 1e6:8.1f} us an instrument, {first:.2f} s")
    print(f"Speed-up            {theirs * count / whole:8.1f} times")
    print(f"One share's {len(moved)} trades: {tick * 1e3:.2f} ms, {tick / whole:.2%} of the book")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
