"""A Redis that hangs, loses a reply, is full or may evict. One that is down: test_outages.py."""

import resource
import sys
from collections.abc import Iterator
from itertools import count

import grpc
import pytest

from frtb_api import Outcome, TradeEvent, Unavailable
from frtb_api.calls import CHANNEL_OPTIONS, Call
from frtb_api.client import Client
from tests.support.desks import Desk, firm_when, totals
from tests.support.outages import assert_as_calculated, stale_with, until_taken
from tests.support.processes import DEADLINE_S, Launcher, frtb, wait_until
from tests.support.proxy import Proxy
from tests.support.redis import DURABLE, RedisServer
from tests.support.servers import Server

COMMIT = b"keep_from"  # what only those requests hold


class Rig:
    """A server that reaches Redis through a proxy, and every trade that it should hold."""

    def __init__(self, launcher: Launcher, *flags: object) -> None:
        self.redis = RedisServer(launcher, *DURABLE)
        self.proxy = launcher.enter_context(Proxy(self.redis.address))
        url = f"redis://{self.proxy.address}?retry_on_timeout=true&socket_timeout=0.5"  # overruled
        self.server = Server(launcher, "--redis", url, "--redis-timeout", 2, *flags)
        self.client, self.trades = self.server.client, []

    def book(self, *trades: TradeEvent) -> None:
        self.trades += trades
        until_taken(self.client, *trades)

    def approves(self, *trades: TradeEvent, **how: object) -> bool:
        def decided():
            decision = self.client.check(trades, **how)
            return decision.outcome is not Outcome.NOT_CURRENT and [decision]

        return bool(wait_until(decided, "a decision")[0])

    def stored(self) -> dict[str, dict[str, str]]:
        admin = self.redis.admin
        return {key: admin.hgetall(key) for key in admin.scan_iter("*}:*", _type="hash")}

    def assert_sound(self) -> None:
        assert_as_calculated(self.server, self.trades)


@pytest.fixture(scope="module")
def rig(tmp_path_factory) -> Iterator[Rig]:
    with Launcher(tmp_path_factory.mktemp("outages")) as launcher:
        yield Rig(launcher)


@pytest.fixture
def desk(rig) -> Desk:
    desk = Desk(rig.client)
    firm_when(rig.client, lambda firm: not firm.coverage.stale, "the last fault to pass")
    rig.book(desk.trade("first", 1000))
    rig.client.set_limit(desk.path, 400)  # 150 is used, so there is room for one more such trade
    return desk


def test_while_redis_hangs_nothing_is_confirmed_or_approved(rig, desk):
    late = desk.trade("late", 200)
    rig.proxy.black_hole()
    try:
        with pytest.raises(Unavailable, match="did not answer"):
            rig.client.publish([late])
        assert totals(stale_with(rig.client, "did not answer"))[desk.path] == 150
        assert rig.client.check([desk.trade("X", 1)]).outcome is Outcome.NOT_CURRENT
    finally:
        rig.proxy.restore()  # the calls that were given up now arrive

    rig.book(late)
    assert rig.approves(desk.trade("X", 1))
    rig.assert_sound()


def test_a_commit_whose_reply_is_lost_counts_once(rig, desk):
    lost = desk.trade("lost", 200)
    trap = rig.proxy.drop_reply(COMMIT)
    with pytest.raises(Unavailable):
        rig.client.publish([lost])
    assert trap.sprung.is_set()

    rig.book(desk.trade("next", 400))
    rig.book(lost)
    rig.assert_sound()


def test_on_kafka_a_lost_reply_and_a_full_redis_only_delay_the_trades(launcher, kafka):
    rig = Rig(launcher, "--kafka", kafka, "--partitions", 1)
    desk = Desk(rig.client)
    trap = rig.proxy.drop_reply(COMMIT)
    rig.book(desk.trade("lost", 200))
    assert trap.sprung.is_set()
    rig.book(desk.trade("next", 400))

    rig.redis.admin.config_set("maxmemory", 1)
    rig.trades.append(waiting := desk.trade("waiting", 800))
    position = rig.client.publish([waiting]).position
    wait_until(lambda: "will resume: Redis is full" in rig.server.process.stderr, "a refusal")
    assert totals(stale_with(rig.client, "Redis is full"))[desk.path] == 90
    rig.redis.admin.config_set("maxmemory", 0)

    rig.client.capital(at_least=position)
    rig.assert_sound()


def test_a_reservation_whose_reply_is_lost_is_held_once(rig, desk):
    order, how = desk.trade("order", 1000), {"reserve": True, "check_id": desk.id("the-check")}
    trap = rig.proxy.drop_reply(how["check_id"].encode())

    assert rig.approves(order, **how)

    assert trap.sprung.is_set()
    assert rig.approves(order, **how)
    assert [hold.check_id for hold in rig.client.holds(desk.path)] == [how["check_id"]]
    assert not rig.approves(desk.trade("second", 1000))
    assert rig.approves(desk.trade("small", 600))
    rig.book(order)
    assert rig.client.holds(desk.path) == []
    rig.assert_sound()


