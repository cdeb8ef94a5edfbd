"""The stored format.

Amounts are lines of text: a net's key, then its millionths. Text holds integers of any size, a
key is compared without being parsed, and a whole book can be read as one table.

A trade's keys repeat each other, so they are stored compressed, ahead of their millionths.
"""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import chain, repeat
from struct import Struct
from typing import NamedTuple
from zlib import crc32

from frtb_capital import Contribution, RiskFactor
from frtb_capital.factors import SKIPPED_COUNT
from frtb_pricing import Quote
from frtb_state.compression import compress, expand

# In version 2 a trade's amounts are plain lines. Version 1 also lacks the trades' checksums.
FORMAT_VERSION = 3

# No name can hold these two: see `frtb_capital.portfolio.check_name`.
FIELD_END, LINE_END = "\x1f", "\x1e"

Amounts = dict[str, int]  # by net key

_SEAL_END = "#"
_CHECKSUMS = Struct(">II").pack
_BROKEN_SEAL = "-" * 16
_COMPACT = " z"  # ends a trade's numbers, where an earlier release fails to read it
_UNSEALED = re.compile(r"\d+ [01] \d+[\x1e\x1f]")


def net_key(portfolio: str, factor: RiskFactor) -> str:
    return portfolio + FIELD_END + FIELD_END.join(factor)


SKIP_MARK = net_key("", SKIPPED_COUNT)


def key_fields(key: str) -> list[str]:
    return key.split(FIELD_END)


def portfolio_of(key: str) -> str:
    return key.partition(FIELD_END)[0]


def risk_classes(amounts: Amounts) -> Iterator[str]:
    return (key_fields(key)[1] for key in amounts)


def contributions(amounts: Iterable[tuple[str, int]]) -> Iterator[Contribution]:
    for key, micros in amounts:
        portfolio, _, factor = key.partition(FIELD_END)
        yield _contribution((portfolio, _factor(factor), micros))


# As `Contribution._make`, at a third of the cost.
_contribution = partial(tuple.__new__, Contribution)


@lru_cache(maxsize=2**17)
def _factor(text: str) -> RiskFactor:
    return RiskFactor._make(text.split(FIELD_END))


def summed(each: Iterable[Amounts]) -> Amounts:
    sums: Amounts = {}
    for amounts in each:
        earlier = {key: sums[key] + amounts[key] for key in sums.keys() & amounts.keys()}
        sums |= amounts
        sums |= earlier
    return sums


def pack(amounts: Amounts) -> str:
    return "".join([f"{key}{FIELD_END}{micros}{LINE_END}" for key, micros in amounts.items()])


def pack_contributions(each: Iterable[Contribution]) -> str:
    """As `pack`, without making the keys first."""
    join = FIELD_END.join
    return "".join([f"{at}{FIELD_END}{join(f)}{FIELD_END}{n}{LINE_END}" for at, f, n in each])


def unpack(text: str) -> Amounts:
    lines = map(str.rpartition, text.split(LINE_END)[:-1], repeat(FIELD_END))
    return {key: int(micros) for key, _, micros in lines}


def pack_quote(quote: Quote) -> str:
    return FIELD_END.join(quote)


def unpack_quote(text: str) -> Quote:
    return Quote._make(text.split(FIELD_END))


class Leg(NamedTuple):
    portfolio: str
    instrument: str  # as `Instrument.pack` writes it


class StoredTrade(NamedTuple):
    """A cancelled trade stays, with no amounts, so that a late event cannot bring it back."""

    version: int
    amounts: Amounts
    overwritten: bool = False  # by an event without a version, since this version was booked
    skipped_version: int = 0  # the highest that was refused or skipped
    legs: tuple[Leg, ...] = ()  # if it came as instruments: the amounts are priced from these
    needs: frozenset[str] = frozenset()  # the market data that the amounts depend on
    damaged: bool = False  # what its event said no longer matches its checksum

    def portfolios(self) -> set[str]:
        return {*map(portfolio_of, self.amounts), *(leg.portfolio for leg in self.legs)}

    def content(self) -> object:
        """What its last good event said. Neither a tick nor a skipped event changes this."""
        if self.legs or SKIP_MARK not in "".join(self.amounts):
            return self.legs or self.amounts
        return {key: n for key, n in self.amounts.items() if not key.endswith(SKIP_MARK)}

    def differs_from(self, old: "StoredTrade") -> bool:
        """In its content. For a new trade, the first key tells."""
        if not (old.amounts or old.legs or next(iter(self.amounts), SKIP_MARK).endswith(SKIP_MARK)):
            return True
        return self.content() != old.content()

    def pack(self) -> str:
        return self._packed(compress(LINE_END.join(self.amounts)) if self.amounts else "")

    def has_checksum_of(self, packed_trade: str) -> bool:
        seal, terms, body = _parts(packed_trade)
        if _is_compact(terms):  # with its own keys, since another zstd may compress them otherwise
            return seal == _parts(self._packed(body.partition(" ")[0]))[0]
        return seal == _seal(self._terms(""), pack(self.amounts))

    def _packed(self, keys: str) -> str:
        terms, body = self._terms(_COMPACT), " ".join([keys, *map(str, self.amounts.values())])
        seal = _BROKEN_SEAL if self.damaged else _seal(terms, body)
        return f"{seal}{_SEAL_END}{terms}{LINE_END}{body}"

    def _terms(self, form: str) -> str:
        numbers = f"{self.version} {self.overwritten:d} {self.skipped_version}{form}"
        if not self.legs:
            return numbers
        return FIELD_END.join([numbers, _pack_needs(self.needs), *chain.from_iterable(self.legs)])

    @classmethod
    def unpack(cls, text: str, with_amounts: bool = True) -> "StoredTrade":
        seal, terms, body = _parts(text)
        numbers, *priced = terms.split(FIELD_END)
        # An instrument's amounts are derived, and the next pricing replaces them.
        due = _seal(terms, "")[:8] if priced else _seal(terms, body)
        version, overwritten, skipped_version = map(int, numbers.removesuffix(_COMPACT).split())
        read = _unpack_compact if _is_compact(numbers) else unpack
        return cls(
            version,
            read(body) if with_amounts else {},
            bool(overwritten),
            skipped_version,
            tuple(map(Leg, priced[1::2], priced[2::2])),
            _unpack_needs(priced[0]) if priced else frozenset(),
            damaged=seal is not None and not seal.startswith(due),
        )


