"""Time the whole job through Apache Kafka and Redis: its throughput, its latency and its memory."""

import argparse
import asyncio
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import monotonic
from typing import NamedTuple

import numpy as np

from benchmarks import floors, latency
from benchmarks.bare_job import bare_trades
from benchmarks.calc import run_calc
from benchmarks.job import TOPIC, Job, redis_bytes, redis_cpu_seconds, running_kafka
from benchmarks.latency_plot import latency_svg
from benchmarks.pacing import A_SECOND, produce
from benchmarks.results import print_results, print_table, row
from benchmarks.shared import ONE_TRADE_BAR, agree, make_book, standard_book, time_peer
from benchmarks.stamped import Stamps
from frtb_capital import FIRM, built_in_rules
from frtb_formats.book import read_book
from frtb_streams.book_events import trade_events
from frtb_streams.kafka import open_topics

PARTITIONS = 4  # the default
FLOOR_TOPIC = "empty"
LATENCY_BAR = 100
WHOLE_WAY = "the producer's send to the watcher's receipt"
FLOORS = (
    "an empty message through Kafka",
    "an empty Redis commit",
    "an empty gRPC push",
    "all three in a row",
    "the same with the events, on the job's partitions",
    "the same, and the time that the bar for one trade allows",
)


class Load(NamedTuple):
    """A new state's taking of the whole book from the topic."""

    seconds: float  # from the worker's first fetch, to the watcher's receipt of the last trade
    cpu_seconds: dict[str, float]
    redis_bytes: dict[str, int]
    peak_bytes: dict[str, int]


def records(book: Path) -> list[tuple[bytes, bytes]]:
    events = trade_events(read_book([book], built_in_rules()))
    return [(event.trade_id.encode(), event.SerializeToString()) for event in events]


def run_job(
    job: Job, trades: int, capital: float, then: Callable[[Job], object] = lambda _: None
) -> Load:
    with job:
        job.start_server()
        (empty, _), idle = redis_bytes(job.redis), redis_cpu_seconds(job.redis)
        with closing(job.client.watch(depth=0)) as pushes:
            next(pushes)
            job.start_worker()
            last = next(p for p in pushes if sum(p.coverage.position.trades.values()) == trades)
            ended = monotonic()
        agree("the job and frtb calc", last[FIRM].total, capital)
        cpu = {"Redis": redis_cpu_seconds(job.redis) - idle}
        full, tables = redis_bytes(job.redis)
        then(job)
    worker, server = job.stamps("worker"), job.stamps("serve")
    began, cpu["the worker"] = _busy(worker, 0, ended)
    _, cpu["the server"] = _busy(server, 0, ended)
    peaks = {"the worker": worker.peak_bytes, "the server": server.peak_bytes}
    memory = {"Redis": full - empty, **{f"  its {n}": size for n, size in tables.items()}}
    return Load(ended - began, cpu, memory, peaks)


def _busy(stamps: Stamps, since: float, until: float) -> tuple[float, float]:
    """When the process first met a trade in that time, and its CPU seconds until the last."""
    passed = (each for batches in stamps.passed.values() for each in batches)
    times = sorted((at, cpu) for end, at, cpu in passed if end and since <= at <= until) or [(0, 0)]
    return times[0][0], times[-1][1] - times[0][1]


def print_load(loads: Sequence[Load], plain: Sequence[tuple[float, float]], trades: int) -> None:
    def rate(seconds: Sequence[float]) -> str:
        middle, low, high = (f"{trades / pick(seconds):,.0f}" for pick in (median, max, min))
        return f"{middle} ({low}-{high})"

    ours, (theirs, their_cpu) = [load.seconds for load in loads], zip(*plain, strict=True)
    ratio = f"{median(theirs) / median(ours):.2f}x"
    header = ["median (range)", "the whole job", "a Faust agent that does nothing", "ratio", "bar"]
    print_table([header, ["trades a second", rate(ours), rate(theirs), ratio, "1x"]])
    rows = [["", "CPU for each trade", "memory for each trade", "peak memory"]]
    for part in (*loads[0].redis_bytes, *loads[0].peak_bytes):
        cells = (
            _median([load.cpu_seconds.get(part) for load in loads], 1e6 / trades, "us"),
            _median([load.redis_bytes.get(part) for load in loads], 1 / trades, "B"),
            _median([load.peak_bytes.get(part) for load in loads], 2**-20, "MB"),
        )
        rows.append([f"{part} (bar 1,000 B)" if part == "Redis" else part, *cells])
    print_table([*rows, ["the plain agent", _median(their_cpu, 1e6 / trades, "us"), "", ""]])


def _median(values: Sequence[float | None], scale: float, unit: str) -> str:
    return "" if None in values else f"{median(values) * scale:,.0f} {unit}"


def print_stages(times: Mapping[str, Sequence[Sequence[float]]]) -> None:
    """Each has a list of times for each run."""

    def percentile(runs: Sequence[Sequence[float]], rank: int) -> str:
        each = [np.percentile(run, rank) * 1e3 for run in runs]
        return f"{median(each):.2f} ms ({min(each):.2f}-{max(each):.2f})"

    rows = [[name, percentile(runs, 50), percentile(runs, 99)] for name, runs in times.items()]
    print_table([[f"at {A_SECOND} a second", "median", "99th percentile"], *rows])