def cancel_half_way(rig: Rig, marker: bytes, call: Call) -> None:
    """Redis has done the work, and its reply comes only after the caller has gone."""
    trap = rig.proxy.hold_reply(marker)
    with grpc.insecure_channel(rig.server.address, CHANNEL_OPTIONS) as channel:
        sent = getattr(call.stub(channel), call.method).future(call.request)
        assert trap.sprung.wait(DEADLINE_S)
        assert sent.cancel()


class Unsent(Client):
    """Its methods give the call, and do not make it."""

    def send(self, call: Call) -> Call:
        return call


def test_calls_that_are_cancelled_half_way_count_once_and_answer_no_one_else(rig, desk):
    order, how = desk.trade("order", 1000), {"reserve": True, "check_id": desk.id("the-check")}
    with Unsent(rig.server.address) as unsent:
        cancel_half_way(rig, how["check_id"].encode(), unsent.check([order], **how))
        other = rig.client.check([desk.trade("other", 1000)], check_id=desk.id("other"))
        cancel_half_way(rig, COMMIT, unsent.publish([order]))

    assert (other.check_id, other.repeated, bool(other)) == (desk.id("other"), False, False)
    assert rig.client.check([order], **how).repeated
    rig.book(desk.trade("next", 400))
    rig.book(order)
    assert rig.client.holds(desk.path) == []
    rig.assert_sound()


def test_a_full_redis_takes_a_batch_whole_or_not_at_all(rig, desk):
    """The room grows in small steps, so the limit falls at each part of the first batch in turn."""
    first, second = ([desk.trade(f"{n}{i}", i, f"{n}{i}") for i in range(1, 300)] for n in "AB")
    admin, before = rig.redis.admin, rig.stored()
    try:
        for room in count(20_000, 10_000):
            admin.config_set("maxmemory", admin.info("memory")["used_memory"] + room)
            try:
                rig.client.publish(first)
                break
            except Unavailable as refusal:
                assert "Redis is full" in str(refusal)
                assert without_epochs(rig.stored()) == without_epochs(before)
        before = rig.stored()
        admin.config_set("maxmemory", 1)
        with pytest.raises(Unavailable, match="Redis is full"):
            rig.client.publish(second)
        stale_with(rig.client, "Redis is full. Raise its maxmemory")
        assert not rig.client.check([desk.trade("X", 1)], reserve=True)
        assert without_epochs(rig.stored()) == without_epochs(before)
    finally:
        admin.config_set("maxmemory", 0)

    rig.book(*first, *second)
    assert rig.client.holds(desk.path) == []
    rig.assert_sound()


def without_epochs(stored):
    return {key: fields | {"epoch": ""} for key, fields in stored.items()}


@pytest.mark.skipif(sys.platform != "linux", reason="it sets another process's limit")
def test_the_embedded_valkey_comes_back_without_a_commit_that_was_half_written(launcher):
    """A limit on the size of its files fails a write as a full disk does: part of the way in."""
    server = Server(launcher)
    desk = Desk(server.client)
    trades = [desk.trade(n, n, f"B{n}") for n in range(1, 100)]
    desk.send(trades[0])
    folder = server.data / "valkey"
    [log] = folder.glob("appendonlydir/*.incr.aof")
    size = log.stat().st_size + 5_000
    resource.prlimit(int((folder / "pid").read_text()), resource.RLIMIT_FSIZE, (size, size))

    with pytest.raises(Unavailable):
        server.client.publish(trades)

    wait_until(lambda: "Valkey has been started again" in server.process.stderr, "Valkey")
    assert_as_calculated(server, trades[:1])
    until_taken(server.client, *trades)
    assert_as_calculated(server, trades)


@pytest.mark.parametrize("policy", ["allkeys-lru", "volatile-lru"])
def test_an_evicting_policy_is_refused_at_start_even_without_config(launcher, policy):
    redis = RedisServer(launcher, "--maxmemory-policy", policy, "--rename-command", "CONFIG", "")

    refused = frtb("serve", "--redis", redis.url, "--listen=127.0.0.1:0", exits=2, cwd=redis.folder)

    assert f"its maxmemory-policy is {policy}. Set it to noeviction" in refused.stderr
    assert redis.admin.dbsize() == 0


def test_an_evicting_policy_that_is_set_later_makes_the_figures_stale(rig, desk):
    rig.redis.admin.config_set("maxmemory-policy", "allkeys-random")
    try:
        stale_with(rig.client, "Redis may evict keys")
    finally:
        rig.redis.admin.config_set("maxmemory-policy", "noeviction")
    rig.assert_sound()
