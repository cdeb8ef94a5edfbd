from contextlib import suppress
from random import Random

import pytest

from frtb_api.v1.events_pb2 import Sensitivity, TradeEvent
from frtb_capital import BadInput
from frtb_streams.decoding import decode_quote, decode_trade, salvage
from frtb_streams.kafka import Topics

JSON = (
    b'{"trade_id": 17, "version": 2, "portfolio": "Desk", "sensitivities": [{"risk_type": '
    b'"EQ_DELTA", "bucket": 5, "amount": 12345678901234567.123456, "label1": null}]}'
)
ROW = Sensitivity(risk_type="EQ_DELTA", bucket="5", amount="12345678901234567.123456")
EVENT = TradeEvent(trade_id="17", version=2, portfolio="Desk", sensitivities=[ROW])


@pytest.mark.parametrize(
    "value", [JSON, b"\xef\xbb\xbf " + JSON, b"\n" + JSON + b"\n", EVENT.SerializeToString()]
)
def test_json_and_protobuf_give_the_same_event_with_every_digit(value):
    assert decode_trade(value) == EVENT


@pytest.mark.parametrize("length", [32, 123])  # as bytes: a space, and a brace
def test_protobuf_that_starts_like_json_is_protobuf(length):
    event = TradeEvent(trade_id="{" * length, cancelled=True)
    assert decode_trade(event.SerializeToString()) == event


def test_a_quote_may_be_json():
    assert decode_quote(b'{"type": "fx", "name": "EURUSD", "value": 1.08}').value == "1.08"


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (b"", "is empty"),
        (b"{oops", "not valid JSON"),
        (JSON.replace(b"bucket", b"buckte"), "sensitivities.0.buckte: Extra inputs"),
        (JSON.replace(b'"version": 2', b'"version": -2'), "version"),
        (JSON.replace(b"Desk", b"\\ud800"), "portfolio|half a character"),
        (b"hello", "neither a JSON object nor a TradeEvent"),
        (EVENT.SerializeToString() + b"\xf8\x07\x01", "fields that this release"),
    ],
)
def test_a_faulty_record_says_why(value, message):
    with pytest.raises(BadInput, match=message):
        decode_trade(value)


def test_a_refused_event_still_names_its_trade():
    booking = salvage(JSON.replace(b"bucket", b"buckte"))
    assert (booking.trade_id, booking.version, booking.skipped_in) == ("17", 2, ("Desk",))
    assert salvage(b"hello") is None


def test_damaged_records_are_decoded_or_refused():
    rng, decoded = Random(1), 0
    for _ in range(3_000):
        value = bytearray(rng.choice([JSON, EVENT.SerializeToString()]))
        for _ in range(rng.randint(1, 3)):
            value[rng.randrange(len(value))] = rng.choice([*b'{}[]",:-e9 ', rng.randrange(256)])
        salvage(bytes(value))
        with suppress(BadInput):
            decoded += isinstance(decode_trade(bytes(value)), TradeEvent)
    assert 0 < decoded < 3_000


def test_the_home_partition_is_the_one_that_java_picks():
    # The hashes are those of org.apache.kafka.common.utils.Utils.murmur2.
    topics = Topics("", "", "", partitions=12, cluster_id="")
    for trade_id, java_hash in {"21": -973932308, "foobar": -790332482, "abc": 479470107}.items():
        assert topics.home_of(trade_id) == (java_hash & 0x7FFFFFFF) % 12
