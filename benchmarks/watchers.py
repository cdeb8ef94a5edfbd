"""Time a trade's push with one watcher and with many, beside a bare gRPC server."""

import argparse
import asyncio
import gc
import os
import selectors
import socket
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from itertools import count, cycle, islice
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any, NamedTuple

import grpc

from benchmarks.bare_watcher import BareWatcher
from benchmarks.checks import new_trades, serving
from benchmarks.results import print_table
from benchmarks.shared import make_book
from frtb_api import Client, wire
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import FIRM
from frtb_capital.portfolio import lineage

SPAWN = get_context("spawn")
QUIET_S = 0.3


class Case(NamedTuple):
    name: str
    address: str
    nodes: Sequence[str]  # one watcher for each
    idle: int = 0  # more watchers of the firm, which never read


def send(address: str, trades: Sequence[bytes], rate: int) -> tuple[float, int]:
    """On a fixed schedule. Returns when the first trade was due, and its offset."""
    events = list(map(TradeEvent.FromString, trades))
    with Client(address) as client:
        client.publish([])
        start, sent = perf_counter() + 0.05, 0
        while sent < len(events):
            sleep(max(0, start + sent / rate - perf_counter()))
            due = max(sent + 1, int((perf_counter() - start) * rate) + 1)
            end, sent = client.publish(events[sent:due]).position.trades[0], due
    return start, end - len(events)


def time_pushes(
    case: Case, sender: ProcessPoolExecutor, trades: Sequence[TradeEvent], rate: int
) -> list[float]:
    """For each trade and each watcher of one of its nodes: from its due time to the push."""
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(case.idle):
            stack.enter_context(closing(BareWatcher(case.address, FIRM, reads=False)))
        watchers = [stack.enter_context(closing(BareWatcher(case.address, n))) for n in case.nodes]
        for watcher in watchers:
            selector.register(watcher.socket, selectors.EVENT_READ, watcher.receive)
        sending = sender.submit(send, case.address, [t.SerializeToString() for t in trades], rate)
        while True:
            was_sent, ready = sending.done(), selector.select(QUIET_S)
            if was_sent and not ready:
                break
            for key, _ in ready:
                key.data()
    start, first = sending.result()
    moving = defaultdict(list)
    for number, trade in enumerate(trades):
        for node in lineage(trade.portfolio):
            moving[node].append(number)
    waits = []
    for watcher in watchers:
        arrived = [(time, push.coverage.position.trades[0]) for time, push in watcher.pushes()]
        for number in moving[watcher.node]:
            if (at := bisect_right(arrived, first + number, key=lambda a: a[1])) == len(arrived):
                sys.exit(f"no push to a watcher of {watcher.node} covers trade {number}")
            waits.append(arrived[at][0] - (start + number / rate))
    return waits


async def serve_bare(push: bytes, tell: Connection) -> None:
    """It stores and computes nothing. Each Publish has the same bytes written to every stream."""
    figures, changed = pb.Figures.FromString(push), asyncio.Event()

    async def publish(request: pb.PublishRequest, _: Any) -> bytes:
        nonlocal push, changed
        figures.coverage.position.trades[0] += len(request.trades)
        push = figures.SerializeToString()
        changed.set()
        changed = asyncio.Event()
        return pb.PublishResponse(position=figures.coverage.position).SerializeToString()

    async def watch(_: bytes, context: Any) -> None:
        with suppress(grpc.aio.InternalError):  # the watcher has gone
            while True:
                next_change = changed
                await context.write(push)
                await next_change.wait()

    calls = {
        "Publish": grpc.unary_unary_rpc_method_handler(publish, pb.PublishRequest.FromString),
        "WatchCapital": grpc.unary_stream_rpc_method_handler(watch),
    }
    handler = grpc.method_handlers_generic_handler("frtb_api.v1.CapitalService", calls)
    server = grpc.aio.server(handlers=[handler])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    tell.send(f"127.0.0.1:{port}")
    await server.wait_for_termination()


