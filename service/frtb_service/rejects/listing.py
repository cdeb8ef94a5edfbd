"""Dead letters for people to read, and where each one's trade stands now."""

import json
import re
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from google.protobuf.json_format import MessageToDict

from frtb_api.rejects import Reject, RejectPage
from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_state import Shard, Store, StoredTrade
from frtb_state.letters import Entry, KeptLetter, pages
from frtb_streams.decoding import decode_quote, decode_trade, salvage
from frtb_streams.framing import unframed
from frtb_streams.homes import home_of
from frtb_streams.versions import UNKNOWN, skip_marks

LISTED_MAX = 1_000

_PAGE_BYTES = 8 * 2**20
_BYTES_AS_TEXT = 4_096  # of an event that is neither text nor ours
_KEY_SHOWN = 1_000

Place = tuple[Entry, str]  # one order over all shards


class Case(NamedTuple):
    kept: KeptLetter
    trade_id: str
    version: int
    superseded: bool


def shards_of(store: Store) -> list[Shard]:
    return [*store.partitions, store.market]


def shard_named_in(store: Store, id: str) -> Shard:
    if match := re.fullmatch(r"(.+):[0-9]+", id):
        for shard in shards_of(store):
            if shard.name == match[1]:
                return shard
    raise BadInput(f"{quoted(id)} is not a reject's id. Copy one from `frtb rejects`.")


async def stored_trades(store: Store, trade_ids: Iterable[str]) -> dict[str, StoredTrade]:
    by_home = defaultdict(list)
    for trade_id in (found := dict.fromkeys(trade_ids, UNKNOWN)):
        by_home[home_of(trade_id, len(store.partitions))].append(trade_id)
    for home, names in by_home.items():
        found |= (await store.partitions[home].trades(names))[1]
    return found


async def cases_of(store: Store, letters: Sequence[KeptLetter]) -> list[Case]:
    """A refused event marks its trade as skipped, and only a later state removes the mark."""
    about = [None if each.shard is store.market else salvage(each.letter.event) for each in letters]
    trades = await stored_trades(store, (each.trade_id for each in about if each))
    return [
        Case(kept, each.trade_id, each.version, not skip_marks(trades[each.trade_id].amounts))
        if each
        else Case(kept, "", 0, False)
        for kept, each in zip(letters, about, strict=True)
    ]


async def list_rejects(
    store: Store, last: int, page: str = "", settled: bool = False, id: str = ""
) -> RejectPage:
    if last > LISTED_MAX:
        raise BadInput(f"A page holds up to {LISTED_MAX:,} rejects. Ask for several pages.")
    shards = [shard_named_in(store, id)] if id else shards_of(store)
    letters: list[KeptLetter] = []
    size, next_page = 0, ""
    async for kept in _newest_first(shards, settled, _read_place(page) if page else None):
        if id and kept.id != id:
            continue
        size += len(kept.letter.event)
        if letters and (len(letters) == last or size > _PAGE_BYTES):
            next_page = "{}-{}-{}".format(*kept.entry, kept.shard.name)
            break
        letters.append(kept)
        if id:
            break
    rejects = [_reject(case, store) for case in await cases_of(store, letters)]
    count = sum([(await shard.head()).dead_letters for shard in shards_of(store)])
    return RejectPage(tuple(rejects), count, next_page)


async def _newest_first(
    shards: Sequence[Shard], settled: bool, up_to: Place | None
) -> AsyncIterator[KeptLetter]:
    async def each_of(shard: Shard) -> AsyncIterator[KeptLetter]:
        async for page in pages(shard, settled, up_to[0] if up_to else None):
            for kept in page:
                if not up_to or _place(kept) <= up_to:
                    yield kept

    readers = {shard: each_of(shard) for shard in shards}
    fronts = [front for reader in readers.values() if (front := await anext(reader, None))]
    while fronts:
        fronts.sort(key=_place)
        yield (newest := fronts.pop())
        if front := await anext(readers[newest.shard], None):
            fronts.append(front)


def _place(kept: KeptLetter) -> Place:
    return kept.entry, kept.shard.name


def _read_place(page: str) -> Place:
    if not (match := re.fullmatch(r"([0-9]{1,18})-([0-9]{1,18})-(.+)", page)):
        raise BadInput(f"{quoted(page)} is not a page. Give the next_page of the last answer.")
    return (int(match[1]), int(match[2])), match[3]


def _reject(case: Case, store: Store) -> Reject:
    kept, letter = case.kept, case.kept.letter
    return Reject(
        id=kept.id,
        log=kept.shard.name,
        offset=letter.offset,
        time=kept.time,
        reason=letter.reason,
        trade_id=case.trade_id,
        superseded=case.superseded and not kept.note.outcome,
        event=letter.event,
        text=_readable(letter.event, is_quote=kept.shard is store.market),
        key=letter.key[:_KEY_SHOWN].decode(errors="backslashreplace"),
        partial=kept.partial,
        **kept.note._asdict(),
    )


def _readable(event: bytes, is_quote: bool) -> str:
    """What can be edited and sent again. JSON stays as it was written."""
    with suppress(BadInput):
        event = unframed(event)
    with suppress(BadInput):
        if not event.lstrip(b"\xef\xbb\xbf \t\r").startswith(b"{"):
            message = decode_quote(event) if is_quote else decode_trade(event)
            fields = MessageToDict(message, preserving_proto_field_name=True)
            if "version" in fields:  # which protobuf would write as text
                fields["version"] = int(fields["version"])
            return json.dumps(fields, ensure_ascii=False)
    try:
        return event.decode("utf-8-sig")
    except UnicodeError:
        return event[:_BYTES_AS_TEXT].decode(errors="backslashreplace")
