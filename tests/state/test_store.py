import json
from dataclasses import replace
from random import Random

import pytest

from frtb_capital import RiskFactor
from frtb_pricing import Quote
from frtb_state import (
    Batch,
    ChangesMissed,
    DeadLetter,
    Fenced,
    Head,
    StateMismatch,
    StoredTrade,
    StoreUnavailable,
    Writer,
)
from frtb_state import writer as writer_module
from frtb_state.frames import amounts_frame, with_factors
from frtb_state.records import contributions, net_key, packed_amounts
from tests.support.valkey import DEPLOYMENT, open_store, with_store, with_valkey

EUR = RiskFactor("FX", "DELTA", "EUR", currency="USD")
KEY = net_key("Desk", EUR)


def booking(offset, micros, key=KEY):
    trade = StoredTrade(1, {key: micros})
    return Batch(offset, trades={f"T{offset}": trade}, amounts={key: micros})


def test_a_commit_stores_trades_nets_offset_and_change_together(tmp_path):
    async def scenario(store):
        shard = store.partitions[0]
        writer = await Writer.claim(shard)
        batch = booking(7, 10**30)  # far past 64 bits
        batch.quotes.append(Quote("fx", "EURUSD", "", "1.08"))
        batch.moved.add("fx EURUSD")
        batch.dead_letters.append(DeadLetter(3, "why", b"\xff\x00"))
        await writer.commit(batch)
        await writer.commit(booking(8, 1))

        state = await shard.state()
        assert (state.head.commits, state.head.offset, state.head.dead_letters) == (2, 8, 1)
        assert state.nets == {KEY: 10**30 + 1}
        assert (state.quotes, state.moved) == (batch.quotes, {"fx EURUSD": 7})
        assert await writer.trades(["T7", "absent"]) == {"T7": StoredTrade(1, {KEY: 10**30})}
        assert [change.amounts for change in await shard.changes(Head())] == [
            {KEY: 10**30},
            {KEY: 1},
        ]
        assert await shard.dead_letters() == [DeadLetter(3, "why", b"\xff\x00")]

    with_store(tmp_path, scenario)


def test_a_net_of_zero_is_deleted_and_its_portfolio_remembered(tmp_path):
    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        await writer.commit(booking(1, 5))
        await writer.commit(booking(2, -5))
        state = await writer.shard.state()
        assert (state.nets, state.portfolios) == ({}, ["Desk"])

    with_store(tmp_path, scenario)


def test_nets_are_exact_at_any_size(tmp_path):
    rng = Random(1)
    edges = [base**power for base, power in [(2, 53), (2, 63), (10, 12), (10, 24), (10, 36)]]

    def some():
        size = rng.choice([0, *edges, rng.randrange(10 ** rng.randrange(40))]) + rng.randint(-2, 2)
        return rng.choice([-1, 1]) * size

    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        nets = {net_key(f"Desk {n}", EUR): 0 for n in range(500)}
        for offset in range(8):
            steps = {key: rng.choice([some(), some() - net, -net]) for key, net in nets.items()}
            nets = {key: net + steps[key] for key, net in nets.items()}
            await writer.commit(Batch(offset, amounts=steps))
            stored = await writer.shard.redis.hgetall(writer.shard.keys.nets)
            assert stored == {key: str(net) for key, net in nets.items() if net}

    with_store(tmp_path, scenario)


def test_a_new_claim_fences_the_earlier_writer(tmp_path):
    async def scenario(store):
        shard = store.partitions[0]
        old = await Writer.claim(shard)
        await old.commit(booking(1, 5))
        new = await Writer.claim(shard)
        with pytest.raises(Fenced):
            await old.commit(booking(2, 100))
        with pytest.raises(Fenced):
            await old.trades(["T1"])
        assert new.head.offset == 1
        await new.commit(booking(2, 7))
        assert (await shard.state()).nets == {KEY: 12}

    with_store(tmp_path, scenario)


def test_a_commit_that_is_sent_twice_counts_once(tmp_path):
    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        before = writer.head
        await writer.commit(booking(1, 5))
        writer.head = before  # as if the reply had been lost
        await writer.commit(booking(1, 5))
        assert (await writer.shard.state()).nets == {KEY: 5}
        assert len(await writer.shard.changes(Head())) == 1

    with_store(tmp_path, scenario)


