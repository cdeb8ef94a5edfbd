"""What the job's parts cost when they carry nothing, or do nothing."""

import asyncio
import gc
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from time import monotonic, process_time

import grpc
from aiokafka import AIOKafkaConsumer

from benchmarks.make_book import AS_OF
from benchmarks.pacing import beside, produce, run_punctually, schedule
from frtb_service.embedded.valkey import embedded_valkey
from frtb_state import Batch, Deployment, Store, Writer

Ready = Callable[[], None]

_WAIT_S = 600


def plain_agent(hosts: str, topic: str, events: int) -> tuple[float, float]:
    """Seconds, and CPU seconds, from the first event to the last. It does not even decode them."""
    with beside(_plain_agent, hosts, topic, events) as times:
        return times.result()


def _plain_agent(ready: Ready, hosts: str, topic: str, events: int) -> tuple[float, float]:
    import faust

    async def run() -> tuple[float, float]:
        quiet = {"web_enabled": False, "topic_disable_leader": True, "stream_recovery_delay": 0}
        loop = asyncio.get_running_loop()
        app = faust.App(f"plain-{token_hex(4)}", broker=f"kafka://{hosts}", loop=loop, **quiet)
        times = loop.create_future()

        @app.agent(app.topic(topic, value_serializer="raw"))
        async def nothing(stream):
            seen = 0
            async for _ in stream:
                if (seen := seen + 1) == 1:
                    began, cpu = monotonic(), process_time()
                if seen == events:
                    times.set_result((monotonic() - began, process_time() - cpu))

        await app.start()
        try:
            return await asyncio.wait_for(times, _WAIT_S)
        finally:
            await app.stop()

    ready()
    with TemporaryDirectory() as folder, chdir(folder):  # Faust makes a folder for its tables
        return asyncio.run(run())


def empty_messages(hosts: str, topic: str, count: int) -> list[float]:
    """From a producer, through Kafka, to a plain consumer in another process."""
    with beside(_consume, hosts, topic, count) as received:
        records = [(b"%d" % number, b"") for number in range(count)]
        sent = run_punctually(produce(hosts, topic, records))
        arrived = received.result()
    return [arrived[each.partition, each.offset] - each.due for each in sent]


def _consume(ready: Ready, hosts: str, topic: str, count: int) -> dict[tuple[int, int], float]:
    async def run() -> dict[tuple[int, int], float]:
        arrived = {}
        async with AIOKafkaConsumer(topic, bootstrap_servers=hosts) as consumer:
            await consumer.seek_to_end()
            ready()
            while len(arrived) < count:
                for records in (await consumer.getmany(timeout_ms=1_000)).values():
                    arrived |= {(each.partition, each.offset): monotonic() for each in records}
        return arrived

    return run_punctually(asyncio.wait_for(run(), _WAIT_S))


def empty_commits(folder: Path, count: int) -> list[float]:
    """Each is on disk when it is answered. As in a worker, one takes all that has fallen due."""

    async def run() -> list[float]:
        async with embedded_valkey(folder / "floor") as valkey:
            deployment = Deployment("nothing", 1, "", "", "")
            store = await Store.open(valkey.address, "floor", deployment, AS_OF)
            writer = await Writer.claim(store.partitions[0])
            times, began = [], 0.0
            async for due in schedule(count):
                if due > began:
                    began = monotonic()
                    await writer.commit(Batch(writer.head.offset + 1))
                    ended = monotonic()
                times.append(ended - due)
            await store.close()
        return times

    return run_punctually(run())


def empty_pushes(count: int) -> list[float]:
    """From an asyncio gRPC server to a blocking client in another process, as to a watcher."""
    dues = []

    async def push(*_: object):
        async for due in schedule(count):
            dues.append(due)
            yield b""

    async def run() -> list[float]:
        methods = {"Watch": grpc.unary_stream_rpc_method_handler(push)}
        server = grpc.aio.server(handlers=[grpc.method_handlers_generic_handler("Floor", methods)])
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        await server.start()
        with beside(_receive, address) as received:
            arrived = await asyncio.wrap_future(received)
        await server.stop(None)
        return [at - due for at, due in zip(arrived, dues, strict=True)]

    return run_punctually(run())


def _receive(ready: Ready, address: str) -> list[float]:
    gc.disable()
    ready()
    with grpc.insecure_channel(address) as channel:
        return [monotonic() for _ in channel.unary_stream("/Floor/Watch")(b"", timeout=_WAIT_S)]
