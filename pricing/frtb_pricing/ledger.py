"""The amounts that a call to `price` gathers, and what it returns."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from frtb_capital import RiskFactor
from frtb_capital.amounts import AMOUNT_MAX, MICROS
from frtb_pricing.arrays import Floats, Ints

NOT_FINITE = "a finite result (the market data cannot price these terms)"


class Priced(NamedTuple):
    """`instrument`, `factor` and `micros` are the columns of one table."""

    instrument: Ints  # into the instruments given
    factor: Ints  # into `factors`
    micros: Floats  # whole millionths, none of them zero
    factors: list[RiskFactor]
    needs: list[frozenset[str]]  # for each instrument, the datums that decide its result
    missing: list[tuple[str, ...]]  # for each instrument; if any, it has no amounts
    values: dict[str, Floats]  # by currency: the part of each instrument's value that is in it


class Ledger:
    """Risk factors are numbered without a currency, which each amount brings with it."""

    def __init__(self, size: int) -> None:
        self.needs: list[frozenset[str]] = [frozenset()] * size
        self.missing: list[tuple[str, ...]] = [()] * size
        self._size = size
        self._numbers: dict[RiskFactor, int] = {}
        self._factors: list[RiskFactor] = []
        self._values: dict[str, Floats] = {}
        self._entries: dict[str, list[tuple[Ints, Ints, Floats]]] = {}

    def number(self, factor: RiskFactor) -> int:
        number = self._numbers.setdefault(factor, len(self._factors))
        if number == len(self._factors):
            self._factors.append(factor)
        return number

    def numbers(self, factor: RiskFactor, points: Iterable[str]) -> list[int]:
        head, tail = factor[:4], factor[5:]
        return [self.number(RiskFactor(*head, point, *tail)) for point in points]

    def dated(self, factors: Ints, days: Ints) -> Ints:
        """The same factors, with end dates."""
        span = date.max.toordinal() + 1
        pairs, which = np.unique(factors * span + days, return_inverse=True)
        numbers = [
            self.number(RiskFactor(*self._factors[factor][:7], date.fromordinal(day).isoformat()))
            for factor, day in (divmod(pair, span) for pair in pairs.tolist())
        ]
        return np.array(numbers)[which].reshape(factors.shape)

    def add_value(self, instruments: Ints, values: Floats, currency: str) -> None:
        if currency not in self._values:
            self._values[currency] = np.zeros(self._size)
        self._values[currency][instruments] = values

    def add(self, instruments: Ints, factors: Ints, amounts: Floats, currency: str) -> None:
        """`amounts` has a column for each instrument, and `factors` is spread to match it."""
        micros = np.rint(amounts * MICROS)
        kept = micros != 0
        owners, factors = (np.broadcast_to(each, kept.shape) for each in (instruments, factors))
        self._entries.setdefault(currency, []).append((owners[kept], factors[kept], micros[kept]))

    def close(self) -> Priced:
        entries = {
            currency: [np.concatenate(column) for column in zip(*each, strict=True)]
            for currency, each in self._entries.items()
        }
        for instruments, _, micros in entries.values():
            for broken in set(instruments[~(np.abs(micros) < AMOUNT_MAX * MICROS)].tolist()):
                self.missing[broken] = self.missing[broken] or (NOT_FINITE,)
        priced = np.array([not lacks for lacks in self.missing], dtype=bool)
        for values in self._values.values():
            values[~priced] = 0.0

        factors: list[RiskFactor] = []
        table = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        for currency, (instruments, numbers, micros) in entries.items():
            kept = priced[instruments]
            renumbered = self._in_currency(numbers[kept], currency, factors)
            table.append((instruments[kept], renumbered, micros[kept]))
        instrument, factor, micros = (np.concatenate(each) for each in zip(*table, strict=True))
        return Priced(instrument, factor, micros, factors, self.needs, self.missing, self._values)

    def _in_currency(self, numbers: Ints, currency: str, factors: list[RiskFactor]) -> Ints:
        """Append the factors that are used to `factors`, and give their places there."""
        used = np.zeros(len(self._factors), dtype=bool)
        used[numbers] = True
        places: Ints = np.cumsum(used) + (len(factors) - 1)
        found: Sequence[int] = np.flatnonzero(used).tolist()
        factors += [RiskFactor(*self._factors[number][:8], currency) for number in found]
        return places[numbers]
