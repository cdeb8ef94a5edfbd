"""Reading and changing a shard beside its writer."""

import asyncio
import json
from contextlib import suppress
from random import Random
from zlib import crc32

import pytest

from frtb_capital import RiskFactor
from frtb_state import Batch, ChangesMissed, Fenced, Leg, StoredTrade, StoreUnavailable, Writer
from frtb_state import copy as copy_module
from frtb_state import writer as writer_module
from frtb_state.copy import ShardCopy
from frtb_state.mending import Swap, drop, repair
from frtb_state.records import FORMAT_VERSION, is_intact, net_key, pack, packed_amounts
from tests.support.valkey import open_store, with_store, with_valkey

ENDED = StoredTrade(3, {})


def key(name):
    return net_key(f"Desk\x00{name}", RiskFactor("EQ", "DELTA", "1", f"-{name}", currency="USD"))


async def book(writer, **trades):
    batch, before = Batch(writer.head.offset + 1), await writer.trades(trades)
    for name, trade in trades.items():
        batch.replace(name, before.get(name, StoredTrade(0, {})), trade)
    await writer.commit(batch)


def test_a_copy_read_in_pages_during_commits_is_the_shard_at_its_head(tmp_path, monkeypatch):
    monkeypatch.setattr(copy_module, "_TRADES_PER_PAGE", 10)
    monkeypatch.setattr(copy_module, "_NETS_PER_PAGE", 10)
    rng = Random(1)

    def some(number):
        amounts = ({key(rng.randrange(600)): rng.randint(1, 9)} for _ in range(number))
        trades = (rng.choice([StoredTrade(1, each), ENDED]) for each in amounts)
        return {f"T{rng.randrange(1_500)}": trade for trade in trades}

    async def scenario(store):
        writer = await Writer.claim(shard := store.partitions[0])
        await book(writer, **some(3_000))
        states, reading = {}, asyncio.create_task(ShardCopy.read(shard))
        while not reading.done():
            await book(writer, **some(30))
            states[writer.head] = await shard.state(with_trades=True)

        copy = reading.result()
        state = states[copy.head]
        assert copy.head.commits > 5
        assert copy.trades == state.trades
        assert copy.nets == {name: str(net) for name, net in state.nets.items()}
        assert copy.portfolios == set(state.portfolios)

    with_store(tmp_path, scenario)


def test_a_copy_that_has_missed_changes_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "CHANGE_BYTES_KEPT", 500)

    async def scenario(store):
        writer = await Writer.claim(shard := store.partitions[0])
        copy = await ShardCopy.read(shard)
        for number in range(20):
            await book(writer, T=StoredTrade(1, {key(number): 1}))
        with pytest.raises(ChangesMissed):
            await copy.catch_up()

    with_store(tmp_path, scenario)


def test_a_repair_keeps_later_commits_fences_the_writer_and_applies_once(tmp_path):
    async def scenario(store):
        writer = await Writer.claim(shard := store.partitions[0])
        await book(writer, A=StoredTrade(1, {key(1): 10**30}))
        await shard.redis.hset(shard.keys.nets, mapping={key(1): 7, "stray": "junk"})
        corrections = {key(1): 10**30 - 7, "stray": 0}
        await book(writer, B=StoredTrade(1, {key(1): 5}))

        assert await repair(shard, 0, {}, corrections) == 1
        with pytest.raises(StoreUnavailable, match="Another repair"):
            await repair(shard, 0, {}, corrections)
        with pytest.raises(Fenced):
            await book(writer, C=StoredTrade(1, {key(1): 1}))
        await book(writer := await Writer.claim(shard), C=StoredTrade(1, {key(1): 1}))

        assert (await shard.state()).nets == {key(1): 10**30 + 6}
        assert (writer.head.offset, writer.head.repairs) == (3, 1)

    with_store(tmp_path, scenario)


def test_a_trade_that_has_changed_since_is_neither_swapped_nor_dropped(tmp_path):
    matured = StoredTrade(1, {}, legs=(Leg("Desk", "[]"),))
    back = StoredTrade(4, {key(1): 2})

    async def scenario(store):
        writer = await Writer.claim(shard := store.partitions[0])
        await book(writer, A=ENDED, B=ENDED, C=matured)
        seen = (await shard.state(with_trades=True)).trades
        await book(writer, B=back)

        assert await drop(shard, seen) == 2
        await repair(shard, 0, {"B": Swap(seen["B"], ENDED, StoredTrade(9, {key(2): 1}))}, {})

        state = await shard.state(with_trades=True)
        assert (state.trades, state.nets) == ({"B": back.pack()}, back.amounts)
        assert state.head.priced_trades == 0
        assert sorted((await shard.changes(writer.head))[0].trades) == ["A", "C"]

    with_store(tmp_path, scenario)


def test_damage_stays_known_when_a_trade_is_stored_again():
    text = StoredTrade(2, {key(1): 777}).pack()
    damaged = StoredTrade.unpack(text.replace(" 777", " 778"))

    assert is_intact(text)
    assert StoredTrade.unpack(damaged._replace(skipped_version=3).pack()).damaged


def test_a_trade_of_format_2_is_read_and_its_checksum_still_proves_it():
    amounts = {key(1): 777, key(2): -5}
    lines = pack(amounts)
    text = f"{crc32(b'2 0 0'):08x}{crc32(lines.encode()):08x}#2 0 0\x1e{lines}"

    assert StoredTrade.unpack(text) == StoredTrade(2, amounts)
    assert packed_amounts(text) == packed_amounts(StoredTrade(2, amounts).pack()) == lines
    assert StoredTrade(2, amounts).has_checksum_of(text.replace("\x1f777", "\x1f778"))
    assert not StoredTrade(2, amounts | {key(1): 778}).has_checksum_of(text)


def test_no_damage_to_a_stored_trade_passes_unseen():
    text = StoredTrade(2, {key(1): 777, key(2): -5}).pack()
    for at in range(len(text)):
        damaged = text[:at] + ("1" if text[at] == "0" else "0") + text[at + 1 :]
        assert not is_intact(damaged)
        with suppress(ValueError):
            assert StoredTrade.unpack(damaged).damaged


def test_a_state_of_format_1_opens_and_is_then_closed_to_its_release(tmp_path):
    unsealed = "2 1 0\x1e" + pack({key(1): 5})

    async def scenario(url):
        async with open_store(url) as store:
            record = {k: v for k, v in store.address.record.items() if "restor" not in k}
            await store.redis.set("frtb:frtb:deployment", json.dumps(record | {"format": 1}))
            await store.redis.hset(store.partitions[0].keys.trades, "T", unsealed)
        async with open_store(url) as store:
            _, trades = await store.partitions[0].trades(["T"])
            stored = json.loads(await store.redis.get("frtb:frtb:deployment"))
        assert trades == {"T": StoredTrade(2, {key(1): 5}, overwritten=True)}
        assert (stored["format"], stored["state_id"]) == (FORMAT_VERSION, record["state_id"])

    assert is_intact(unsealed)
    with_valkey(tmp_path, scenario)