def is_intact(packed_trade: str) -> bool:
    seal, terms, body = _parts(packed_trade)
    return seal is None or seal == _seal(terms, body)


def packed_amounts(packed_trade: str) -> str:
    """As lines."""
    header, _, body = packed_trade.partition(LINE_END)
    if not (body and _is_compact(header)):
        return body
    keys, micros = _columns(body)
    return LINE_END.join(map(FIELD_END.join, zip(keys, micros, strict=True))) + LINE_END


def _is_compact(header: str) -> bool:
    return header.partition(FIELD_END)[0].endswith(_COMPACT)


def _columns(body: str) -> tuple[list[str], list[str]]:
    keys, *micros = body.split(" ")
    return expand(keys).split(LINE_END) if keys else [], micros


def _unpack_compact(body: str) -> Amounts:
    keys, micros = _columns(body)
    return dict(zip(keys, map(int, micros), strict=True))


def _parts(packed_trade: str) -> tuple[str | None, str, str]:
    header, _, body = packed_trade.partition(LINE_END)
    if _UNSEALED.match(packed_trade):
        return None, header, body
    seal, _, terms = header.partition(_SEAL_END)
    return seal, terms, body


def _seal(terms: str, body: str) -> str:
    return _CHECKSUMS(crc32(terms.encode()), crc32(body.encode())).hex()


@lru_cache(maxsize=4096)
def _pack_needs(needs: frozenset[str]) -> str:
    return json.dumps(sorted(needs), separators=(",", ":"))


@lru_cache(maxsize=4096)
def _unpack_needs(text: str) -> frozenset[str]:
    return frozenset(json.loads(text))


def has_legs(packed_trade: str) -> bool:
    return FIELD_END in packed_trade[: packed_trade.index(LINE_END)]


class Head(NamedTuple):
    """How far a shard has come."""

    commits: int = 0
    offset: int = 0  # of the next event to process
    dead_letters: int = 0
    priced_trades: int = 0  # how many came as instruments
    priced_at: int = 0  # every one of them reflects the market log up to this offset
    due: int = 0  # how many the present round of repricing has yet to reach
    repairs: int = 0  # commits that changed nets without saying by how much
    # After Redis has lost its last writes, other commits take the same numbers. These tell which.
    mark: int = 0  # of the epoch that made the last commit
    follows: int = 0  # the mark of the commit before it
    market_commits: int = 0  # the latest market at which any trade was priced
    market_mark: int = 0

    @property
    def market(self) -> "Head":
        return Head(self.market_commits, mark=self.market_mark)

    def is_priced_at(self, market: "Head") -> bool:
        """Every instrument, and none at a later market or at a lost one."""
        if self.market_commits == market.commits and self.market_mark != market.mark:
            return False
        is_ahead = self.market_commits > market.commits or self.market == LOST_MARKET
        return self.priced_at == market.offset and not is_ahead


LOST_MARKET = Head(mark=-1)  # Redis has lost quotes at which some trades were priced


def mark_of(epoch: str) -> int:
    return int(epoch[:12], 16)


class Change(NamedTuple):
    """What one commit did."""

    head: Head
    amounts: Amounts  # added to the nets
    quotes: list[Quote]
    moved: list[str]  # the market data to which the quotes gave a new value
    trades: list[str]  # the ids whose stored state it changed
    booked: list[str]  # those of them to which an event, and not a tick, gave new content


class DeadLetter(NamedTuple):
    offset: int
    reason: str
    event: bytes
    key: bytes = b""  # of its Kafka record
    made_for: str = ""  # what its sensitivities were said to be made for
