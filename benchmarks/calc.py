"""The time and memory of `frtb calc`, beside ultibi and beside itself on a larger book."""

import argparse
import csv
import os
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter
from typing import NamedTuple

from benchmarks.make_book import AS_OF
from benchmarks.results import print_table
from benchmarks.shared import LARGER, agree, standard_book, time_peer

_MAXRSS_IN_MB = 2**20 if sys.platform == "darwin" else 2**10


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    totals: dict[str, float]  # by node


def run_calc(book: Path) -> Run:
    """The whole process. Its peak is no less than this process's size, so stay small until then."""
    command = [sys.executable, "-m", "frtb_service", "calc", str(book), "--format=csv"]
    with TemporaryFile("w+") as out:
        started = perf_counter()
        process = subprocess.Popen([*command, f"--as-of={AS_OF}"], stdout=out)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"frtb calc ended with {process.returncode}")
        out.seek(0)
        totals = {row["portfolio"]: float(row["total"]) for row in csv.DictReader(out)}
    return Run(seconds, usage.ru_maxrss / _MAXRSS_IN_MB, totals)


def verify(book: Path, runs: Sequence[Run]) -> None:
    """Against the live book, which shares neither the summing nor the matrices of `calc`."""
    import polars as pl

    from frtb_capital import LiveBook, StandardisedApproach, built_in_rules
    from frtb_capital.snapshot import NET_KEY, to_contributions
    from frtb_formats.book import read_book

    rules = built_in_rules()
    nets = read_book([book], rules).contributions.group_by(NET_KEY).agg(pl.col("micros").sum())
    live = LiveBook(StandardisedApproach(rules, "USD", AS_OF))
    expected = {path: live.capital(path).total for path in live.apply(to_contributions(nets))}
    for run in runs:
        if run.totals.keys() != expected.keys():
            sys.exit("frtb calc and the live book have other nodes")
        for path, total in run.totals.items():
            agree(f"frtb calc and the live book at {path}", total, expected[path])


def compared(
    name: str, unit: str, ours: Sequence[float], against: Sequence[float], most: float
) -> list[str]:
    def spread(values: Sequence[float]) -> str:
        digits = 2 if unit == "s" else 0
        low, middle, high = (f"{pick(values):,.{digits}f}" for pick in (min, median, max))
        return f"{middle} {unit} ({low}-{high})"

    ratio = median(ours) / median(against)
    return [name, spread(ours), spread(against), f"{ratio:.2f}", f"at most {most:.3g}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", help="a Python that has ultibi; else it is left out")
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--larger-runs", type=int, default=3, help=f"on {LARGER} times the trades")
    parser.add_argument("--books", type=Path, help="a folder that keeps the books between runs")
    options = parser.parse_args()

    with TemporaryDirectory() as folder:
        book_of = partial(standard_book, options.books or folder)
        book = book_of(options.trades)
        peer, usual, larger = [], [], []
        for run in range(options.runs):  # in turns, so that a busy moment slows all sides
            print(f"run {run + 1} of {options.runs}", file=sys.stderr)
            if options.peer_python:
                peer.append(time_peer(options.peer_python, book))
            usual.append(run_calc(book))
            if run < options.larger_runs:
                larger.append(run_calc(book_of(LARGER * options.trades)))
        verify(book, usual)
        if larger:
            verify(book_of(LARGER * options.trades), larger)

    seconds, peak_mb, _ = zip(*usual, strict=True)
    rows = [["median (range)", "frtb calc", "against", "ratio", "bar"]]
    if peer:
        times, peaks = ([run[key] for run in peer] for key in ("file_to_all_nodes_s", "peak_mb"))
        rows.append(compared("time / ultibi, file to all nodes", "s", seconds, times, most=1 / 3))
        rows.append(compared("peak memory / ultibi", "MB", peak_mb, peaks, most=1 / 2))
    if larger:
        times, peaks, _ = zip(*larger, strict=True)
        size = f"{LARGER * options.trades:,} trades / {options.trades:,}"
        rows.append(compared(f"time on {size}", "s", times, seconds, most=11))
        rows.append(compared(f"peak memory on {size}", "MB", peaks, peak_mb, most=11))
    print_table(rows, f"{options.trades:,} trades, {options.runs} runs")


if __name__ == "__main__":
    main()
