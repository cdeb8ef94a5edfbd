"""Reading a shard's dead letters, and settling them."""

import json
from base64 import b64decode
from collections.abc import AsyncIterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from itertools import chain
from typing import Any, NamedTuple
from uuid import uuid4

from frtb_state.errors import redis_call
from frtb_state.records import DeadLetter, mark_of
from frtb_state.shard import Shard

SETTLED_KEPT = 10_000  # in each shard. Those that are open are all kept

_SETTLE = files(__package__).joinpath("settle.lua").read_text()
_PAGE_LETTERS_MAX = 500
_PAGE_BYTES = 4 * 2**20

Entry = tuple[int, int]  # a place in the stream: milliseconds, then a count


class Note(NamedTuple):
    """How a letter was settled."""

    outcome: str = ""
    author: str = ""
    comment: str = ""


class KeptLetter(NamedTuple):
    shard: Shard
    entry: Entry
    letter: DeadLetter
    partial: bool  # an earlier release kept no headers, and cut the event short
    note: Note

    @property
    def id(self) -> str:
        return f"{self.shard.name}:{self.letter.offset}"

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(self.entry[0] / 1000, UTC)


async def pages(
    shard: Shard, settled: bool = False, up_to: Entry | None = None
) -> AsyncIterator[list[KeptLetter]]:
    """Newest first. A page grows only while the events are small."""
    key = shard.keys.settled_letters if settled else shard.keys.dead_letters
    newest, count = _text(up_to) if up_to else "+", 4
    while True:
        async with redis_call():
            entries: Any = await shard.redis.xrevrange(key, newest, count=count)
        if not entries:
            return
        yield (page := [_read(shard, *entry) for entry in entries])
        largest = max(len(each.letter.event) for each in page) + 1
        count = max(1, min(4 * count, _PAGE_LETTERS_MAX, _PAGE_BYTES // largest))
        newest = f"({entries[-1][0]}"


async def settle(shard: Shard, letters: Sequence[KeptLetter], note: Note) -> int:
    """Returns how many of them were still open."""
    keys, script = shard.keys, shard.redis.register_script(_SETTLE)
    order = {
        "entries": [_text(each.entry) for each in letters],
        "note": list(chain.from_iterable(note._asdict().items())),
        "kept": str(SETTLED_KEPT),
        "epoch": (epoch := uuid4().hex),
        "mark": str(mark_of(epoch)),
    }
    tables = [keys.head, keys.changes, keys.dead_letters, keys.settled_letters]
    async with redis_call():
        return int(await script(tables, [json.dumps(order)]))


def _text(entry: Entry) -> str:
    return f"{entry[0]}-{entry[1]}"


def _read(shard: Shard, entry: str, fields: Mapping[str, str]) -> KeptLetter:
    milliseconds, count = map(int, entry.split("-"))
    event, key = (b64decode(fields.get(name, "")) for name in ("event", "key"))
    made_for = fields.get("made_for", "")
    letter = DeadLetter(int(fields["offset"]), fields["reason"], event, key, made_for)
    note = Note._make(fields.get(name, "") for name in Note._fields)
    return KeptLetter(shard, (milliseconds, count), letter, "key" not in fields, note)