def run_bare(push: bytes, tell: Connection) -> None:
    gc.disable()  # a full collection would be most of its 99th percentile
    asyncio.run(serve_bare(push, tell))


@contextmanager
def bare_server(like: Client) -> Iterator[str]:
    push = wire.write_figures(like.capital(depth=0), breakdown=False).SerializeToString()
    hear, tell = SPAWN.Pipe(duplex=False)
    (process := SPAWN.Process(target=run_bare, args=(push, tell))).start()
    try:
        tell.close()
        yield hear.recv()
    finally:
        process.kill()
        process.join()


def memory_after_churn(address: str, metrics: str, visits: int) -> str:
    for number in range(visits):
        BareWatcher(address, f"Visitor/{number}").close()
    with closing(HTTPConnection(metrics)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    resident = [line.split()[1] for line in lines if line.startswith("process_resident_memory")]
    return f"{float(resident[0]) / 2**20:,.1f} MiB" if resident else "not known here"


def table(cases: Sequence[Case], runs: dict[str, list[list[float]]]) -> list[list[str]]:
    """Each run of a case is set against the same round's run of its server with one watcher."""
    rows, alone = [], {}
    for case in cases:
        tails = [quantiles(waits, n=100, method="inclusive")[-1] for waits in runs[case.name]]
        against = alone.setdefault(case.address, tails)
        ratios = [tail / one for tail, one in zip(tails, against, strict=True)]
        times = (f"{median(each) * 1e3:.1f} ms" for each in (map(median, runs[case.name]), tails))
        spread = f"{median(ratios):.1f}x ({min(ratios):.1f}-{max(ratios):.1f})"
        rows.append([case.name, *times, spread * (tails is not against)])
    return [["from a trade to its push, with", "median", "99th", "against one (bar 3x)"], *rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--watchers", type=int, default=200)
    parser.add_argument("--rate", type=int, default=500, help="trades a second")
    parser.add_argument("--seconds", type=float, default=5, help="of each run")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--visits", type=int, default=10_000, help="watchers that come and go")
    options = parser.parse_args()
    many, sent = options.watchers, int(options.rate * options.seconds)

    with socket.create_server(("127.0.0.1", 0)) as free:
        metrics = os.environ["FRTB_METRICS"] = f"127.0.0.1:{free.getsockname()[1]}"
    with (
        TemporaryDirectory() as name,
        serving(make_book(Path(name, "a.csv"), options.trades, 1)) as client,
        bare_server(client) as bare,
        ProcessPoolExecutor(1, SPAWN) as sender,
    ):
        nodes, ours = list(client.capital(breakdown=False).nodes), client.address
        cases = [
            Case("one watcher", ours, [FIRM]),
            Case(f"{many} over {len(nodes)} nodes", ours, list(islice(cycle(nodes), many))),
            Case(f"{many} on the firm", ours, [FIRM] * many),
            Case(f"one, beside {many} that never read", ours, [FIRM], idle=many),
            Case("a bare gRPC server, one", bare, [FIRM]),
            Case(f"a bare gRPC server, {many}", bare, [FIRM] * many),
        ]
        trades, ids = new_trades(Path(name), sent, 2), count()
        runs = defaultdict(list)
        for case in cases * options.runs:  # in turns, so that a busy moment slows each
            print(case.name, file=sys.stderr)
            for trade in trades:
                trade.trade_id = f"new-{next(ids)}"
            runs[case.name].append(time_pushes(case, sender, trades, options.rate))
        memory = [
            [f"{turn * options.visits:,}", memory_after_churn(ours, metrics, visits)]
            for turn, visits in enumerate([0, *[options.visits] * 3])
        ]
        if breaks := client.reconcile().breaks:
            sys.exit(f"the server does not reconcile: {breaks[0]}")
    print_table(table(cases, runs))
    size = f"{options.trades:,} trades, {options.rate} more a second, {options.runs} runs"
    print_table([["watchers that came and went", "the server's memory"], *memory], size)


if __name__ == "__main__":
    main()
