"""Trades of one kind that are valued together."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from frtb_capital import RiskFactor, RuleSet
from frtb_pricing.arrays import Flags, Floats, Ints
from frtb_pricing.ledger import Ledger
from frtb_pricing.market import Market
from frtb_pricing.reader import Reader

T = TypeVar("T")


class Found(NamedTuple, Generic[T]):
    """The distinct results of a look-up, and which of them is each trade's."""

    results: list[T]
    which: Ints

    def gather(self, pick: Callable[[T], Any]) -> Any:
        """An array whose last axis runs over the trades."""
        return np.array([pick(result) for result in self.results]).T.take(self.which, axis=-1)


class Run:
    """What the batches of one call to `price` share."""

    def __init__(self, market: Market, rules: RuleSet, size: int) -> None:
        self.market = market
        self.rules = rules
        self.ledger = Ledger(size)
        self._found: dict[Hashable, tuple[Any, Reader]] = {}

    def look_up(self, find: Callable[..., T], key: tuple[Any, ...]) -> tuple[T, Reader]:
        if (found := self._found.get((find, key))) is None:
            data = Reader(self.market, self.rules)
            found = self._found[find, key] = find(data, self.ledger, *key), data
        return found


class Batch:
    """What a trade reads must not depend on its neighbours. So `data` serves only reads that
    follow from the shared terms, and all others go through `look_up`.
    """

    def __init__(
        self, run: Run, positions: Ints, terms: Sequence[Mapping[str, Any]], optionality: bool
    ) -> None:
        self.rules = run.rules
        self.ledger = run.ledger
        self.today = run.market.as_of.toordinal()
        self.data = Reader(run.market, run.rules)
        self.positions = positions  # among the instruments of the run
        self.size = len(terms)
        self.optionality = optionality
        self.shared = terms[0]
        self.currency: str = self.shared["currency"]
        self._run = run
        self._terms = terms
        self._once: dict[Hashable, Any] = {}
        self._reads: list[Found[Reader]] = []
        self._faults: dict[int, set[str]] = defaultdict(set)

    def column(self, term: str) -> list[Any]:
        return list(map(itemgetter(term), self._terms))

    def numbers(self, term: str) -> Floats:
        return np.array(self.column(term), dtype=np.float64)

    def days(self, term: str) -> Ints:
        """Counted from today."""
        return np.array(self.column(term), dtype=np.int64) - self.today

    def once(self, make: Callable[..., T], *key: Hashable) -> T:
        """`make(self, *key)`, made once: a shock must be one object wherever it is met."""
        if (make, key) not in self._once:
            self._once[make, key] = make(self, *key)
        made: T = self._once[make, key]
        return made

    def look_up(self, find: Callable[..., T], *columns: Iterable[Hashable]) -> Found[T]:
        """`find(reader, ledger, *cells)` for each trade, called once for each distinct row."""
        places: dict[tuple[Hashable, ...], int] = {}
        which = np.array([places.setdefault(k, len(places)) for k in zip(*columns, strict=True)])
        found = [self._run.look_up(find, key) for key in places]
        self._reads.append(Found([data for _, data in found], which))
        return Found([result for result, _ in found], which)

    def factors(self, factor: RiskFactor, points: Iterable[str] = ("",)) -> Ints:
        """A row for each point, and one column for all the trades."""
        return np.array(self.ledger.numbers(factor, points))[:, None]

    def refuse(self, trades: Flags, lack: str) -> None:
        for trade in np.flatnonzero(trades).tolist():
            self._faults[trade].add(lack)

    def add(self, factors: Ints, amounts: Floats, currency: str) -> None:
        self.ledger.add(self.positions, factors, amounts, currency)

    def close(self) -> None:
        """Write down what each trade needs and lacks."""
        known: dict[tuple[int, ...], tuple[frozenset[str], tuple[str, ...]]] = {}
        common = frozenset(self.data.needs)
        needs, missing = self.ledger.needs, self.ledger.missing
        rows = zip(self.positions.tolist(), *(r.which.tolist() for r in self._reads), strict=True)
        for row in rows:
            if (found := known.get(key := row[1:])) is None:
                own = [reads.results[which] for reads, which in zip(self._reads, key, strict=True)]
                lacks = self.data.missing.union(*[data.missing for data in own])
                found = known[key] = common.union(*[d.needs for d in own]), tuple(sorted(lacks))
            needs[row[0]], missing[row[0]] = found
        for trade, faults in self._faults.items():
            position = self.positions[trade]
            missing[position] = tuple(sorted(faults.union(missing[position])))
