"""The job's whole way with none of our code, and no Faust: a message, a commit and a push."""

import asyncio
import gc
import json
import socket
from bisect import bisect_right
from collections.abc import Callable, Sequence
from pathlib import Path
from secrets import token_hex
from time import monotonic

import grpc
from aiokafka import AIOKafkaConsumer
from redis.asyncio import Redis

from benchmarks.pacing import beside, produce, run_punctually
from frtb_service.embedded.valkey import embedded_valkey
from frtb_streams.kafka import open_topics

Ready = Callable[[], None]
Records = Sequence[tuple[bytes, bytes]]

_WAIT_S = 600


def bare_trades(
    hosts: str, folder: Path, records: Records, partitions: int = 1, compute_s: float = 0
) -> list[float]:
    """From each intended send to the watcher's receipt. The records are stored, and never decoded.

    In place of computing, the server spins for `compute_s` a record.
    """

    async def run() -> list[float]:
        await open_topics(hosts, topic := f"bare-{token_hex(4)}", "frtb-market", partitions)
        async with embedded_valkey(folder / topic) as valkey:
            return await asyncio.to_thread(flow, topic, valkey.address)

    def flow(topic: str, redis: str) -> list[float]:
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"127.0.0.1:{free.getsockname()[1]}"
        with (
            beside(_serve, redis, address, len(records), compute_s),
            beside(_watch, address) as received,
            beside(_work, hosts, topic, redis, partitions, len(records)),
        ):
            sent = run_punctually(produce(hosts, topic, records))
            pushes, times = zip(*received.result(), strict=True)
        ends = list(zip(*map(json.loads, pushes), strict=True))  # by partition
        return [times[bisect_right(ends[s.partition], s.offset)] - s.due for s in sent]

    return asyncio.run(run())


def _work(ready: Ready, hosts: str, topic: str, url: str, partitions: int, count: int) -> None:
    """One commit takes all that a fetch brings, from every partition."""

    async def run() -> None:
        async with (
            AIOKafkaConsumer(topic, bootstrap_servers=hosts) as consumer,
            Redis.from_url(url, socket_timeout=None) as redis,
        ):
            await consumer.seek_to_end()
            ready()
            ends = [0] * partitions
            while sum(ends) < count:
                if fetched := await consumer.getmany(timeout_ms=1_000):
                    for log, records in fetched.items():
                        ends[log.partition] = records[-1].offset + 1
                    events = b"".join(each.value for own in fetched.values() for each in own)
                    await redis.xadd("changes", {"": events, "ends": str(ends)}, f"{sum(ends)}-0")

    run_punctually(asyncio.wait_for(run(), _WAIT_S))


def _serve(ready: Ready, url: str, address: str, count: int, compute_s: float) -> None:
    async def run() -> None:
        async def push(*_: object):
            async with Redis.from_url(url, socket_timeout=None) as redis:
                yield b""
                end = 0
                while (before := end) < count:
                    [(_, entries)] = await redis.xread({"changes": f"{end}-0"}, block=0)
                    place, fields = entries[-1]
                    end = int(place.partition(b"-")[0])
                    until = monotonic() + compute_s * (end - before)
                    while monotonic() < until:
                        pass
                    yield fields[b"ends"]
            ended.set()

        methods, ended = {"Watch": grpc.unary_stream_rpc_method_handler(push)}, asyncio.Event()
        server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler("Floor", methods)])
        server.add_insecure_port(address)
        await server.start()
        ready()
        await ended.wait()
        await server.stop(_WAIT_S)

    run_punctually(asyncio.wait_for(run(), _WAIT_S))


def _watch(ready: Ready, address: str) -> list[tuple[bytes, float]]:
    gc.disable()
    with grpc.insecure_channel(address) as channel:
        next(pushes := channel.unary_stream("/Floor/Watch")(b"", timeout=_WAIT_S))
        ready()
        return [(ends, monotonic()) for ends in pushes]
