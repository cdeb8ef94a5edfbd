"""The prefix that Confluent's Schema Registry serializers put before an event.

A zero byte, a schema id of four bytes and, for protobuf alone, the message's place in its schema.
No registry is asked: the topic tells which event it is, and a field that we lack is refused.
"""

import re

from frtb_capital import BadInput

_MAGIC = b"\0"  # neither JSON nor protobuf can begin so
_SCHEMA_ID_END = 5
_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*\{")  # as an index, a brace would be negative
_NESTING_MAX = 32
_VARINT_BYTES_MAX = 5


def unframed(value: bytes) -> bytes:
    """The event itself, whether or not it came in a frame."""
    if not value.startswith(_MAGIC):
        return value
    at = _SCHEMA_ID_END
    if not _JSON_START.match(value, at):
        indexes, at = _read_index(value, at)  # none stands for the schema's first message
        if indexes > _NESTING_MAX:
            raise _bad_frame()
        for _ in range(indexes):
            _, at = _read_index(value, at)
    if at == len(value):
        raise _bad_frame()
    return value[at:]


def _read_index(value: bytes, start: int) -> tuple[int, int]:
    """A zigzag varint that is not negative, and where it ends."""
    number = 0
    for place, byte in enumerate(value[start : start + _VARINT_BYTES_MAX]):
        number |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            if number & 1:
                break
            return number >> 1, start + place + 1
    raise _bad_frame()


def _bad_frame() -> BadInput:
    return BadInput(
        "The record begins as a Schema Registry frame, and holds neither protobuf nor JSON. "
        "Avro is not read: use the protobuf or the JSON Schema serializer."
    )
