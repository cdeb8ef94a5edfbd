from random import Random

import pytest

from frtb_api import Sensitivity, TradeEvent
from frtb_capital import BadInput, built_in_rules
from frtb_capital.factors import SKIPPED_COUNT
from frtb_state import Batch, Head
from frtb_state.records import contributions
from frtb_streams.bookings import Admission
from frtb_streams.market_view import MarketView
from frtb_streams.trade_partition import Entry, TradePartition
from tests.support.books import PORTFOLIOS, random_rows
from tests.support.valkey import open_store, with_store, with_valkey

ADMISSION = Admission(built_in_rules(), "USD")


def fx(amount, version=0, portfolio="Desk", **more):
    row = Sensitivity(risk_type="FX_DELTA", qualifier="PLN", amount=amount, amount_currency="USD")
    return TradeEvent(
        trade_id="T", version=version, portfolio=portfolio, sensitivities=[row], **more
    )


def cancel(version=0, trade_id="T"):
    return TradeEvent(trade_id=trade_id, version=version, cancelled=True)


def skip(version=0, portfolio="Desk"):
    return TradeEvent(trade_id="T", version=version, skipped_in=[portfolio])


def random_state(rng, trade_id, version):
    if rng.random() < 0.25:
        return cancel(version, trade_id)
    rows = [Sensitivity(**row._asdict()) for row in random_rows(rng)]
    portfolio = rng.choice(PORTFOLIOS)
    return TradeEvent(trade_id=trade_id, version=version, portfolio=portfolio, sensitivities=rows)


async def process(store, events, batch_size=1):
    """The shard's state after the events."""
    shard, view = store.partitions[0], MarketView(store, "USD")
    partition = await TradePartition.claim(shard, view, ADMISSION.regime)
    entries = [
        Entry(offset, ADMISSION.admit(event.to_proto(), set()), b"")
        for offset, event in enumerate(events, partition.offset)
    ]
    for start in range(0, len(entries), batch_size):
        batch = entries[start : start + batch_size]
        await partition.book(batch, Batch(batch[-1].offset + 1))
    return await shard.state()


@pytest.mark.parametrize("seed", range(8))
def test_any_order_and_any_repeats_give_the_nets_of_the_last_versions(tmp_path, seed):
    rng = Random(seed)
    histories = [
        [random_state(rng, f"T{trade}", version + 1) for version in range(rng.randint(1, 4))]
        for trade in range(20)
    ]
    events = [event for history in histories for event in history]

    async def scenario(url):
        async with open_store(url, "last") as store:
            expected = (await process(store, [history[-1] for history in histories], 99)).nets
        assert expected
        for order in range(3):
            shuffled = events + rng.choices(events, k=30)
            rng.shuffle(shuffled)
            async with open_store(url, f"order-{order}") as store:
                state = await process(store, shuffled, rng.choice([1, 7, 99]))
                assert state.nets == expected
                assert state.head.dead_letters == 0
                ends = [cancel(9, f"T{trade}") for trade in range(20)]
                assert (await process(store, ends + shuffled, 50)).nets == {}

    with_valkey(tmp_path, scenario)


HISTORIES = {
    "an amendment replaces": ([fx(1, 1), fx(2, 2)], {"Desk": 2}, []),
    "a move leaves nothing behind": ([fx(1, 1), fx(1, 2, "Other")], {"Other": 1}, []),
    "a cancel that comes first still wins": ([cancel(2), fx(1, 1)], {}, []),
    "a higher version books again": ([fx(1, 1), cancel(2), fx(3, 3)], {"Desk": 3}, []),
    "no version always replaces": ([fx(1, 5), fx(2)], {"Desk": 2}, []),
    "and a repeat does not undo it": ([fx(1, 5), fx(2), fx(1, 5)], {"Desk": 2}, []),
    "nor does it block the next version": ([fx(1, 5), fx(2), fx(3, 6)], {"Desk": 3}, []),
    "a version reused is marked": ([fx(1, 1), fx(2, 1)], {"Desk": 1}, ["Desk"]),
    "until a higher one comes": ([fx(1, 1), fx(2, 1), fx(2, 2)], {"Desk": 2}, []),
    "a skip keeps the last state": ([fx(1), skip(0, "New")], {"Desk": 1}, ["Desk", "New"]),
    "a stale skip marks nothing": ([fx(1, 2), skip(1)], {"Desk": 1}, []),
    "an older state does not clear a skip": ([skip(3), fx(2, 2)], {"Desk": 2}, ["Desk"]),
    "the skipped version clears it": ([skip(3), fx(3, 3)], {"Desk": 3}, []),
    "a cancel clears it": ([skip(), cancel()], {}, []),
    "a part can come with its mark": ([fx(1, skipped_in=["Desk"])], {"Desk": 1}, ["Desk"]),
    "and the rest under the same version": (
        [fx(1, 1, skipped_in=["Desk"]), fx(5, 1)],
        {"Desk": 5},
        [],
    ),
}


@pytest.mark.parametrize("history", HISTORIES)
def test_versions(tmp_path, history):
    events, amounts, marked = HISTORIES[history]

    async def scenario(store):
        nets = list(contributions((await process(store, events)).nets.items()))
        assert {p: n / 1e6 for p, factor, n in nets if factor.risk_class == "FX"} == amounts
        assert sorted(p for p, factor, _ in nets if factor == SKIPPED_COUNT) == marked

    with_store(tmp_path, scenario)


def test_a_trade_that_looks_new_and_is_not_replaces_itself(tmp_path):
    def named(name, amount):
        return fx(amount).model_copy(update={"trade_id": name})

    async def scenario(store):
        events = [named("A", 1), named("B", 20), named("C", 300), named("A", 4000)]
        nets = contributions((await process(store, events)).nets.items())
        assert [n / 1e6 for _, factor, n in nets if factor.risk_class == "FX"] == [4320]
        assert len(await store.partitions[0].changes(Head())) == 4

    with_store(tmp_path, scenario)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (TradeEvent(trade_id=" ", cancelled=True), "trade_id ' ' is blank"),
        (TradeEvent(trade_id="T", portfolio="Other"), "no sensitivities"),
        (fx(1, cancelled=True), "Send one or the other"),
        (fx(1, portfolio=""), r"sensitivities\[0\]: portfolio '' is blank"),
        (fx(1, portfolio="a\x1fb"), "control character"),
        (fx("NaN"), r"sensitivities\[0\]: amount 'NaN' is not a number"),
        (fx("1e20"), "Check its unit"),
    ],
)
def test_a_faulty_event_is_refused_by_field(event, message):
    with pytest.raises(BadInput, match=message):
        ADMISSION.admit(event.to_proto(), set())
