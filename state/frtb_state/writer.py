"""Writing to a shard: one holder at a time, and one atomic commit a batch."""

import json
from base64 import b64encode
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import chain
from typing import Self
from uuid import uuid4

from frtb_capital.factors import TRADE_COUNT
from frtb_pricing import Quote
from frtb_state import records
from frtb_state.errors import Fenced, redis_call
from frtb_state.records import LINE_END, Amounts, DeadLetter, Head, StoredTrade, net_key
from frtb_state.shard import FORWARDED, Shard, read_forwarded, read_head

# A server that falls behind the changes reloads the nets, and the changes must outlast that too.
CHANGE_BYTES_KEPT = 4 * 2**20  # at least
CHANGE_BYTES_A_NET = 40
_CHANGE_HEAD_BYTES = 100

_COMMIT = files(__package__).joinpath("commit.lua").read_text()
_READ = files(__package__).joinpath("read.lua").read_text()


class NotNew(Exception):
    """A trade that the batch took as new is stored. Nothing was written, and the writer is good."""


@dataclass(slots=True)
class Batch:
    next_offset: int
    trades: dict[str, StoredTrade] = field(default_factory=dict)
    booked: list[str] = field(default_factory=list)  # the trades that have new content
    amounts: Amounts = field(default_factory=dict)  # to add to the nets
    visited: set[str] = field(default_factory=set)  # portfolios of states already replaced
    new_priced_trades: int = 0  # less those that are gone
    priced_at: int | None = None  # if it has changed
    market: Head | None = None  # at which it priced
    due: int | None = None  # if it has changed
    quotes: list[Quote] = field(default_factory=list)
    moved: set[str] = field(default_factory=set)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    forwarded: dict[int, int] = field(default_factory=dict)
    taken_as_new: Collection[str] = ()  # ids that were not read: the commit checks them

    def replace(self, trade_id: str, old: StoredTrade, new: StoredTrade) -> None:
        """Take out what the old state contributed, as stored, and put in the new."""
        if new == old:
            return
        self.trades[trade_id] = new
        if new.differs_from(old):
            self.booked.append(trade_id)
        self.new_priced_trades += bool(new.legs) - bool(old.legs)
        amounts = self.amounts
        for key, micros in old.amounts.items():
            amounts[key] = amounts.get(key, 0) - micros
        for key, micros in new.amounts.items():
            amounts[key] = amounts.get(key, 0) + micros


class Writer:
    """The holder of a shard's epoch. After any error, drop it and claim the shard again."""

    def __init__(self, shard: Shard, epoch: str, stored: Mapping[str, str]) -> None:
        self.shard = shard
        self.head = read_head(stored)
        self.forwarded = read_forwarded(stored)
        self._epoch = epoch
        self._commit = shard.redis.register_script(_COMMIT)
        self._read = shard.redis.register_script(_READ)
        self._portfolios: set[str] = set()  # known to be stored
        # What earlier writers left counts as one large change, so it is not trimmed at once.
        self._kept = deque([(0, CHANGE_BYTES_KEPT // 2)])
        self._kept_bytes = CHANGE_BYTES_KEPT // 2
        self._nets = 0  # how many there were after the last commit

    @classmethod
    async def claim(cls, shard: Shard) -> Self:
        """From now on, the commits of any earlier writer are refused."""
        epoch = uuid4().hex  # a counter could repeat after Redis had lost its last writes
        claim = shard.redis.pipeline(transaction=True)
        claim.hset(shard.keys.head, "epoch", epoch)
        claim.hgetall(shard.keys.head)
        async with redis_call():
            _, stored = await claim.execute()
        return cls(shard, epoch, stored)

    async def trades(self, trade_ids: Collection[str]) -> dict[str, StoredTrade]:
        """Those of them that are stored."""
        if not trade_ids:
            return {}
        keys, wanted = self.shard.keys, json.dumps(list(trade_ids))
        async with redis_call():
            found = await self._read([keys.head, keys.trades], [self._epoch, wanted])
        if found is None:
            raise self._fenced()
        return dict(zip(found[::2], map(StoredTrade.unpack, found[1::2]), strict=True))

    async def commit(self, batch: Batch) -> None:
        # A count of zero tells the servers of a node that was emptied within the batch.
        amounts = batch.amounts
        if batch.visited or not all(amounts.values()):
            amounts = {net_key(portfolio, TRADE_COUNT): 0 for portfolio in batch.visited}
            amounts |= {key: micros for key, micros in batch.amounts.items() if micros}
        portfolios = set(map(records.portfolio_of, amounts)) - self._portfolios
        market = batch.market or self.head.market
        head = Head(
            commits=self.head.commits + 1,
            offset=batch.next_offset,
            dead_letters=self.head.dead_letters + len(batch.dead_letters),
            priced_trades=self.head.priced_trades + batch.new_priced_trades,
            priced_at=self.head.priced_at if batch.priced_at is None else batch.priced_at,
            due=self.head.due if batch.due is None else batch.due,
            repairs=self.head.repairs,
            mark=records.mark_of(self._epoch),
            follows=self.head.mark,
            market_commits=market.commits,
            market_mark=market.mark,
        )
        forwarded = {f"{FORWARDED}{source}": offset for source, offset in batch.forwarded.items()}
        lines = records.pack(amounts)
        change = {
            "quotes": LINE_END.join(map(records.pack_quote, batch.quotes)),
            "moved": LINE_END.join(batch.moved),
            "trades": LINE_END.join(batch.trades),
            "booked": LINE_END.join(batch.booked),
        }
        size = len(lines) + sum(map(len, change.values())) + _CHANGE_HEAD_BYTES
        commit = {
            "epoch": self._epoch,
            "number": str(head.commits),
            "keep_from": str(self._keep_from(head.commits, size)),
            "taken_as_new": list(batch.taken_as_new),
            "change": _flat(head._asdict() | change),
            "head": _flat(head._asdict() | forwarded),
            "trades": _flat({name: trade.pack() for name, trade in batch.trades.items()}),
            "portfolios": _flat(dict.fromkeys(portfolios, "")),
            "quotes": _flat({quote.key: records.pack_quote(quote) for quote in batch.quotes}),
            "moved": _flat(dict.fromkeys(batch.moved, head.offset)),
            "dead_letters": [_flat(_letter_fields(letter)) for letter in batch.dead_letters],
        }
        async with redis_call():
            answer = await self._commit(self.shard.keys, [json.dumps(commit), lines])
        if isinstance(answer, str):
            raise NotNew if answer == "not new" else self._fenced()
        self.head, self._nets = head, answer
        self._kept.append((head.commits, size))
        self._kept_bytes += size
        self.forwarded |= batch.forwarded
        self._portfolios |= portfolios

    def _fenced(self) -> Fenced:
        return Fenced(f"Another writer has taken over {self.shard.name}.")

    def _keep_from(self, number: int, size: int) -> int:
        """The first change to keep, beside a new one of this number and size."""
        most = max(CHANGE_BYTES_KEPT, CHANGE_BYTES_A_NET * self._nets)
        while self._kept and self._kept_bytes + size > most:
            self._kept_bytes -= self._kept.popleft()[1]
        return self._kept[0][0] if self._kept else number


def _flat(fields: Mapping[str, object]) -> list[str]:
    return list(chain.from_iterable(zip(fields, map(str, fields.values()), strict=True)))


def _letter_fields(letter: DeadLetter) -> dict[str, object]:
    raw = {"event": letter.event, "key": letter.key}
    return letter._asdict() | {name: b64encode(value).decode() for name, value in raw.items()}
