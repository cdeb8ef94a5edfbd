"""Records that go straight to the topics, without the checks of the Publish call."""

import asyncio
import json
from random import Random
from secrets import token_hex

import pytest
from aiokafka import AIOKafkaProducer

from frtb_api import BadInput, Figures, TradeEvent
from frtb_api.v1 import events_pb2 as pb
from frtb_streams.kafka import home_of
from tests.support.desks import Desk, firm_when, is_current, rate, totals, zloty
from tests.support.files import assert_capital_is_calc
from tests.support.kafka import (
    Record,
    as_json,
    as_protobuf,
    create_topic,
    has_empty_marker,
    keyed,
    offsets_held,
    produce,
    transact,
)
from tests.support.processes import wait_until
from tests.support.servers import Server

PARTITIONS = range(4)
EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "1",
    "min.cleanable.dirty.ratio": "0",
}
SCHEMA = b"\0\0\0\0\7"  # as Schema Registry's serializers begin a record
_ROW = pb.Sensitivity(**zloty(1).model_dump()).SerializeToString() + b"\x98\x06\x01"
ROW_WITH_FIELD_99 = pb.TradeEvent(
    sensitivities=[pb.Sensitivity.FromString(_ROW)]
).SerializeToString()


def holds(firm: Figures, desk: Desk, trades: int) -> bool:
    return desk.path in firm.nodes and firm[desk.path].trades == trades


@pytest.fixture
def mode() -> str:
    return "kafka"


@pytest.fixture
def topics(server) -> list[str]:
    return server.addresses["topics"].split(",")


@pytest.fixture
def feed(kafka, topics, desk):
    def feed(records: list[Record]) -> Figures:
        """The firm's figures, once each partition has been read past the records."""
        produce(kafka, topics[0], records)
        for _ in range(2):  # a record may be forwarded to a place behind the first markers
            markers = [desk.cancel(f"Marker{n}") for n in range(40)]
            position = desk.client.publish(markers).position
            assert position.trades.keys() == set(PARTITIONS)
            figures = desk.client.capital(at_least=position)
        return figures

    return feed


@pytest.mark.parametrize("encode", [as_json, as_protobuf])
def test_a_trade_sent_unkeyed_and_to_every_partition_counts_once(server, desk, feed, encode):
    trades = [desk.trade(n, 100, version=n % 2) for n in range(10)]
    values = list(map(encode, trades))
    unkeyed = [Record(value) for value in values]
    everywhere = [Record(value, b"any key", n) for value in values for n in PARTITIONS]

    figures = feed(unkeyed + everywhere)

    assert (totals(figures)[desk.path], figures[desk.path].trades) == (150, 10)
    assert figures[desk.path].complete
    assert_capital_is_calc(server, trades, desk.path)


def test_versions_scattered_over_partitions_end_at_the_highest(desk, feed):
    versions = [desk.trade("A", 1000 * version, version=version) for version in (2, 4, 1, 3)]
    amended = [Record(as_json(versions[n]), None, n) for n in PARTITIONS]
    cancelled = [
        Record(as_protobuf(desk.cancel("B", version=2)), None, 0),
        Record(as_protobuf(desk.trade("B", 7, version=1)), None, 1),
    ]

    figures = feed(amended + cancelled)

    assert (totals(figures)[desk.path], figures[desk.path].trades) == (600, 1)


