"""Kafka is out of reach, loses a reply, or gives a silent worker's partitions to another."""

import asyncio
import os
import re
import signal
import sys
from secrets import token_hex
from time import monotonic

import pytest

from frtb_api import Outcome
from frtb_streams.kafka_errors import KafkaUnavailable
from frtb_streams.kafka_security import OPEN
from frtb_streams.kafka_sender import Outgoing, Sender
from tests.support.desks import Desk, firm_when, is_current, totals
from tests.support.files import assert_capital_is_calc, write_crif
from tests.support.kafka import create_topic, keyed, produce
from tests.support.processes import Launcher, run, wait_until
from tests.support.proxy import Proxy
from tests.support.redis import RedisServer
from tests.support.servers import Server

QUICK_HANDOVER = "--session-timeout", 2
IDLE_S = 1.5  # in place of the five minutes without a fetch, after which aiokafka leaves the group


def frtb_with(**options):
    """The command, with these options forced on its worker's consumer."""
    code = (
        "from frtb_service.cli import main; from frtb_streams import faust_driver as ours;"
        "real = ours.AIOKafkaConsumer;"
        f"ours.AIOKafkaConsumer = lambda **own: real(**own | {options!r}); main()"
    )
    return sys.executable, "-c", code


@pytest.fixture(scope="module")
def behind_proxy(tmp_path_factory, broker):
    with Launcher(tmp_path_factory.mktemp("proxied")) as launcher:
        yield Server(launcher, "--kafka", broker.proxy.address, "--partitions", 1, *QUICK_HANDOVER)


@pytest.fixture
def proxy(broker):
    yield broker.proxy
    broker.proxy.restore()


def test_a_produce_whose_reply_is_lost_is_stored_once(behind_proxy, proxy):
    desk = Desk(behind_proxy.client)
    before = desk.send(first := desk.trade("A", 100)).coverage.position
    trap = proxy.drop_reply(desk.id("B").encode())

    after = desk.send(second := desk.trade("B", 900)).coverage.position

    assert trap.sprung.is_set()
    assert before.events_behind(after) == 1
    assert_capital_is_calc(behind_proxy, [first, second], desk.path)


def test_while_kafka_is_down_nothing_is_approved_and_it_recovers(behind_proxy, proxy, kafka):
    client = behind_proxy.client
    desk = Desk(client)
    desk.send(first := desk.trade("A", 1000))
    client.set_limit(desk.path, 1e9)

    proxy.cut()
    produce(kafka, f"{behind_proxy.name}-trades", [keyed(unseen := desk.trade("B", 200))])

    stale = firm_when(client, lambda firm: firm.coverage.stale, "the figures to be stale")
    assert totals(stale)[desk.path] == 150
    assert stale.status(desk.path).startswith("stale: Kafka")
    assert client.check([desk.trade("X", 1)]).outcome is Outcome.NOT_CURRENT
    assert not client.status().ready

    proxy.restore()

    assert totals(firm_when(client, is_current, "it to recover"))[desk.path] == 180
    desk.send(later := desk.trade("C", 400))
    wait_until(lambda: client.check([desk.trade("X", 1)]), "checks to pass again")
    assert_capital_is_calc(behind_proxy, [first, unseen, later], desk.path)


def test_a_worker_that_was_suspended_in_mid_batch_writes_nothing(launcher, kafka, tmp_path):
    redis = RedisServer(launcher)
    server = Server(
        launcher, "--kafka", kafka, "--redis", redis.url, "--no-worker", "--partitions", 1
    )
    desk, link = Desk(server.client), launcher.enter_context(Proxy(redis.address))
    server.client.set_limit(desk.path, 1e9)

    def start_worker(url: str):
        shared = "--kafka", kafka, "--name", server.name, *QUICK_HANDOVER
        return launcher.frtb("worker", *shared, "--redis", url)

    # With no worker at all, the figures say that they are behind.
    file = write_crif(tmp_path / "book.csv", [desk.trade("A", 100)])
    waited = server.frtb("publish", file, "--wait", "--timeout", 3, exits=2)
    assert "Is a worker running?" in waited.stderr
    behind = firm_when(server.client, lambda firm: firm.coverage.behind, "the lag to show")
    assert behind.status("/") == "behind by 1 event"
    assert server.client.check([desk.trade("X", 1)]).outcome is Outcome.NOT_CURRENT

    sleeper = start_worker(f"redis://{link.address}")
    desk.send(desk.trade("A", 200, version=2))
    trap = link.hold_reply(desk.id("A").encode())  # it has read the trade, and has yet to commit
    server.client.publish([desk.trade("A", 300, version=3)])
    wait_until(trap.sprung.is_set, "the worker to read the trade")
    os.kill(sleeper.pid, signal.SIGSTOP)
    try:
        trap.released.set()
        assert server.client.capital().coverage.position.trades == {0: 2}
        successor = start_worker(redis.url)
        desk.send(desk.trade("A", 500, version=4))
        desk.send(amended := desk.trade("A", 1000, version=5))
    finally:
        os.kill(sleeper.pid, signal.SIGCONT)

    # On a slow machine its read may time out first.
    wait_until(lambda: re.search("taken over|will resume", sleeper.stderr), "its commit to fail")
    assert_capital_is_calc(server, [amended])
    assert successor.stop() == 0
    desk.send(later := desk.trade("B", 200))  # so it has joined the group again
    assert_capital_is_calc(server, [amended, later])


def test_a_worker_resumes_after_redis_has_been_down_for_long(launcher, kafka):
    redis = RedisServer(launcher)
    link = launcher.enter_context(Proxy(redis.address))
    server = Server(
        launcher, "--kafka", kafka, "--redis", redis.url, "--no-worker", "--partitions", 1
    )
    flags = "--kafka", kafka, "--name", server.name, "--redis", f"redis://{link.address}"
    worker = launcher.start(*frtb_with(max_poll_interval_ms=IDLE_S * 1_000), "worker", *flags)
    desk = Desk(server.client)
    desk.send(first := desk.trade("A", 1000))

    link.cut()
    position = server.client.publish([waiting := desk.trade("B", 200)]).position
    wait_until(lambda: "input is paused" in worker.stderr, "the worker to stop fetching")
    paused_at = monotonic()
    wait_until(lambda: monotonic() - paused_at > 2 * IDLE_S, "its last fetch to be old")
    link.restore()

    server.client.capital(at_least=position)
    assert_capital_is_calc(server, [first, waiting])


def test_a_worker_that_loses_kafka_as_it_starts_says_so(launcher, kafka, dead_address):
    flags = "--kafka", kafka, "--redis", RedisServer(launcher).url, "--name", f"t{token_hex(4)}"

    ended = run(*frtb_with(bootstrap_servers=dead_address), "worker", *flags, exits=2)

    assert "Kafka is unavailable" in ended.stderr


def test_a_batch_that_the_broker_refuses_does_not_end_all_producing(kafka):
    create_topic(kafka, topic := f"small-{token_hex(4)}", 1, {"max.message.bytes": "2000"})
    small, large = (Outgoing(topic, 0, "key", bytes(size)) for size in (10, 5000))

    async def send_each() -> dict[int, int]:
        sender = Sender(kafka, OPEN, [2**20])  # as if the limit had been lowered since the start
        try:
            await sender.send([small])
            with pytest.raises(KafkaUnavailable, match="too large"):
                await sender.send([large])
            return await sender.send([small])
        finally:
            await sender.close()

    assert asyncio.run(send_each()) == {0: 2}
