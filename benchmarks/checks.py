"""Time pre-trade checks through a real server, beside an empty gRPC call."""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from multiprocessing import get_context
from multiprocessing.synchronize import Event
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from benchmarks.make_book import AS_OF
from benchmarks.results import print_table
from benchmarks.shared import agree, make_book
from frtb_api import Candidate, Client, MarketEvent
from frtb_api.calls import CHANNEL_OPTIONS
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_api.v1.pretrade_pb2 import OUTCOME_APPROVED, CheckRequest
from frtb_api.v1.pretrade_pb2_grpc import PreTradeServiceStub
from frtb_capital import FIRM, built_in_rules
from frtb_formats.book import read_book
from frtb_streams.book_events import trade_events

FRTB = sys.executable, "-m", "frtb_service"
TRADES_A_SECOND = 500
TICK = MarketEvent(type="fx", name="EURUSD", value="1.2")


@contextmanager
def serving(book: Path) -> Iterator[Client]:
    """The default server, in a process of its own, with a limit on every node."""
    flags = f"--data={book.with_suffix('')}", f"--as-of={AS_OF}", "--listen=127.0.0.1:0"
    with subprocess.Popen([*FRTB, "serve", *flags], stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[1].removeprefix("grpc=")
            publish = [*FRTB, "publish", book, "--wait", f"--server={address}"]
            subprocess.run(publish, check=True, stdout=subprocess.DEVNULL)
            with Client(address, timeout=600) as client:
                for path, node in client.capital(breakdown=False).nodes.items():
                    client.set_limit(path, 10 * node.total + 1e9)
                yield client
        finally:
            server.terminate()


def new_trades(folder: Path, count: int, seed: int) -> list[TradeEvent]:
    book = make_book(folder / f"new-{seed}.csv", count, seed)
    return list(trade_events(read_book([book], built_in_rules())))


def flow(address: str, trades: Sequence[bytes], started: Event, stop: Event, rate: object) -> None:
    """On a fixed schedule: after a slow call, the next carries all that fell due."""
    events, sent = cycle(map(TradeEvent.FromString, trades)), 0
    with Client(address) as client:
        client.publish([])
        started.set()
        start = perf_counter()
        while not stop.is_set():
            sleep(max(0, start + (sent + 1) / TRADES_A_SECOND - perf_counter()))
            due = max(1, int((perf_counter() - start) * TRADES_A_SECOND) - sent)
            batch = [next(events) for _ in range(due)]
            for sent, event in enumerate(batch, sent + 1):  # noqa: B020
                event.trade_id = f"{start}-{sent}"
            client.publish(batch)
        rate.value = sent / (perf_counter() - start)


@contextmanager
def flowing(address: str, trades: Sequence[TradeEvent]) -> Iterator[None]:
    context = get_context("spawn")
    started, stop, rate = context.Event(), context.Event(), context.Value("d")
    packed = [trade.SerializeToString() for trade in trades]
    (process := context.Process(target=flow, args=(address, packed, started, stop, rate))).start()
    try:
        started.wait(60)
        yield
    finally:
        stop.set()
        process.join()
    print(f"{rate.value:.0f} trades a second flowed")


def timed(call: Callable[..., object], *arguments: object, **options: object) -> float:
    started = perf_counter()
    if not call(*arguments, **options):
        sys.exit(f"a call was refused: {call(*arguments, **options)}")
    return perf_counter() - started


def time_checks(
    name: str, client: Client, orders: Sequence[TradeEvent], bare: bool = True
) -> list[str]:
    """Checks and empty calls take turns, so that a busy moment slows both.

    A bare check goes through the generated stub, as the empty call does. Else it goes through our
    Python client, which also builds the request, and Python objects from the answer.
    """
    print(name, file=sys.stderr)
    with grpc.insecure_channel(client.address, CHANNEL_OPTIONS) as channel:
        empty, nothing = HealthStub(channel).Check, HealthCheckRequest()
        stub = PreTradeServiceStub(channel).Check

        def approved(request: CheckRequest) -> bool:
            return stub(request, timeout=60).outcome == OUTCOME_APPROVED

        check = approved if bare else client.check
        asked = [CheckRequest(trades=[o], caller="bench") if bare else [o] for o in orders]
        pairs = [(timed(check, each), timed(empty, nothing, timeout=60)) for each in asked]
    checks, empties = zip(*pairs, strict=True)
    figures = (
        median(checks),
        quantiles(checks, n=100)[-1],
        median(empties),
        quantiles(empties, n=100)[-1],
    )
    return [name, *(f"{s * 1e3:.2f} ms" for s in figures), f"{figures[0] / figures[2]:.2f}x"]


def time_disk(folder: Path) -> float:
    """What every decision waits for: a record appended to a file, and synced."""
    with (folder / "synced").open("ab", buffering=0) as file:
        return median(
            timed(lambda: file.write(bytes(2_000)) and not os.fsync(file)) for _ in range(500)
        )


def time_others(
    client: Client, small: Client, orders: Sequence[TradeEvent], folder: Path
) -> list[list[str]]:
    pairs = [[timed(c.what_if, [Candidate([o])]) for c in (client, small)] for o in orders]
    large, little = map(median, zip(*pairs, strict=True))
    seconds = {
        "a write to disk, which is part of each check": time_disk(folder),
        "a what-if": large,
        "a what-if on a book a tenth the size": little,
        f"ranking {len(orders):,} candidates": timed(
            client.what_if, [Candidate([o]) for o in orders]
        ),
        "explaining the firm": timed(client.explain),
        "the same without trades": timed(client.explain, trades=False),
        "a market scenario": timed(client.what_if, [Candidate([TICK])]),
    }
    return [[name, f"{time * 1e3:,.2f} ms"] for name, time in seconds.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--checks", type=int, default=1_000)
    parser.add_argument("--holds", type=int, default=100)
    parser.add_argument("--runs", type=int, default=5, help="on the quiet book")
    options = parser.parse_args()

    with (
        TemporaryDirectory() as name,
        serving(make_book(Path(name, "a.csv"), options.trades, 1)) as client,
    ):
        folder = Path(name)
        orders, traffic = (
            new_trades(folder, options.checks, 2),
            new_trades(folder, 5 * options.checks, 3),
        )
        rows = []
        for run in range(options.runs):  # each with orders that the server has not seen
            fresh = new_trades(folder, options.checks, 10 + 2 * run)
            rows.append(time_checks("a quiet book", client, fresh))
            fresh = new_trades(folder, options.checks, 11 + 2 * run)
            rows.append(time_checks("the same, by the Python client", client, fresh, bare=False))
        with serving(make_book(folder / "b.csv", options.trades // 10, 1)) as small:
            others = time_others(client, small, orders, folder)
        with flowing(client.address, traffic):
            rows.append(time_checks(f"{TRADES_A_SECOND} trades a second", client, orders))
        for order in new_trades(folder, options.holds, 4):
            timed(client.check, [order], reserve=True, hold_seconds=3_600)
        rows.append(time_checks(f"{options.holds} holds", client, orders))
        with flowing(client.address, traffic):
            rows.append(time_checks("both", client, orders))

        promised = client.check(orders[:1]).nodes[0].after
        booked = client.capital(at_least=client.publish(orders[:1]).position)[FIRM].total
        agree("a check and its booking", promised, booked)
        if breaks := client.reconcile().breaks:
            sys.exit(f"the server does not reconcile: {breaks[0]}")
    header = ["a check, with", "median", "99th", "empty call", "99th", "ratio (bar 3x)"]
    print_table([header, *rows])
    print_table(others, f"{options.trades:,} trades, {options.checks:,} checks")


if __name__ == "__main__":
    main()