def test_bad_records_become_dead_letters_and_the_stream_goes_on(server, desk, feed):
    def changed(event: TradeEvent, **fields: object) -> bytes:
        return json.dumps(json.loads(as_json(event)) | fields).encode()

    not_a_number = {"risk_type": "RRAO_1_PERCENT", "amount_usd": float("nan")}
    bad = [
        Random(1).randbytes(200),
        b"",
        b'{"trade_id": ',
        changed(desk.trade("NaN", 1, "Refused"), sensitivities=[not_a_number]),
        as_protobuf(desk.trade("NaN as text", "NaN", "Refused")),
        changed(desk.trade("Misspelt", 1, "Refused"), canceled=True),
        as_protobuf(desk.trade("Field 99", 1, "Refused")) + b"\x98\x06\x01",
        as_json(desk.trade("Risk type", 1, "Refused")).replace(b"FX_DELTA", b"FX_GAMMA"),
        changed(desk.trade("Transfer", 1, "Refused"), transfer="sideways"),
        as_protobuf(desk.trade("Row field", 1, "Refused")) + ROW_WITH_FIELD_99,
    ]
    trades = [desk.trade(n, 100, "Good") for n in range(len(bad) + 1)]
    good = list(map(as_json, trades))
    values = [good[0], *(value for pair in zip(bad, good[1:], strict=True) for value in pair)]
    before = desk.client.capital().coverage.dead_letters

    figures = feed([Record(value, None, 0) for value in values])

    assert figures.coverage.dead_letters == before + len(bad)
    assert figures.status("/").endswith(f"{before + len(bad)} events refused")
    assert_capital_is_calc(server, trades, desk.path)
    rejects = {each.event: each for each in server.client.rejects(last=len(bad)).rejects}
    assert rejects.keys() == set(bad)
    assert (rejects[b""].log, rejects[b""].offset - rejects[bad[0]].offset) == ("trades-0", 2)
    assert "FX_GAMMA" in rejects[bad[7]].reason
    assert figures[desk / "Good"].complete
    assert figures[desk / "Refused"].skipped_trades == 7  # those that still name their trade
    assert "events refused so far" in server.frtb("capital", desk.path).stderr
    wait_until(lambda: "canceled" in server.process.stderr, "the reason in the log")


def test_a_bad_quote_leaves_the_last_good_rate(kafka, topics, desk):
    before = desk.send(desk.trade("A", 1000, currency="NZD")).coverage.dead_letters
    bad = [as_json(rate("NZDUSD", value)) for value in (float("nan"), 0, -1)]

    produce(kafka, topics[1], map(Record, [as_protobuf(rate("NZDUSD", 0.6)), *bad, b"\xff\xff"]))

    figures = desk.send(rate("USDZAR", 18))
    assert totals(figures) == {desk.path: 90}
    assert figures.coverage.dead_letters == before + 4


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_and_framed_records_are_read(kafka, topics, server, desk, codec):
    trades = [desk.trade(n, 100 + n) for n in range(20)]
    frames = [SCHEMA + as_json(each) for each in trades[:10]]
    frames += [SCHEMA + b"\0" + as_protobuf(each) for each in trades[10:]]

    produce(kafka, topics[0], map(Record, frames), compression_type=codec)

    figures = firm_when(server.client, lambda firm: holds(firm, desk, 20), "the trades")
    assert totals(figures)[desk.path] == 328.5


def test_records_larger_than_a_fetch_are_read_from_every_partition(kafka, topics, server, desk):
    padded = [b" " * 2**21 + as_json(desk.trade(n, 100)) for n in PARTITIONS]

    produce(kafka, topics[0], map(Record, padded, [None] * 4, PARTITIONS), max_request_size=2**22)

    firm_when(server.client, lambda firm: holds(firm, desk, 4), "the trades")


def test_aborted_transactions_are_absent_and_leave_the_server_not_behind(
    kafka, topics, server, desk
):
    start, kept = desk.send(desk.trade("Kept", 1)).coverage.position, desk.trade("Kept", 1000)
    aborted = [(keyed(each), "abort") for each in (desk.trade("Dropped", 7), desk.trade("Kept", 9))]

    transact(kafka, topics[0], (keyed(kept), "commit"), *aborted)

    # Each took one offset for its record and one for its marker, which no consumer is shown.
    figures = firm_when(
        desk.client,
        lambda firm: start.events_behind(firm.coverage.position) == 6,
        "the last marker",
    )
    assert figures.coverage.behind == 0
    assert_capital_is_calc(server, [kept], desk.path)


