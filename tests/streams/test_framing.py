import pytest

from frtb_api.v1.events_pb2 import MarketEvent, Sensitivity, TradeEvent
from frtb_capital import BadInput
from frtb_streams.decoding import decode_quote, decode_trade, salvage

SCHEMA_123 = b"\0\0\0\0{"
EVENT = TradeEvent(trade_id="T1", version=2, cancelled=True)
JSON = b'{"trade_id": "T1", "version": 2, "cancelled": true}'
QUOTE = MarketEvent(type="fx", name="EURUSD", value="1.08")


@pytest.mark.parametrize(
    "indexes",
    [b"\0", b"\2\0", b"\2\x08", b"\2\x80\1", b"\x0a\0\2\4\6\x08"],
    ids=["first", "first in full", "fifth", "65th", "nested, and begins as a line feed"],
)
def test_framed_protobuf_is_read_wherever_its_schema_has_the_message(indexes):
    assert decode_trade(SCHEMA_123 + indexes + EVENT.SerializeToString()) == EVENT
    assert decode_quote(SCHEMA_123 + indexes + QUOTE.SerializeToString()) == QUOTE


@pytest.mark.parametrize("value", [JSON, b"\n " + JSON])
def test_framed_json_has_no_indexes(value):
    assert decode_trade(SCHEMA_123 + value) == EVENT


@pytest.mark.parametrize(
    "value",
    [
        b"\0",
        SCHEMA_123,
        SCHEMA_123 + b"\0",
        SCHEMA_123 + b"\1" + EVENT.SerializeToString(),
        SCHEMA_123 + b"\xff" * 9,
        SCHEMA_123 + b"\4T1\4\1",  # as Avro writes the event
    ],
)
def test_a_frame_with_no_event_in_it_is_refused(value):
    with pytest.raises(BadInput, match="Schema Registry frame"):
        decode_trade(value)
    assert salvage(value) is None


def test_the_other_topics_message_is_refused():
    with pytest.raises(BadInput, match="TradeEvent"):
        decode_trade(SCHEMA_123 + b"\2\x08" + QUOTE.SerializeToString())


def test_a_row_with_a_field_of_a_later_schema_is_refused_and_names_its_trade():
    row = Sensitivity.FromString(b"\x98\x06\x01")
    value = SCHEMA_123 + b"\0" + TradeEvent(trade_id="T1", sensitivities=[row]).SerializeToString()

    with pytest.raises(BadInput, match="fields that this release's TradeEvent lacks"):
        decode_trade(value)
    assert salvage(value).trade_id == "T1"
