"""From a producer's send to a watcher's receipt, trade by trade and stage by stage."""

import gc
import os
import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from benchmarks.job import TOPIC, Job
from benchmarks.pacing import Sent, beside, produce, run_punctually
from frtb_api import Client

STAGES = {
    "fetched": "send, Kafka and Faust, to the worker",
    "checked": "checking, and reading the stored trade",
    "followed": "the commit, and its way to the server",
    "computed": "applying it, and the capital of its nodes",
    "received": "the push, to the watcher",
}

Passed = Mapping[tuple[str, int], Sequence[tuple[float, ...]]]  # as in `Stamps`


class Flow(NamedTuple):
    sent: list[Sent]
    received: Passed
    busy_cores: float  # the whole machine's, meanwhile

    def moments(self, stamps: Passed) -> list[list[float]]:
        """For each trade, when it was due to be sent and when it had passed each stage."""
        passed = {**stamps, **self.received}

        def when(stage: str, trade: Sent) -> float:
            batches = passed[stage, trade.partition]  # one answers every trade that it covers
            return batches[bisect_right(batches, trade.offset, key=itemgetter(0))][1]

        return [[trade.due, *(when(stage, trade) for stage in STAGES)] for trade in self.sent]


def by_stage(moments: Sequence[Sequence[float]]) -> dict[str, Sequence[float]]:
    spans = [[end - start for start, end in pairwise(trade)] for trade in moments]
    return dict(zip(STAGES.values(), zip(*spans, strict=True), strict=True))


def flow(job: Job, hosts: str, trades: Sequence[tuple[bytes, bytes]]) -> Flow:
    with beside(_watch, job.client.address, len(trades)) as received:
        began, busy = monotonic(), _busy_seconds()
        sent = run_punctually(produce(hosts, TOPIC, trades))
        cores = (_busy_seconds() - busy) / (monotonic() - began)
        return Flow(sent, received.result(), cores)


def _busy_seconds() -> float:
    if sys.platform != "linux":
        return float("nan")
    user, nice, system, _, _, *interrupts = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + sum(interrupts)) / os.sysconf("SC_CLK_TCK")


def _watch(ready: Callable[[], None], address: str, trades: int) -> Passed:
    """Every node of the firm, until so many more trades are covered."""
    gc.disable()
    received = defaultdict(list)
    with Client(address) as client, closing(client.watch()) as pushes:
        last = sum(next(pushes).coverage.position.trades.values()) + trades
        ready()
        for figures in pushes:
            now, covered = monotonic(), figures.coverage.position.trades
            for partition, end in covered.items():
                received["received", partition].append((end, now))
            if sum(covered.values()) >= last:
                break
    return dict(received)
