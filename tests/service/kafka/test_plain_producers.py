"""Records that go straight to the topics, without the checks of the Publish call."""

import json
from random import Random

import pytest

from frtb_api import Figures, TradeEvent
from tests.support.desks import firm_when, rate, totals
from tests.support.kafka import Record, as_json, as_protobuf, produce, transact
from tests.support.processes import wait_until

PARTITIONS = range(4)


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


def test_json_typed_at_a_console_books_a_trade_and_sets_a_rate(kafka, topics, desk):
    trade = f"""{{"trade_id": "{desk.id(1)}", "portfolio": "{desk.path}", "sensitivities": [
        {{"risk_type": "FX_DELTA", "qualifier": "PLN", "amount": 1e3, "amount_currency": "CAD"}}
    ]}}"""

    produce(kafka, topics[0], [Record(trade.encode())])
    produce(kafka, topics[1], [Record(b'{"type": "fx", "name": "CADUSD", "value": 0.8}')])

    firm_when(desk.client, lambda firm: totals(firm).get(desk.path) == 120, "the trade and rate")


@pytest.mark.parametrize("encode", [as_json, as_protobuf])
def test_a_trade_sent_unkeyed_and_to_every_partition_counts_once(desk, feed, encode):
    values = [encode(desk.trade(n, 100, version=n % 2)) for n in range(10)]
    unkeyed = [Record(value) for value in values]
    everywhere = [Record(value, b"any key", n) for value in values for n in PARTITIONS]

    figures = feed(unkeyed + everywhere)

    assert (totals(figures)[desk.path], figures[desk.path].trades) == (150, 10)
    assert figures[desk.path].complete
    assert desk.client.reconcile().breaks == ()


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
    ]
    good = [as_json(desk.trade(n, 100, "Good")) for n in range(len(bad) + 1)]
    values = [good[0], *(value for pair in zip(bad, good[1:], strict=True) for value in pair)]
    before = desk.client.capital().coverage.dead_letters

    figures = feed([Record(value, None, 0) for value in values])

    assert figures.coverage.dead_letters == before + len(bad)
    assert totals(figures)[desk.path] == totals(figures)[desk / "Good"] == 120
    assert figures[desk / "Good"].complete
    assert figures[desk / "Refused"].skipped_trades == 4  # those that still name their trade
    assert "events refused so far" in server.frtb("capital", desk.path).stderr
    wait_until(lambda: "canceled" in server.process.stderr, "the reason in the log")


def test_a_bad_quote_leaves_the_last_good_rate(kafka, topics, desk):
    before = desk.send(desk.trade("A", 1000, currency="NZD")).coverage.dead_letters
    bad = [as_json(rate("NZDUSD", value)) for value in (float("nan"), 0, -1)]

    produce(kafka, topics[1], map(Record, [as_protobuf(rate("NZDUSD", 0.6)), *bad, b"\xff\xff"]))

    figures = desk.send(rate("USDZAR", 18))
    assert totals(figures) == {desk.path: 90}
    assert figures.coverage.dead_letters == before + 4


def test_aborted_transactions_are_absent_and_leave_the_server_not_behind(kafka, topics, desk):
    def record(name: str, amount: int) -> Record:
        return Record(as_json(desk.trade(name, amount)), desk.id(name).encode())

    start = desk.client.capital().coverage.position
    transactions = [
        (record("Kept", 1000), "commit"),
        (record("Dropped", 7), "abort"),
        (record("Kept", 9), "abort"),
    ]

    transact(kafka, topics[0], *transactions)

    # Each took one offset for its record and one for its marker, which no consumer is shown.
    figures = firm_when(
        desk.client,
        lambda firm: start.events_behind(firm.coverage.position) == 2 * len(transactions),
        "the last marker to be passed",
    )
    assert (totals(figures)[desk.path], figures[desk.path].trades) == (150, 1)
    assert figures.coverage.behind == 0
