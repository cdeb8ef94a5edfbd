"""The ledger: limits, holds and decisions, which all servers share."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from typing import Any, NamedTuple
from uuid import uuid4

from frtb_api.v1.pretrade_pb2 import KeptDecision
from frtb_capital.limits import Limit
from frtb_state.errors import redis_call
from frtb_state.keys import LedgerKeys
from frtb_state.ledger_records import Hold, pack_decision, pack_limit, unpack_decision, unpack_limit
from frtb_state.quick_script import QuickScript
from frtb_state.store import Store

_APPEND = files(__package__).joinpath("ledger.lua").read_text()
_PAGE = 200


class Place(NamedTuple):
    """An entry. The token tells it from one with the same number that Redis has lost."""

    number: int = 0
    token: str = ""


@dataclass(frozen=True, slots=True)
class Entry:
    """None removes a limit or a hold."""

    limits: Mapping[str, Limit | None] = field(default_factory=dict)
    holds: Mapping[str, Hold | None] = field(default_factory=dict)


class Overtaken(Exception):
    """Another server has written first, and nothing was written."""


class Answered(Exception):
    """The check's id has a decision already, and nothing was written."""

    def __init__(self, first: KeptDecision) -> None:
        self.first = first


class Ledger:
    def __init__(self, store: Store) -> None:
        self._keys = LedgerKeys.of(store.name)
        self._redis = store.nodes.holding(self._keys.head)
        self._script = QuickScript(self._redis, _APPEND, self._keys)

    async def load(self) -> tuple[Place, Entry]:
        """All of it, as one entry."""
        read = self._redis.pipeline(transaction=True)
        for key in (self._keys.head, self._keys.limits, self._keys.holds):
            read.hgetall(key)
        async with redis_call():
            head, limits, holds = await read.execute()
        return _place(head), _entry(limits, holds)

    async def head(self) -> Place:
        async with redis_call():
            return _place(await self._redis.hgetall(self._keys.head))

    async def wait(self, seen: Place, wait_ms: int) -> None:
        """Until there is a later entry."""
        async with redis_call(longer_s=wait_ms / 1_000):
            await self._redis.xread({self._keys.entries: f"{seen.number}-0"}, 1, wait_ms)

    async def since(self, seen: Place) -> tuple[Place, Entry] | None:
        """The later entries, as one. None if those that Redis holds do not follow on."""
        read = self._redis.pipeline(transaction=True)
        read.hgetall(self._keys.head)
        read.xrange(self._keys.entries, f"{seen.number + 1}-0")
        async with redis_call():
            head, entries = await read.execute()
        token, limits, holds = seen.token, dict[str, str](), dict[str, str]()
        for _, fields in entries:
            entry = json.loads(fields["entry"])
            if entry["after"] != token:
                return None
            token = entry["token"]
            limits |= entry["limits"]
            holds |= entry["holds"]
        return (_place(head), _entry(limits, holds)) if token == _place(head).token else None

    async def has_lost(self, seen: Place) -> bool:
        """Whether Redis has lost that entry, as far as those that it keeps can tell."""
        read, following = self._redis.pipeline(transaction=True), f"{seen.number + 1}-0"
        read.hgetall(self._keys.head)
        read.xrange(self._keys.entries, following, following)
        async with redis_call():
            head, entries = await read.execute()
        if entries:
            return bool(json.loads(entries[0][1]["entry"])["after"] != seen.token)
        return _place(head).number <= seen.number and _place(head) != seen

    async def append(
        self, seen: Place, entry: Entry | None = None, decision: KeptDecision | None = None
    ) -> Place:
        """Raises `Answered` or `Overtaken`."""
        if entry is None:
            await self._write(seen.token, decision, "")
            return seen
        change = {
            "after": seen.token,
            "token": (token := uuid4().hex),
            "limits": {key: pack_limit(each) if each else "" for key, each in entry.limits.items()},
            "holds": {key: each.pack() if each else "" for key, each in entry.holds.items()},
        }
        await self._write(seen.token, decision, json.dumps(change))
        return Place(seen.number + 1, token)

    async def note(self, decision: KeptDecision) -> None:
        """Keeps one that rests on no entry, and leaves its id free. Raises `Answered`."""
        await self._write("any", decision, "")

    async def answer(self, check_id: str) -> KeptDecision | None:
        async with redis_call():
            place: Any = await self._redis.hget(self._keys.answered, check_id)
            found: Any = place and await self._redis.xrange(self._keys.decisions, place, place)
        return unpack_decision(found[0][1]["decision"]) if found else None

    async def decisions(self, before: str = "") -> list[tuple[str, KeptDecision]]:
        """A page, the newest first, each after its place."""
        async with redis_call():
            page: Any = await self._redis.xrevrange(
                self._keys.decisions, f"({before}" if before else "+", count=_PAGE
            )
        return [(place, unpack_decision(fields["decision"])) for place, fields in page]

    async def forget(self, before: datetime) -> int:
        keys, end, forgotten = self._keys, max(0, int(before.timestamp() * 1_000) - 1), 0
        while True:
            async with redis_call():
                page: Any = await self._redis.xrange(keys.decisions, "-", end, count=_PAGE)
                if not page:
                    return forgotten
                ids = [unpack_decision(each["decision"]).request.check_id for _, each in page]
                firsts: Any = await self._redis.hmget(keys.answered, ids)
                places = [place for place, _ in page]
                drop = self._redis.pipeline(transaction=True)
                drop.xdel(keys.decisions, *places)
                for check_id, first in zip(ids, firsts, strict=True):
                    if first in places:
                        drop.hdel(keys.answered, check_id)
                forgotten += (await drop.execute())[0]

    async def _write(self, seen: str, decision: KeptDecision | None, entry: str) -> None:
        kept = (decision.request.check_id, pack_decision(decision)) if decision else ("", "")
        async with redis_call():
            refusal = await self._script(seen, *kept, entry)
        if refusal:
            cause, first = refusal
            raise Answered(unpack_decision(first)) if cause == "answered" else Overtaken


def _place(head: Any) -> Place:
    return Place(int(head.get("number", 0)), head.get("token", ""))


def _entry(limits: Mapping[str, str], holds: Mapping[str, str]) -> Entry:
    return Entry(
        {key: unpack_limit(text) if text else None for key, text in limits.items()},
        {key: Hold.unpack(text) if text else None for key, text in holds.items()},
    )
