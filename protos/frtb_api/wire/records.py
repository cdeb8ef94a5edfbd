"""Between a dataclass or a named tuple, and the message whose fields have the same names."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from functools import cache
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

T = TypeVar("T")
M = TypeVar("M", bound=Message)
Convert = Callable[[Any], Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAIN = str, bytes, int, float, bool


def to_message(kind: type[M], record: object) -> M:
    return kind(**_writer(type(record))(record))  # type: ignore[arg-type]


def from_message(kind: type[T], message: Message) -> T:
    record: T = _record_reader(kind, message.DESCRIPTOR)(message)  # type: ignore[arg-type]
    return record


def write_time(time: datetime) -> dict[str, int]:
    since = time - _EPOCH
    return {"seconds": since.days * 86_400 + since.seconds, "nanos": since.microseconds * 1_000}


def read_time(stamp: Any) -> datetime:
    return _EPOCH + timedelta(0, stamp.seconds, stamp.nanos // 1_000)


@cache
def _writer(kind: Any) -> Any:
    """None for a value that protobuf takes as it is."""
    if (origin := get_origin(kind)) in (tuple, UnionType):
        if (each := _writer(get_args(kind)[0])) is None:
            return None
        if origin is tuple:
            return lambda values: list(map(each, values))
        return lambda value: None if value is None else each(value)
    if origin is Mapping or kind in _PLAIN or issubclass(kind, Message):
        return None
    if issubclass(kind, StrEnum):
        return {member: _enum_name(member) for member in kind}.__getitem__
    if issubclass(kind, date):
        return write_time if kind is datetime else date.isoformat
    fields = [(name, _writer(hint)) for name, hint in get_type_hints(kind).items()]
    return lambda record: {
        name: write(getattr(record, name)) if write else getattr(record, name)
        for name, write in fields
    }


@cache
def _record_reader(kind: Any, message: Descriptor) -> Convert:
    fields = [
        (name, _reader(hint, message.fields_by_name[name]), get_origin(hint) is UnionType)
        for name, hint in get_type_hints(kind).items()
    ]

    def read(message: Message) -> Any:
        values = []
        for name, convert, optional in fields:
            value = None if optional and not message.HasField(name) else getattr(message, name)
            values.append(convert(value) if convert and value is not None else value)
        return kind(*values)

    return read


def _reader(kind: Any, field: FieldDescriptor) -> Any:
    if (origin := get_origin(kind)) is UnionType:
        return _reader(get_args(kind)[0], field)
    if origin is tuple:
        each = _reader(get_args(kind)[0], field)
        return (lambda values: tuple(map(each, values))) if each else tuple
    if origin is Mapping:
        return lambda entries: dict(sorted(entries.items()))
    if kind in _PLAIN or issubclass(kind, Message):
        return None
    if issubclass(kind, StrEnum) and field.enum_type:
        values = field.enum_type.values_by_name
        return {values[_enum_name(member)].number: member for member in kind}.__getitem__
    if issubclass(kind, date):
        return read_time if kind is datetime else date.fromisoformat
    return _record_reader(kind, field.message_type)


def _enum_name(member: StrEnum) -> str:
    """LimitState.OK is LIMIT_STATE_OK."""
    return f"{re.sub(r'(?<=.)(?=[A-Z])', '_', type(member).__name__)}_{member.name}".upper()