def test_a_confirmed_trade_behind_an_open_transaction_shows_as_lag(kafka, topics, server, desk):
    async def while_open() -> None:
        async with AIOKafkaProducer(bootstrap_servers=kafka, transactional_id=desk.path) as other:
            await other.begin_transaction()
            home = home_of(desk.id("A"), len(PARTITIONS))
            await other.send_and_wait(topics[0], as_json(desk.trade("A", 7)), partition=home)
            server.client.publish([desk.trade("A", 1000)])
            firm_when(server.client, lambda firm: firm.coverage.behind == 2, "the lag to show")
            await other.abort_transaction()

    asyncio.run(while_open())

    assert totals(firm_when(server.client, is_current, "the abort"))[desk.path] == 150


def test_a_compacted_log_with_a_null_that_ends_on_a_marker(launcher, kafka):
    topic, desk = f"compacted-{token_hex(4)}", Desk(None)
    create_topic(kafka, topic, 1, EAGER_COMPACTION)
    final = [desk.trade(n, 1000 + n) for n in range(5)]
    produce(kafka, topic, [keyed(final[0]), *(keyed(desk.trade(n, 7)) for n in range(1, 4))])
    produce(kafka, topic, [*map(keyed, final[1:4]), Record(None, b"a tombstone")])
    aborted = [(keyed(each), "abort") for each in (desk.trade("Dropped", 7), desk.trade(0, 9))]
    transact(kafka, topic, *aborted, (keyed(final[4]), "commit"))
    wait_until(lambda: offsets_held(kafka, topic) == [0, 4, 5, 6, 7, 12], "the compaction")

    server = Server(launcher, "--kafka", kafka, "--trade-topic", topic)

    coverage = server.client.capital().coverage
    assert (coverage.position.trades, coverage.behind) == ({0: 14}, 0)
    assert_capital_is_calc(server, final)
    [null] = server.client.rejects().rejects
    assert (null.offset, null.key, "is empty" in null.reason) == (7, "a tombstone", True)


def test_a_compacted_log_in_which_a_marker_has_been_emptied(launcher, kafka):
    topic, desk = f"compacted-{token_hex(4)}", Desk(None)
    create_topic(kafka, topic, 1, EAGER_COMPACTION | {"delete.retention.ms": "0"})
    kept = desk.trade("Kept", 1000)

    async def abort_by_a_restart() -> None:
        options = {"bootstrap_servers": kafka, "transactional_id": topic}
        async with AIOKafkaProducer(**options) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(topic, *keyed(desk.trade("Dropped", 7)))
            async with AIOKafkaProducer(**options):
                pass

    def is_emptied() -> bool:
        produce(kafka, topic, [keyed(kept)])  # it takes several rounds, and each needs a new record
        return has_empty_marker(kafka, topic)

    asyncio.run(abort_by_a_restart())
    wait_until(is_emptied, "the compaction")

    assert_capital_is_calc(Server(launcher, "--kafka", kafka, "--trade-topic", topic), [kept])


def test_a_topics_size_limit_refuses_an_event_and_stops_no_other(launcher, kafka):
    create_topic(kafka, topic := f"small-{token_hex(4)}", 2, {"max.message.bytes": "2000"})
    server = Server(launcher, "--kafka", kafka, "--trade-topic", topic)
    desk = Desk(server.client)
    large = desk.trade("Large", 1).model_copy(update={"sensitivities": [zloty(1)] * 200})
    stray = Record(as_json(large), None, 1 - home_of(large.trade_id, 2))

    with pytest.raises(BadInput, match=r"Nothing was published.*max\.message\.bytes"):
        server.client.publish([desk.trade("Small", 7), large])
    produce(kafka, topic, [stray], compression_type="gzip")
    desk.send(*(trades := [desk.trade(n, n + 1) for n in range(200)]))

    firm_when(server.client, lambda firm: firm[desk.path].skipped_trades, "the trade's mark")
    [reject] = server.client.rejects().rejects
    assert (reject.event, reject.superseded) == (stray.value, False)
    assert_capital_is_calc(server, trades)
