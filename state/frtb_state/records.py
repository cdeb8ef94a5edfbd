"""The stored format.

Amounts are lines of text: a net's key, then its millionths. Text holds integers of any size, a
key is compared without being parsed, and a whole book can be read as one table.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from frtb_capital import Contribution, FxRate, RiskFactor

FORMAT_VERSION = 1

# No name can hold these two: see `frtb_capital.portfolio.check_name`.
FIELD_END, LINE_END = "\x1f", "\x1e"

Amounts = dict[str, int]  # by net key


def net_key(portfolio: str, factor: RiskFactor) -> str:
    return portfolio + FIELD_END + FIELD_END.join(factor)


def portfolio_of(key: str) -> str:
    return key.partition(FIELD_END)[0]


def contributions(amounts: Iterable[tuple[str, int]]) -> Iterator[Contribution]:
    for key, micros in amounts:
        portfolio, *factor = key.split(FIELD_END)
        yield Contribution(portfolio, RiskFactor._make(factor), micros)


def pack(amounts: Amounts) -> str:
    return "".join([f"{key}{FIELD_END}{micros}{LINE_END}" for key, micros in amounts.items()])


def unpack(text: str) -> Amounts:
    lines = [line.rpartition(FIELD_END) for line in text.split(LINE_END)[:-1]]
    return {key: int(micros) for key, _, micros in lines}


def pack_rate(rate: FxRate) -> str:
    return f"{rate.base} {rate.quote} {rate.rate!r}"


def unpack_rate(text: str) -> FxRate:
    base, quote, rate = text.split()
    return FxRate(base, quote, float(rate))


class StoredTrade(NamedTuple):
    """A cancelled trade stays, with no amounts, so that a late event cannot bring it back."""

    version: int
    amounts: Amounts
    overwritten: bool = False  # by an event without a version, since this version was booked
    skipped_version: int = 0  # the highest that was refused or skipped

    def pack(self) -> str:
        header = f"{self.version} {self.overwritten:d} {self.skipped_version}"
        return header + LINE_END + pack(self.amounts)

    @classmethod
    def unpack(cls, text: str) -> "StoredTrade":
        header, _, amounts = text.partition(LINE_END)
        version, overwritten, skipped_version = map(int, header.split())
        return cls(version, unpack(amounts), bool(overwritten), skipped_version)


class Head(NamedTuple):
    """How far a shard has come."""

    commits: int = 0
    offset: int = 0  # of the next event to process
    dead_letters: int = 0


class Change(NamedTuple):
    """What one commit did."""

    head: Head
    amounts: Amounts  # added to the nets
    rates: list[FxRate]


class DeadLetter(NamedTuple):
    offset: int
    reason: str
    event: bytes
