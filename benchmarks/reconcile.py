"""Time reconciliation through a real server while trades flow, and find planted differences."""

import argparse
import json
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from time import perf_counter

from benchmarks.calc import run_calc
from benchmarks.make_book import AS_OF
from benchmarks.planting import plant
from benchmarks.results import print_results, row
from benchmarks.shared import make_book
from frtb_api import Client, TradeEvent
from frtb_capital import FIRM
from tests.support.desks import zloty
from tests.support.processes import Launcher
from tests.support.servers import Server

ENTITIES = ("London", "New York", "Tokyo")
FLOW = "Flow"  # a portfolio that the book's file does not cover
FLOW_PAUSE_S = 0.02
PLANTED_OF_EACH_KIND = 50


@contextmanager
def trading(client: Client, checked: bool = False) -> Iterator[list[float]]:
    """Books a trade and awaits its push, over and over. Yields the times of the pushes."""
    times, flowing, done = [], Event(), Event()

    def trade() -> None:
        with closing(client.watch(depth=0)) as pushes:
            for number in count(1):
                event = TradeEvent(trade_id="flow", portfolio=FLOW, sensitivities=[zloty(number)])
                if checked and not (decision := client.check([event])):
                    raise RuntimeError(f"a check was not approved: {decision.reason}")
                position = client.publish([event]).position
                while next(pushes).coverage.position.events_behind(position):
                    pass
                times.append(perf_counter())
                flowing.set()
                if done.wait(FLOW_PAUSE_S):
                    return

    with ThreadPoolExecutor(1) as pool:
        trader = pool.submit(trade)
        try:
            flowing.wait(60)
            yield times
        finally:
            done.set()
        trader.result()


def timed(server: Server, *command: object, exits: int = 0) -> tuple[float, float, dict]:
    """The command's time, the longest round of check, trade and push meanwhile, and its answer."""
    with trading(server.client, checked=True) as pushes:
        started = perf_counter()
        answer = json.loads(server.frtb(*command, "--format=json", exits=exits).stdout)
        ended = perf_counter()
    times = [started, *(time for time in pushes if started < time < ended), ended]
    return ended - started, max(b - a for a, b in pairwise(times)), answer


def find_planted(server: Server, book: Path) -> str:
    planted = plant(book, copy := book.with_name("planted.csv"), PLANTED_OF_EACH_KIND)
    scope = [f"--portfolio={entity}" for entity in ENTITIES]
    seconds, pause, answer = timed(server, "reconcile", "--against", copy, *scope, exits=1)
    found = {each["trade_id"]: each["kind"] for each in answer["differences"]}
    if found != planted or answer["break_count"]:
        sys.exit(f"planted and found differ: {set(found.items()) ^ set(planted.items())}")
    return (
        f"--against found all {len(planted)} planted differences and nothing else, in "
        f"{seconds:.1f} s; the longest check, trade and push took {pause * 1e3:.0f} ms"
    )


def measure(trades: int, runs: int) -> None:
    with TemporaryDirectory() as folder, Launcher(Path(folder)) as launcher:
        book = make_book(Path(folder, "book.csv"), trades, seed=1)
        server = Server(launcher, as_of=AS_OF)
        print("publishing", file=sys.stderr)
        launcher.frtb("publish", book, "--wait", "--server", server.address).line("capital is")
        for node in (FIRM, FLOW):
            server.client.set_limit(node, 1e12)
        calc, ours, pauses = [], [], []
        for run in range(runs):
            print(f"run {run + 1}", file=sys.stderr)
            server.process.stop()  # so that each run is a first one, with nothing warm
            server.start()
            calc.append(run_calc(book).seconds)
            seconds, pause, _ = timed(server, "reconcile")
            ours.append(seconds)
            pauses.append(pause)
        planted = find_planted(server, book)
    rows = [
        row("frtb reconcile, trades flowing / twice frtb calc", ours, [2 * t for t in calc], bar=1),
        row("the longest check, trade and push / frtb reconcile", pauses, ours, bar=5),
    ]
    print_results(rows, f"{trades:,} trades, {runs} runs")
    print(planted)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 10))
    options = parser.parse_args()
    measure(options.trades, options.runs)
