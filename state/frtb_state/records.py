"""The stored format.

Amounts are lines of text: a net's key, then its millionths. Text holds integers of any size, a
key is compared without being parsed, and a whole book can be read as one table.
"""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple
from zlib import crc32

from frtb_capital import Contribution, RiskFactor
from frtb_capital.factors import SKIPPED_COUNT
from frtb_pricing import Quote

FORMAT_VERSION = 2  # version 1 is the same, without the trades' checksums

# No name can hold these two: see `frtb_capital.portfolio.check_name`.
FIELD_END, LINE_END = "\x1f", "\x1e"

Amounts = dict[str, int]  # by net key

_SEAL_END = "#"
_BROKEN_SEAL = "-" * 16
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
        yield Contribution(portfolio, _factor(factor), micros)


@lru_cache(maxsize=2**16)
def _factor(text: str) -> RiskFactor:
    return RiskFactor._make(text.split(FIELD_END))


def pack(amounts: Amounts) -> str:
    return "".join([f"{key}{FIELD_END}{micros}{LINE_END}" for key, micros in amounts.items()])


def pack_contributions(each: Iterable[Contribution]) -> str:
    """As `pack`, without making the keys first."""
    join = FIELD_END.join
    return "".join([f"{at}{FIELD_END}{join(f)}{FIELD_END}{n}{LINE_END}" for at, f, n in each])


def unpack(text: str) -> Amounts:
    lines = [line.rpartition(FIELD_END) for line in text.split(LINE_END)[:-1]]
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
        return self.legs or {k: n for k, n in self.amounts.items() if not k.endswith(SKIP_MARK)}

    def pack(self) -> str:
        header = [f"{self.version} {self.overwritten:d} {self.skipped_version}"]
        if self.legs:
            header += [_pack_needs(self.needs), *chain.from_iterable(self.legs)]
        terms, amounts = FIELD_END.join(header), pack(self.amounts)
        seal = _BROKEN_SEAL if self.damaged else _seal(terms, amounts)
        return f"{seal}{_SEAL_END}{terms}{LINE_END}{amounts}"

    def has_checksum_of(self, packed_trade: str) -> bool:
        return _parts(self.pack())[0] == _parts(packed_trade)[0]

    @classmethod
    def unpack(cls, text: str, with_amounts: bool = True) -> "StoredTrade":
        seal, terms, amounts = _parts(text)
        numbers, *priced = terms.split(FIELD_END)
        # An instrument's amounts are derived, and the next pricing replaces them.
        due = _seal(terms, "")[:8] if priced else _seal(terms, amounts)
        version, overwritten, skipped_version = map(int, numbers.split())
        return cls(
            version,
            unpack(amounts) if with_amounts else {},
            bool(overwritten),
            skipped_version,
            tuple(map(Leg, priced[1::2], priced[2::2])),
            _unpack_needs(priced[0]) if priced else frozenset(),
            damaged=seal is not None and not seal.startswith(due),
        )


def is_intact(packed_trade: str) -> bool:
    seal, terms, amounts = _parts(packed_trade)
    return seal is None or seal == _seal(terms, amounts)


def packed_amounts(packed_trade: str) -> str:
    return packed_trade.partition(LINE_END)[2]


def _parts(packed_trade: str) -> tuple[str | None, str, str]:
    header, _, amounts = packed_trade.partition(LINE_END)
    if _UNSEALED.match(packed_trade):
        return None, header, amounts
    seal, _, terms = header.partition(_SEAL_END)
    return seal, terms, amounts


def _seal(terms: str, amounts: str) -> str:
    return f"{crc32(terms.encode()):08x}{crc32(amounts.encode()):08x}"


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
