"""Between a dataclass or a named tuple, and the message whose fields have the same names."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from functools import cache, lru_cache
from operator import attrgetter
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from frtb_api.v1 import limits_pb2
from frtb_capital import BadInput
from frtb_capital.limits import Limit

T = TypeVar("T")
M = TypeVar("M", bound=Message)
Convert = Callable[[Any], Any]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PLAIN = str, bytes, int, float, bool


def to_message(kind: type[M], record: object) -> M:
    return kind(**_record_writer(type(record))(record))  # type: ignore[arg-type]


def from_message(kind: type[T], message: Message) -> T:
    record: T = _record_reader(kind, message.DESCRIPTOR)(message)  # type: ignore[arg-type]
    return record


def write_time(time: datetime) -> dict[str, int]:
    since = time - _EPOCH
    return {"seconds": since.days * 86_400 + since.seconds, "nanos": since.microseconds * 1_000}


def read_time(stamp: Any) -> datetime:
    try:
        return _EPOCH + timedelta(0, stamp.seconds, stamp.nanos // 1_000)
    except OverflowError:
        raise BadInput("A time is outside the years 1 to 9999. Give seconds since 1970.") from None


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
        return {member: enum_name(member) for member in kind}.__getitem__
    if issubclass(kind, date):
        return write_time if kind is datetime else date.isoformat
    return _record_writer(kind)


@cache
def _record_writer(kind: Any) -> Convert:
    hints = get_type_hints(kind)
    names, values_of = tuple(hints), _getter(hints)
    converted = [(name, each) for name, hint in hints.items() if (each := _writer(hint))]

    def write(record: object) -> dict[str, Any]:
        fields = dict(zip(names, values_of(record), strict=False))
        for name, convert in converted:
            fields[name] = convert(fields[name])
        return fields

    return write


def _getter(names: Collection[str]) -> Callable[[object], tuple[Any, ...]]:
    get = attrgetter(*names)
    return get if len(names) > 1 else lambda record: (get(record),)


@cache
def _record_reader(kind: Any, message: Descriptor) -> Convert:
    hints = get_type_hints(kind)
    values_of = _getter(hints)
    fields = (
        (n, name, _reader(hint, message.fields_by_name[name]), get_origin(hint) is UnionType)
        for n, (name, hint) in enumerate(hints.items())
    )
    special = [field for field in fields if any(field[2:])]

    def read(message: Message) -> Any:
        values = list(values_of(message))
        for n, name, convert, optional in special:
            if optional and not message.HasField(name):
                values[n] = None
            elif convert:
                values[n] = convert(values[n])
        return kind(*values)

    return read


def _reader(kind: Any, field: FieldDescriptor) -> Any:
    if (origin := get_origin(kind)) is UnionType:
        return _reader(get_args(kind)[0], field)
    if origin is tuple:
        each = _reader(get_args(kind)[0], field)
        return lambda values: tuple(
            map(each, values[:]) if each else values[:]
        )  # quicker as a list
    if origin is Mapping:
        return lambda entries: dict(sorted(entries.items()))
    if kind in _PLAIN or issubclass(kind, Message):
        return None
    if issubclass(kind, StrEnum) and field.enum_type:
        values = field.enum_type.values_by_name
        return {values[enum_name(member)].number: member for member in kind}.__getitem__
    if issubclass(kind, date):
        return read_time if kind is datetime else date.fromisoformat
    read = _record_reader(kind, field.message_type)
    if kind is Limit:
        decoded = lru_cache(maxsize=4096)(lambda text: read(limits_pb2.Limit.FromString(text)))
        return lambda limit: decoded(limit.SerializeToString())
    return read


def enum_name(member: StrEnum) -> str:
    """LimitState.OK is LIMIT_STATE_OK."""
    return f"{re.sub(r'(?<=.)(?=[A-Z])', '_', type(member).__name__)}_{member.name}".upper()
