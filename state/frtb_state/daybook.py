"""What is kept beside the book: the journal, manual adjustments and intraday capital."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from redis import ResponseError
from redis.asyncio import Redis
from redis.asyncio.client import Pipeline

from frtb_api.end_of_day import CapitalPoint, JournalEntry
from frtb_capital.adjustments import Adjustment
from frtb_state.errors import redis_call
from frtb_state.keys import adjustments_key, history_key, journal_key
from frtb_state.store import Store

ACTIONS = (
    "reconcile",
    "repair",
    "sync",
    "adjust",
    "close",
    "sign",
    "roll",
    "restore",
    "rebuild",
    "rejects",
    "loss",
    "limit",
    "release",
    "forget",
)
JOURNAL_ENTRIES_KEPT = 10_000  # of each action, so that routine ones push out no others
POINTS_KEPT = 2_880  # for each node
IDLE_NODE_KEPT = timedelta(days=30)

_RECORD = "record"
T = TypeVar("T")


class Daybook:
    def __init__(self, store: Store) -> None:
        self._nodes = store.nodes
        self._name = store.name

    async def note(self, action: str, author: str, text: str) -> None:
        entry = JournalEntry(datetime.now(UTC), action, author, text)
        key = journal_key(self._name, action)
        async with self._nodes.call(key) as redis:
            await redis.xadd(
                key, {_RECORD: _pack(entry)}, maxlen=JOURNAL_ENTRIES_KEPT, approximate=False
            )

    async def journal(self, actions: Iterable[str], last: int) -> list[JournalEntry]:
        entries = []
        for action in actions:
            async with self._nodes.call(key := journal_key(self._name, action)) as redis:
                found: Any = await redis.xrevrange(key, count=last)
            entries += [_unpack(JournalEntry, fields[_RECORD]) for _, fields in found]
        return sorted(entries, key=lambda entry: entry.time)[-last:]

    async def adjustments(self) -> list[Adjustment]:
        async with self._nodes.call(key := adjustments_key(self._name)) as redis:
            texts: Any = await redis.hvals(key)
        return sorted((_unpack(Adjustment, text) for text in texts), key=lambda each: each.made_at)

    async def add_adjustment(self, adjustment: Adjustment) -> bool:
        """Unless one has its id already."""
        async with self._nodes.call(key := adjustments_key(self._name)) as redis:
            return bool(await redis.hsetnx(key, adjustment.id, _pack(adjustment)))

    async def remove_adjustment(self, adjustment: Adjustment) -> None:
        async with self._nodes.call(key := adjustments_key(self._name)) as redis:
            await redis.hdel(key, adjustment.id)

    async def add_points(self, points: Mapping[str, CapitalPoint], slot_ms: int) -> None:
        """A node takes one point a slot, so several servers keep one history between them."""
        writes: dict[Redis, Pipeline] = {}
        async with redis_call():
            for node, point in points.items():
                key, record = history_key(self._name, node), _pack(point)
                if (redis := await self._nodes.now_holding(key)) not in writes:
                    writes[redis] = redis.pipeline(transaction=False)
                writes[redis].xadd(key, {_RECORD: record}, f"{slot_ms}-1", POINTS_KEPT, False)
                writes[redis].expire(key, IDLE_NODE_KEPT)
            for write in writes.values():
                for answer in await write.execute(raise_on_error=False):
                    if isinstance(answer, ResponseError) and "equal or smaller" not in str(answer):
                        raise answer

    async def forget_points(self, nodes: Iterable[str]) -> None:
        for node in nodes:
            async with self._nodes.call(key := history_key(self._name, node)) as redis:
                await redis.delete(key)

    async def points(self, node: str) -> list[CapitalPoint]:
        async with self._nodes.call(key := history_key(self._name, node)) as redis:
            entries: Any = await redis.xrange(key)
        return [_unpack(CapitalPoint, fields[_RECORD]) for _, fields in entries]


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _pack(record: object) -> str:
    kind: type = type(record)
    return _adapter(kind).dump_json(record).decode()


def _unpack(kind: type[T], text: str) -> T:
    hashable: type = kind
    record: T = _adapter(hashable).validate_json(text)
    return record