def test_a_full_redis_writes_nothing_of_a_batch(tmp_path):
    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        await writer.shard.redis.config_set("maxmemory", 1)
        with pytest.raises(StoreUnavailable, match="maxmemory"):
            await writer.commit(booking(1, 5))
        await writer.shard.redis.config_set("maxmemory", 0)
        state = await writer.shard.state(with_trades=True)
        assert (state.head, state.nets, state.trades) == (Head(), {}, {})

    with_store(tmp_path, scenario)


def test_a_batch_can_be_larger_than_lua_unpacks_at_once(tmp_path):
    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        amounts = {net_key(f"Desk {n}", EUR): n + 1 for n in range(9_001)}
        trades = {f"T{n}": StoredTrade(n, {KEY: n}) for n in range(9_001)}
        await writer.commit(Batch(1, trades, amounts=amounts))
        assert await writer.trades(trades) == trades
        assert (await writer.shard.state()).nets == amounts
        await writer.commit(Batch(2, amounts={key: -micros for key, micros in amounts.items()}))
        assert (await writer.shard.state()).nets == {}

    with_store(tmp_path, scenario)


def test_the_change_stream_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "CHANGE_BYTES_KEPT", 1_000)

    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        for offset in range(1, 51):
            await writer.commit(booking(offset, 1))
        assert await writer.shard.redis.xlen(writer.shard.keys.changes) < 10
        assert len(await writer.shard.changes(writer.head._replace(commits=48))) == 2
        with pytest.raises(ChangesMissed):
            await writer.shard.changes(Head(commits=5))

    with_store(tmp_path, scenario)


def test_more_changes_are_kept_beside_more_nets(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "CHANGE_BYTES_KEPT", 1_000)

    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        await writer.commit(Batch(0, amounts={net_key(f"Desk {n}", EUR): 1 for n in range(100)}))
        for offset in range(1, 51):
            await writer.commit(booking(offset, 1))
        assert 20 < await writer.shard.redis.xlen(writer.shard.keys.changes) < 40

    with_store(tmp_path, scenario)


@pytest.mark.parametrize("name", ['{a}:b\n"c",\t\x1b[2J', "\x00", "Zürich 東京 🏦", "x\\u0041"])
def test_names_stay_text(tmp_path, name):
    factor = RiskFactor("EQ", "DELTA", "1", name, basis="SPOT", currency="USD")

    async def scenario(store):
        writer = await Writer.claim(store.partitions[0])
        await writer.commit(booking(1, -5, net_key(name, factor)))
        state = await writer.shard.state(with_trades=True)
        assert list(contributions(state.nets.items())) == [(name, factor, -5)]
        amounts = with_factors(amounts_frame(map(packed_amounts, state.trades.values())))
        assert amounts.rows() == [(0, name, *factor, -5)]

    with_store(tmp_path, scenario)


@pytest.mark.parametrize("change", [{"currency": "EUR"}, {"partitions": 2}, {"source": "Kafka"}])
def test_a_state_built_otherwise_is_refused(tmp_path, change):
    async def scenario(url):
        async with open_store(url) as first, open_store(url) as again:
            assert again.state_id == first.state_id
        other = replace(DEPLOYMENT, **change)
        with pytest.raises(StateMismatch, match=next(iter(change))):
            await open_store(url, deployment=other).__aenter__()
        async with open_store(url, "other", other) as beside:
            assert beside.state_id != first.state_id

    with_valkey(tmp_path, scenario)


def test_a_later_format_is_refused(tmp_path):
    async def scenario(url):
        async with open_store(url) as store:
            await store.market.redis.set("frtb:frtb:deployment", json.dumps({"format": 99}))
        with pytest.raises(StateMismatch, match="format 99"):
            await open_store(url).__aenter__()

    with_valkey(tmp_path, scenario)


def test_an_emptied_redis_does_not_pass_for_an_empty_book(tmp_path):
    async def scenario(store):
        await store.verify()
        await store.market.redis.flushall()
        with pytest.raises(StateMismatch, match="has lost the state"):
            await store.verify()

    with_store(tmp_path, scenario)
