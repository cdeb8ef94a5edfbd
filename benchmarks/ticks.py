"""Time repricing on a mixed book of instruments, in process and through a real server."""

import argparse
import sys
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.make_instruments import make_instruments, write_instruments
from benchmarks.repricing import quantlib_seconds
from benchmarks.results import print_results, row
from frtb_api import AsyncClient, MarketEvent
from frtb_capital import built_in_rules
from frtb_formats.book import Book, read_book
from frtb_pricing import (
    DATE,
    REFERENCE_COLUMNS,
    Instrument,
    Quote,
    likeness,
    price,
    unpack_instrument,
)
from frtb_service.server import run_until_signalled, running_server
from frtb_service.settings import Settings
from frtb_streams.book_events import in_batches, quote_batches, trade_events
from tests.support.instruments import AS_OF

SHARES_TICKED = 30
STANDING = {*REFERENCE_COLUMNS, DATE, "fixing", "cpi"}  # what does not tick


def shares_to_tick(book: Book) -> list[Quote]:
    held = {leg.terms["underlying"] for leg in book.legs if leg.terms["instrument"] == "share"}
    prices = [quote for quote in book.quotes if quote.type == "price" and quote.name in held]
    return Random(1).sample(prices, min(SHARES_TICKED, len(prices)))


def nudged(quote: Quote, by: float) -> Quote:
    return quote._replace(value=f"{float(quote.value) * (1 + by):.10f}")


def time_pricing(book: Book, runs: int) -> tuple[list[float], list[float]]:
    """From new quotes to the sensitivities: after one share has moved, and after everything has."""
    # As a worker has them: read from the stored form, with like trades together.
    in_order = sorted((leg.instrument for leg in book.legs), key=likeness)
    instruments, market = [unpack_instrument(each.pack()) for each in in_order], book.market(AS_OF)
    needs = price(instruments, market, book.rules).needs

    def timed(quotes: list[Quote], moved: list[Instrument]) -> float:
        market.update(quotes)
        started = perf_counter()
        price(moved, market, book.rules)
        return perf_counter() - started

    ticks = []
    for quote in shares_to_tick(book):
        datum = quote.datum
        moved = [each for each, need in zip(instruments, needs, strict=True) if datum in need]
        ticks.append(timed([nudged(quote, 0.01)], moved))
    moving = [quote for quote in book.quotes if quote.type not in STANDING]
    days = [
        timed([nudged(q, 0.001 * (run + 1)) for q in moving], instruments) for run in range(runs)
    ]
    return ticks, days


async def time_server(book: Book, folder: Path, runs: int) -> tuple[list[float], list[float]]:
    """From publishing an event to the firm's capital that covers it: a share's price, a new day."""
    settings = Settings(rules=book.rules, as_of=AS_OF, data=folder, listen="127.0.0.1:0")
    async with running_server(settings) as at, AsyncClient(at["grpc"], timeout=None) as client:

        async def timed(kind: str, name: str, value: object) -> float:
            started = perf_counter()
            receipt = await client.publish([MarketEvent(type=kind, name=name, value=str(value))])
            await client.capital(depth=0, at_least=receipt.position)
            return perf_counter() - started

        for batch in (*quote_batches(book), *in_batches(trade_events(book))):
            await client.publish(batch)
        await client.capital(depth=0)
        ticks = [await timed("price", q.name, nudged(q, 0.01).value) for q in shares_to_tick(book)]
        days = [await timed("date", "", AS_OF.replace(day=AS_OF.day + 1 + n)) for n in range(runs)]
        if breaks := (await client.reconcile()).breaks:
            sys.exit(f"the server does not reconcile: {breaks[0]}")
    return ticks, days


async def measure(trades: int, runs: int) -> None:
    with TemporaryDirectory() as folder:
        print("booking", file=sys.stderr)
        book = read_book(write_instruments(Path(folder), trades), built_in_rules())
        print("pricing, and QuantLib", file=sys.stderr)
        (one, ours), terms = time_pricing(book, runs), make_instruments(trades)
        theirs = [quantlib_seconds(terms, seed=seed) * trades for seed in range(runs)]
        print("through the server", file=sys.stderr)
        ticks, days = await time_server(book, Path(folder, "data"), runs)
    rows = [
        row("pricing the book / a QuantLib bump loop", ours, theirs, bar=20),
        row("pricing: a tick in one share / the book", one, ours, bar=100),
        row("server: a tick in one share / the book", ticks, days, bar=100),
    ]
    print_results(rows, f"{trades:,} instruments, {runs} runs")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 10))
    options = parser.parse_args()
    run_until_signalled(lambda: measure(options.trades, options.runs))
