"""Each reader of the store, when Redis goes back while no call of its own is in flight to fail."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import pytest

from frtb_api.calls.capital import as_messages
from frtb_capital import Position, built_in_rules
from frtb_service.engine import Engine
from frtb_state import Batch, ChangesMissed, Shard, Store, StoreUnavailable
from frtb_state.copy import ShardCopy
from frtb_streams.bookings import Admission
from frtb_streams.direct import DirectPublisher
from frtb_streams.market_partition import MarketPartition
from frtb_streams.market_view import MarketView
from frtb_streams.publisher import check
from frtb_streams.trade_partition import Entry, TradePartition
from tests.support.desks import Desk
from tests.support.markets import instrument_trade, opening_market, quote, shares
from tests.support.valkey import with_store

ADMISSION = Admission(built_in_rules(), "USD")


@asynccontextmanager
async def lost(shard: Shard) -> AsyncIterator[None]:
    """What the block commits to this one shard, as when one node of a cluster fails over."""
    dumps = {key: await shard.redis.dump(key) for key in shard.keys}
    yield
    back = shard.redis.pipeline(transaction=True).delete(*shard.keys)
    for key, dump in dumps.items():
        if dump:
            back.restore(key, 0, dump)
    await back.execute()


async def tick(store: Store, *events) -> None:
    partition = await MarketPartition.claim(store, "USD")
    quotes = [ADMISSION.admit_quote(event.to_proto()) for event in events]
    await partition.take(enumerate(quotes), Batch(partition.offset + len(quotes)))


async def claim(store: Store, view: MarketView | None = None) -> TradePartition:
    view = view or MarketView(store, "USD")
    return await TradePartition.claim(store.partitions[0], view, ADMISSION.regime)


async def book(partition: TradePartition, event) -> None:
    entry = Entry(0, ADMISSION.admit(event.to_proto(), set()), b"")
    await partition.book([entry], Batch(partition.offset + 1))


async def loaded(store: Store) -> Engine:
    await (engine := Engine(store, ADMISSION.regime)).follower.load()
    return engine


async def until(engine: Engine, holds) -> None:
    async with asyncio.timeout(20):
        while not holds():
            await engine.changed()


def total(engine: Engine) -> float:
    return round(engine.follower.book.capital("/").total, 2)


@pytest.mark.parametrize("commits", [1, 2], ids=["the same count", "past it"])
def test_a_server_reloads_though_other_commits_have_taken_the_lost_numbers(tmp_path, commits):
    async def scenario(store):
        desk = Desk(None)
        await book(await claim(store), desk.trade("kept", 1000))
        async with lost(store.partitions[0]):
            await book(await claim(store), desk.trade("lost", 7777))
            engine = await loaded(store)
        for number in range(commits):
            await book(await claim(store), desk.trade(number, 200))

        following = asyncio.create_task(engine.follower.run())
        try:
            await until(engine, lambda: engine.follower.loads == 2)
        finally:
            following.cancel()
        assert total(engine) == 150 + 30 * commits

    with_store(tmp_path, scenario)


def test_a_server_is_stale_until_the_replay_has_reached_where_it_was(tmp_path):
    async def scenario(store):
        trade = Desk(None).trade("A", 1000)
        async with lost(store.partitions[0]):
            await book(await claim(store), trade)
            engine = await loaded(store)

        await engine.follower.load()
        assert "yet to replay" in engine.coverage().stale
        await book(await claim(store), trade)
        await engine.follower.load()
        assert (engine.coverage().stale, total(engine)) == ("", 150)

    with_store(tmp_path, scenario)


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("replayed", [80, 60], ids=["the same tick", "another"])
def test_trades_that_were_priced_at_a_lost_market_are_all_repriced(tmp_path, replayed, restarted):
    """Either way the market comes back to the offset at which the trades count as priced."""

    async def scenario(store):
        view = MarketView(store, "USD")
        await tick(store, *opening_market())
        await book(partition := await claim(store, view), in_shares("A"))
        async with lost(store.market):
            await tick(store, quote("price", "Issuer 01", 80))
            await partition.reprice()
        assert (await loaded(store)).coverage().repricing

        await view.latest(wait_ms=1)
        partition = await claim(store) if restarted else partition
        if replayed == 80:  # while the market lacks the tick
            await book(partition, in_shares("B"))
        await tick(store, quote("price", "Issuer 01", replayed))
        await partition.reprice()
        if replayed != 80:
            await book(partition, in_shares("B"))
        await book(partition, in_shares("afresh"))

        engine = await loaded(store)
        totals = {engine.follower.book.capital(name).total for name in ("A", "B", "afresh")}
        assert (len(totals), engine.coverage().repricing) == (1, False)

    def in_shares(name):
        return instrument_trade(name, name, shares("Issuer 01", 100))

    with_store(tmp_path, scenario)


def test_a_copy_for_a_reconciliation_does_not_mix_two_histories(tmp_path):
    async def scenario(store):
        shard, desk = store.partitions[0], Desk(None)
        async with lost(shard):
            await book(await claim(store), desk.trade("lost", 1))
            copy = await ShardCopy.read(shard)
        await book(await claim(store), desk.trade("other", 2))

        with pytest.raises(ChangesMissed):
            await copy.catch_up()

    with_store(tmp_path, scenario)


def test_a_trade_that_is_lost_before_the_figures_cover_it_is_not_confirmed(tmp_path):
    async def scenario(store):
        desk, waiting, covered = Desk(None), asyncio.Event(), asyncio.Event()

        async def applied(_: Position) -> None:
            if not waiting.is_set():
                waiting.set()
                await covered.wait()

        def publish(trade):
            return publisher.publish(check(*as_messages([trade]), ADMISSION))

        publisher = DirectPublisher(store, ADMISSION, applied)
        async with lost(store.partitions[0]):
            first = asyncio.create_task(publish(desk.trade("lost", 1)))
            await waiting.wait()
        await publish(desk.trade("at the same offset", 2))
        covered.set()

        with pytest.raises(StoreUnavailable, match="has lost them"):
            await first

    with_store(tmp_path, scenario)
