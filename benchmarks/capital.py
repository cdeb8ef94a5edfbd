"""Time one new trade beside ultibi, and beside itself on a larger book."""

import argparse
import gc
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import polars as pl

from benchmarks.make_book import AS_OF
from benchmarks.results import at_most, print_results, row
from benchmarks.shared import LARGER, ONE_TRADE_BAR, agree, make_book, standard_book, time_peer
from frtb_capital import (
    LiveBook,
    StandardisedApproach,
    built_in_rules,
)
from frtb_capital.snapshot import snapshot_capital, sum_nets
from frtb_formats.book import read_book
from frtb_state.records import contributions
from frtb_streams.book_events import trade_events
from frtb_streams.bookings import Admission


class OneTrade:
    """From a new trade to the capital of its four nodes, in a live book of the whole bank."""

    def __init__(self, book: Path) -> None:
        self._rules = built_in_rules()
        self._method = StandardisedApproach(self._rules, "USD", AS_OF)
        self._admission = Admission(self._rules, "USD")
        self._booked = [read_book([book], self._rules).contributions]
        self.live = LiveBook(self._method)
        self.live.compile()  # as a server does
        self.live.load(sum_nets(self._booked[0]))
        self.live.capitals(self.live.nodes())

    def median_seconds(self, new_trades: Path) -> tuple[float, float]:
        """From the trade's contributions, and from its unchecked event."""
        new = read_book([new_trades], self._rules)
        self._booked.append(new.contributions)
        times = []
        for event in list(trade_events(new)):
            received = perf_counter()
            amounts = self._admission.admit(event, set()).amounts or {}
            changes, checked = list(contributions(amounts.items())), perf_counter()
            self.live.capitals(self.live.apply(changes))
            done = perf_counter()
            times.append((done - checked, done - received))
        return median(each for each, _ in times), median(each for _, each in times)

    def verify(self) -> None:
        for node, capital in snapshot_capital(pl.concat(self._booked), self._method).items():
            agree(
                f"live and snapshot capital of {node}", self.live.capital(node).total, capital.total
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", help="a Python that has ultibi; else it is left out")
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--new-trades", type=int, default=1_000, help="in each run")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--books", type=Path, help="a folder that keeps the books between runs")
    options = parser.parse_args()

    with TemporaryDirectory() as folder:
        book = standard_book(options.books or folder, options.trades)
        usual = OneTrade(book)
        large = OneTrade(standard_book(options.books or folder, LARGER * options.trades))
        gc.freeze()  # as a server does with what it has loaded
        peer, trade, larger = [], [], []
        for run in range(options.runs):  # in turns, so that a busy moment slows all sides
            print(f"run {run + 1} of {options.runs}", file=sys.stderr)
            if options.peer_python:
                peer.append(time_peer(options.peer_python, book)["firm_s"])
            new_trades = make_book(Path(folder, "new.csv"), options.new_trades, seed=2 + run)
            trade.append(usual.median_seconds(new_trades))
            larger.append(large.median_seconds(new_trades)[0])
        usual.verify()
        large.verify()

    alone, with_checks = zip(*trade, strict=True)
    rows = [
        at_most(
            f"on {LARGER * options.trades:,} trades / on {options.trades:,}", larger, alone, 1.5
        )
    ]
    if peer:
        rows[:0] = [
            row("one trade to its four nodes / ultibi, the firm", alone, peer, ONE_TRADE_BAR),
            row("the same, with checking its event", with_checks, peer),
        ]
    print_results(rows, f"{options.trades:,} trades, {options.runs} runs")


if __name__ == "__main__":
    main()