def print_strain(job: Job, flows: Sequence[latency.Flow]) -> None:
    spans = [(flow.sent[0].due, flow.sent[-1].due) for flow in flows]
    rows = [[f"at {A_SECOND} a second", "of a core", "garbage collections", "the longest"]]
    for part, command in ("the worker", "worker"), ("the server", "serve"):
        stamps = job.stamps(command)
        cpu = sum(_busy(stamps, start, stop)[1] for start, stop in spans)
        pauses = [
            ended - began
            for began, ended in stamps.collections
            if any(start < began < stop for start, stop in spans)
        ]
        share = cpu / sum(stop - start for start, stop in spans)
        rows.append([part, f"{share:.0%}", f"{len(pauses)}", f"{max(pauses or [0]) * 1e3:.1f} ms"])
    print_table(
        [*rows, ["the whole machine", f"{median(f.busy_cores for f in flows):.0%}", "", ""]]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-python", help="a Python that has ultibi")
    parser.add_argument("--trades", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=6, help="of each steady flow")
    parser.add_argument("--plot", type=Path, help="write the latencies there, as SVG")
    parser.add_argument("--books", type=Path, help="a folder that keeps the books between runs")
    options = parser.parse_args()
    trades, runs, paced = options.trades, options.runs, int(options.seconds * A_SECOND)

    with TemporaryDirectory() as name, running_kafka(folder := Path(name)) as hosts:
        for topic in (TOPIC, FLOOR_TOPIC):
            asyncio.run(open_topics(hosts, topic, "frtb-market", PARTITIONS))
        book = standard_book(options.books or folder, trades)
        asyncio.run(produce(hosts, TOPIC, records(book), paced=False))
        new = iter(records(make_book(folder / "new.csv", (runs + 1) * paced, seed=2)))
        flows, empty, peer = [], {name: [] for name in FLOORS}, []

        def flow_in_turns(job: Job) -> None:
            latency.flow(job, hosts, list(islice(new, paced)))  # the broker compiles as it runs
            for run in range(runs):
                print(f"flow {run + 1} of {runs}", file=sys.stderr)
                if options.peer_python:
                    peer.append(time_peer(options.peer_python, book)["firm_s"])
                compute_s = peer[-1] / ONE_TRADE_BAR if peer else 0
                flows.append(latency.flow(job, hosts, events := list(islice(new, paced))))
                times = (
                    floors.empty_messages(hosts, FLOOR_TOPIC, paced // 2),
                    floors.empty_commits(folder, paced // 2),
                    floors.empty_pushes(paced // 2),
                    bare_trades(hosts, folder, [(b"", b"")] * paced),
                    bare_trades(hosts, folder, events, PARTITIONS),
                    bare_trades(hosts, folder, events, PARTITIONS, compute_s),
                )
                for floor, each in zip(empty.values(), times, strict=True):
                    floor.append(each)
            if breaks := job.client.reconcile().breaks:
                sys.exit(f"the server does not reconcile: {breaks[0]}")

        capital, loads, plain = run_calc(book).totals["/"], [], []
        for run in range(1, runs + 1):  # in turns, so that a busy moment slows both sides
            print(f"load {run} of {runs}", file=sys.stderr)
            plain.append(floors.plain_agent(hosts, TOPIC, trades))
            job = Job(folder / f"job-{run}", hosts)
            loads.append(run_job(job, trades, capital, *[flow_in_turns] * (run == runs)))
        stamps = job.stamps("worker").passed | job.stamps("serve").passed
        moments = [flow.moments(stamps) for flow in flows]
        print_load(loads, plain, trades)
        print_strain(job, flows)

    whole = [[trade[-1] - trade[0] for trade in run] for run in moments]
    stages = [latency.by_stage(run) for run in moments]
    print_stages(
        {WHOLE_WAY: whole}
        | {f"  {stage}": [run[stage] for run in stages] for stage in stages[0]}
        | {f"floor: {name}": times for name, times in empty.items()}
    )
    if options.plot:
        drawn = {WHOLE_WAY: whole} | {name: empty[name] for name in FLOORS[:-1]}
        lines = {name: list(chain(*times)) for name, times in drawn.items()}
        levels = {"ultibi recomputing the firm": median(peer)} if peer else {}
        title = f"From trade to capital, at {A_SECOND} trades a second on a book of {trades:,}"
        options.plot.parent.mkdir(parents=True, exist_ok=True)
        options.plot.write_bytes(latency_svg(title, lines, levels))
    size = f"{trades:,} trades, {runs} runs"
    if peer:
        ways = {"send to receipt": whole, "its floor": empty[FLOORS[-2]]}
        ways["its floor, with computing"] = empty[FLOORS[-1]]
        tails = {name: [float(np.percentile(r, 99)) for r in runs] for name, runs in ways.items()}
        name = "{}, 99th percentile / ultibi, the firm".format
        print_results([row(name(n), tail, peer, LATENCY_BAR) for n, tail in tails.items()], size)
    else:
        print(size)


if __name__ == "__main__":
    main()
