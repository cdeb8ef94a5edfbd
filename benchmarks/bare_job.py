"""The job's whole way with none of our code: an empty message, an empty commit, an empty push."""

import asyncio
import gc
import socket
from bisect import bisect_right
from collections.abc import Callable
from operator import itemgetter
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

_WAIT_S = 600


def empty_trades(hosts: str, folder: Path, count: int) -> list[float]:
    """From each intended send to the watcher's receipt. It has only one partition to serve."""

    async def run() -> list[float]:
        await open_topics(hosts, topic := f"bare-{token_hex(4)}", "frtb-market", 1)
        async with embedded_valkey(folder / topic) as valkey:
            return await asyncio.to_thread(_flow, hosts, topic, valkey.address, count)

    return asyncio.run(run())


def _flow(hosts: str, topic: str, redis: str, count: int) -> list[float]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    with (
        beside(_serve, redis, address, count),
        beside(_watch, address) as received,
        beside(_work, hosts, topic, redis, count),
    ):
        sent = run_punctually(produce(hosts, topic, [(b"", b"")] * count))
        pushes = received.result()
    return [pushes[bisect_right(pushes, s.offset, key=itemgetter(0))][1] - s.due for s in sent]


def _work(ready: Ready, hosts: str, topic: str, url: str, count: int) -> None:
    async def run() -> None:
        async with (
            AIOKafkaConsumer(topic, bootstrap_servers=hosts) as consumer,
            Redis.from_url(url, socket_timeout=None) as redis,
        ):
            await consumer.seek_to_end()
            ready()
            end = 0
            while end < count:
                for records in (await consumer.getmany(timeout_ms=1_000)).values():
                    await redis.xadd("changes", {"": ""}, f"{(end := records[-1].offset + 1)}-0")

    run_punctually(asyncio.wait_for(run(), _WAIT_S))


def _serve(ready: Ready, url: str, address: str, count: int) -> None:
    async def run() -> None:
        async def push(*_: object):
            async with Redis.from_url(url, socket_timeout=None) as redis:
                yield b"%d" % (end := 0)
                while end < count:
                    [(_, entries)] = await redis.xread({"changes": f"{end}-0"}, block=0)
                    yield b"%d" % (end := int(entries[-1][0].partition(b"-")[0]))
            ended.set()

        methods, ended = {"Watch": grpc.unary_stream_rpc_method_handler(push)}, asyncio.Event()
        server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler("Floor", methods)])
        server.add_insecure_port(address)
        await server.start()
        ready()
        await ended.wait()
        await server.stop(_WAIT_S)

    run_punctually(asyncio.wait_for(run(), _WAIT_S))


def _watch(ready: Ready, address: str) -> list[tuple[int, float]]:
    gc.disable()
    with grpc.insecure_channel(address) as channel:
        next(pushes := channel.unary_stream("/Floor/Watch")(b"", timeout=_WAIT_S))
        ready()
        return [(int(end), monotonic()) for end in pushes]
