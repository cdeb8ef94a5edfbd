"""Counting a message's rows before it is parsed. Two bytes on the wire can take 250 in memory."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

from frtb_capital import BadInput

ROWS_MAX = 1_000_000

_VARINT, _SIZED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


def check_rows(content: bytes, descriptor: Any) -> None:
    """Each event counts, and each of its fields and rows. Damage is left to the parser."""
    if len(content) > 2 * ROWS_MAX:
        with suppress(IndexError):
            if any(islice(_rows(content, 0, len(content), descriptor), ROWS_MAX, None)):
                raise too_many_rows()


def too_many_rows() -> BadInput:
    return BadInput(f"The message has more than {ROWS_MAX:,} rows. Send it in parts.")


def first_fields(content: bytes, number: int) -> bytes:
    """A message of only the first few fields of this one."""
    ends = [0]
    with suppress(IndexError):
        ends.extend(end for *_, end in islice(_fields(content, 0, len(content)), number))
    return content[: ends[-1]]


def _rows(content: bytes, start: int, end: int, descriptor: Any) -> Iterator[bool]:
    nested = _holding_rows(descriptor)
    for tag, inner_start, inner_end in _fields(content, start, end):
        yield True
        if tag in nested:
            yield from _rows(content, inner_start, inner_end, nested[tag])


@cache
def _holding_rows(descriptor: Any) -> dict[int, Any]:
    """By tag, the fields whose own messages have lists of rows."""
    return {
        field.number << 3 | _SIZED: field.message_type
        for field in descriptor.fields
        if field.message_type and any(map(_is_list_of_rows, field.message_type.fields))
    }


def _is_list_of_rows(field: Any) -> bool:
    kind = field.message_type
    return bool(field.is_repeated and kind and not kind.GetOptions().map_entry)


def _fields(content: bytes, at: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Each tag, and where its value starts and ends."""
    while at < end:
        tag, start = _varint(content, at)
        if tag & 7 == _SIZED:
            size, start = _varint(content, start)
            at = start + size
        elif tag & 7 == _VARINT:
            at = _varint(content, start)[1]
        else:
            at = start + _FIXED_BYTES.get(tag & 7, 0)
        yield tag, start, at


def _varint(content: bytes, at: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := content[at]) & 0x7F) << shift
        at += 1
        if byte < 0x80:
            return value, at
    raise IndexError("a varint has at most ten bytes")
