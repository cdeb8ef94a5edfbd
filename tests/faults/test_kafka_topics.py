"""The topics no longer continue the state: it is not ready, and says why and what to do."""

import asyncio
import os
import signal
from time import monotonic

import pytest

from frtb_api import Outcome, Unavailable
from frtb_state import Batch, Store, Writer
from frtb_streams.continuity import RECENT_S
from tests.support.desks import Desk, firm_when, totals
from tests.support.files import assert_capital_is_calc, write_crif
from tests.support.kafka import create_topic, delete_topic, keyed, produce, repartition, trim
from tests.support.monitoring import METRICS, get
from tests.support.processes import frtb, wait_until
from tests.support.servers import Server

CURE = "Restore the last close under another --name, onto empty topics"


@pytest.fixture
def lone_server(launcher, kafka) -> Server:
    return Server(launcher, "--kafka", kafka, "--no-worker", "--partitions", 1)


def assert_not_ready(server: Server, cause: str) -> None:
    client, order = server.client, Desk(server.client).trade("X", 1)
    stale = firm_when(client, lambda firm: cause in firm.coverage.stale, cause).coverage.stale
    assert CURE in stale
    assert client.status().reasons == (f"stale: {stale}",)
    assert client.check([order]).outcome is Outcome.NOT_CURRENT
    with pytest.raises(Unavailable, match="Nothing was published"):
        client.publish([order])


def refusal_to_start(server: Server, *flags: object) -> str:
    server.process.stop()
    refused = frtb(*server.command, "--listen", "127.0.0.1:0", *flags, exits=2)
    assert refused.stdout == ""
    return refused.stderr


def test_a_log_that_is_trimmed_past_our_offset(lone_server, kafka):
    desk, topic = Desk(lone_server.client), f"{lone_server.name}-trades"
    produce(kafka, topic, [keyed(desk.trade(n, 100)) for n in range(5)])

    trim(kafka, topic, partition=0, before=3)

    assert_not_ready(lone_server, cause := "at offset 0, but the log runs from 3 to 5")
    worker = lone_server.start_worker()
    assert worker.wait() == 2
    assert cause in worker.stderr
    assert lone_server.client.capital()["/"].trades == 0


def test_a_log_that_has_lost_its_end_is_refused_even_once_it_has_grown(lone_server, kafka):
    async def consume_what_kafka_then_lost() -> None:
        store = await Store.as_built(lone_server.addresses["redis"], lone_server.name)
        await (await Writer.claim(store.partitions[0])).commit(Batch(2))
        await store.close()

    asyncio.run(consume_what_kafka_then_lost())

    assert_not_ready(lone_server, "cut short")
    produce(kafka, f"{lone_server.name}-trades", [keyed(Desk(None).trade("A", 1))] * 5)
    assert "cut short" in refusal_to_start(lone_server)


def test_a_repartitioned_topic(launcher, kafka):
    server = Server(launcher, "--kafka", kafka, "--partitions", 2)
    desk = Desk(server.client)
    desk.send(desk.trade("A", 1000))

    repartition(kafka, f"{server.name}-trades", 3)

    assert_not_ready(server, "repartitioned, from 2 to 3")
    assert totals(server.client.capital())["/"] == 150
    assert CURE in refusal_to_start(server)


def test_a_recreated_topic_that_has_grown_past_our_offset_and_its_cure(
    lone_server, kafka, tmp_path
):
    server, topic = lone_server, f"{lone_server.name}-trades"
    desk, worker = Desk(server.client), server.start_worker(*METRICS)
    probes = worker.ready()["metrics"]
    desk.send(*(desk.trade(n, 100) for n in range(2)))
    close = server.client.close_day().close
    book = [desk.trade(n, 1000) for n in range(5)]

    os.kill(worker.pid, signal.SIGSTOP)  # so that it never sees the topic missing, or short
    try:
        stopped_at = monotonic()
        delete_topic(kafka, topic)
        create_topic(kafka, topic, 1)
        produce(kafka, topic, map(keyed, book))
        assert_not_ready(server, "has been recreated")
        wait_until(lambda: monotonic() - stopped_at > RECENT_S, "its last look to be old")
    finally:
        os.kill(worker.pid, signal.SIGCONT)

    wait_until(lambda: "has been recreated" in get(probes, "/ready")[1], "the worker to say so")
    assert worker.stop() == 0
    assert server.client.capital()["/"].trades == 2
    assert "has been recreated" in refusal_to_start(server)
    restore = "--restore", close.folder
    assert "hold other events" in refusal_to_start(server, *restore, "--data", tmp_path / "new")

    server.command = [*(word for word in server.command if word != "--no-worker"), *restore]
    server.command += ["--name", f"{server.name}-2"]
    server.start()
    server.frtb("sync", write_crif(tmp_path / "book.csv", book), "--yes")
    assert_capital_is_calc(server, book)
