"""What pricing has worked out from a market, kept until a datum that it read changes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from frtb_capital import RiskFactor, RuleSet


class Memo:
    """It holds for one rule set and one day."""

    def __init__(self, rules: RuleSet, today: int) -> None:
        self.rules = rules
        self.today = today
        self.labels: list[tuple[str, ...]] = []  # by number: a factor less its date and currency
        self.found: dict[Hashable, Any] = {}
        self._numbers: dict[tuple[RiskFactor, tuple[str, ...]], list[int]] = {}
        self._readers: dict[str, set[Hashable]] = defaultdict(set)

    def numbers(self, factor: RiskFactor, points: tuple[str, ...]) -> list[int]:
        """The factor's number at each point. Arrays hold these in place of risk factors."""
        if (numbers := self._numbers.get((factor, points))) is None:
            first = len(self.labels)
            numbers = self._numbers[factor, points] = [*range(first, first + len(points))]
            risk_class, measure, bucket, name, _, basis, quality, _, _ = factor
            self.labels += [(risk_class, measure, bucket, name, p, basis, quality) for p in points]
        return numbers

    def keep(self, key: Hashable, result: Any, datums: Iterable[str]) -> None:
        self.found[key] = result
        for datum in datums:
            self._readers[datum].add(key)

    def forget(self, datums: Iterable[str]) -> None:
        for datum in datums:
            for key in self._readers.pop(datum, ()):
                self.found.pop(key, None)
