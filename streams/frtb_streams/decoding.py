"""A Kafka record's value, as protobuf or as JSON."""

import json
import re
from contextlib import suppress
from decimal import Decimal
from typing import Any

from google.protobuf.message import DecodeError, Message
from pydantic import ValidationError

from frtb_api import events
from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_api.wire.rows import ROWS_MAX, check_rows, first_fields, too_many_rows
from frtb_capital import BadInput
from frtb_capital.errors import explain
from frtb_capital.portfolio import parse_portfolio
from frtb_streams.bookings import Booking, parse_trade_id
from frtb_streams.framing import unframed

# A protobuf event starts with a line feed too, but goes on to a tag that is a control byte.
_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*\{[^\x00-\x08\x0e-\x1f]*")
_FIELDS_MAX = 200


def decode_trade(value: bytes) -> TradeEvent:
    return _decode(value, TradeEvent(), events.TradeEvent)  # type: ignore[no-any-return]


def decode_quote(value: bytes) -> MarketEvent:
    return _decode(value, MarketEvent(), events.MarketEvent)  # type: ignore[no-any-return]


def salvage(value: bytes) -> Booking | None:
    """Which trade a refused event was about, if that much can be read, so it can be marked."""
    try:
        if _is_json(value := unframed(value)):
            fields = _parse_json(value)
            trade_id, version, portfolio = map(fields.get, ("trade_id", "version", "portfolio"))
        else:
            event = TradeEvent.FromString(
                value if len(value) < ROWS_MAX else first_fields(value, 3)
            )
            trade_id, version, portfolio = event.trade_id, event.version, event.portfolio
        trade_id = parse_trade_id(events.TradeEvent(trade_id=trade_id).to_proto().trade_id)
    except (BadInput, DecodeError, ValueError):
        return None
    booking = Booking(trade_id, version if type(version) is int and version > 0 else 0, None)
    with suppress(BadInput, UnicodeError):
        if isinstance(portfolio, str) and portfolio.encode():
            return booking._replace(skipped_in=(parse_portfolio(portfolio),))
    return booking


def _decode(
    value: bytes, message: Message, model: type[events.TradeEvent | events.MarketEvent]
) -> Any:
    if not value:
        raise BadInput("The record is empty. To end a trade, send an event with cancelled set.")
    if _is_json(value := unframed(value)):
        try:
            return model.model_validate(_parse_json(value)).to_proto()
        except ValidationError as error:
            raise BadInput(explain(error)) from None
        except UnicodeError:
            raise BadInput("The JSON holds half a character. Send valid Unicode.") from None
    _check_size(value)
    check_rows(value, message.DESCRIPTOR)
    try:
        message.ParseFromString(value)
    except DecodeError:
        raise BadInput(f"The record is neither a JSON object nor a {model.__name__}.") from None
    message.DiscardUnknownFields()  # at any depth. An unusual encoding changes the size too
    if (size := message.ByteSize()) != len(value) and size != message.FromString(value).ByteSize():
        raise BadInput(f"The record has fields that this release's {model.__name__} lacks.")
    return message


def _check_size(value: bytes) -> None:
    if len(value) > events.EVENT_BYTES_MAX:
        raise BadInput(f"The event is over {events.EVENT_BYTES_MAX >> 20} MiB. Split the trade.")


def _is_json(value: bytes) -> bool:
    return _JSON.fullmatch(value) is not None


def _parse_json(value: bytes) -> dict[str, Any]:
    _check_size(value)
    is_large = len(value) > ROWS_MAX
    if is_large and value.count(b"{") + value.count(b"[") > ROWS_MAX:
        raise too_many_rows()
    try:
        # pydantic's own parser would take an amount through a float.
        fields: dict[str, Any] = json.loads(
            value, parse_float=Decimal, object_hook=_few_fields if is_large else None
        )
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadInput(f"The record is not valid JSON: {error}.") from None
    return fields


def _few_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """pydantic would complain of each unknown one, at a kilobyte a time."""
    if len(fields) > _FIELDS_MAX:
        raise BadInput(f"An object has more than {_FIELDS_MAX} fields. Send only an event's own.")
    return fields
