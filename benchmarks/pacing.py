"""Sending on a fixed schedule. Times count from the intended send, so that a stall counts."""

import asyncio
import gc
import selectors
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from time import monotonic
from typing import NamedTuple, TypeVar

from aiokafka import AIOKafkaProducer

A_SECOND = 500

T = TypeVar("T")


class Sent(NamedTuple):
    due: float  # `monotonic` is one clock for all of a machine's processes
    partition: int
    offset: int


def run_punctually(job: Coroutine[None, None, T]) -> T:
    """On `select`, which can wait for less than a millisecond, and with no pause to collect."""
    gc.disable()
    try:
        loop = asyncio.SelectorEventLoop(selectors.SelectSelector())
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            return runner.run(job)
    finally:
        gc.enable()


async def schedule(count: int) -> AsyncIterator[float]:
    """Each intended time, once it has come."""
    start = monotonic()
    for number in range(1, count + 1):
        due = start + number / A_SECOND
        if (wait := due - monotonic()) > 0:
            await asyncio.sleep(wait)
        yield due


async def produce(
    hosts: str, topic: str, records: Sequence[tuple[bytes, bytes]], paced: bool = True
) -> list[Sent]:
    """Keys and values, through a plain producer that loses and repeats nothing."""
    async with AIOKafkaProducer(bootstrap_servers=hosts, enable_idempotence=True) as producer:
        await producer.partitions_for(topic)
        times, sends = schedule(len(records)), []
        for key, value in records:
            due = await anext(times) if paced else 0.0
            sends.append((due, await producer.send(topic, value, key)))
        stored = [(due, await send) for due, send in sends]
    return [Sent(due, record.partition, record.offset) for due, record in stored]


@contextmanager
def beside(work: Callable[..., T], *arguments: object) -> Iterator[Future[T]]:
    """`work(ready, *arguments)` in a new process, from the moment that it calls `ready()`."""
    context = get_context("spawn")
    ready, tell = context.Pipe(duplex=False)
    with ProcessPoolExecutor(1, context) as pool:
        result = pool.submit(_work, work, tell, *arguments)
        while not (ready.poll(0.1) or result.done()):
            pass
        yield result


def _work(work: Callable[..., T], tell: object, *arguments: object) -> T:
    return work(lambda: tell.send(None), *arguments)
