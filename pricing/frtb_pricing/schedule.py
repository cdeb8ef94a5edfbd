"""A leg's periods, as booking resolved them."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, repeat
from operator import add, sub
from struct import Struct
from typing import Any

import numpy as np

PERIOD = np.dtype(
    [("start", "i4"), ("end", "i4"), ("payment", "i4"), ("fixing", "i4"), ("accrual", "f8")]
)
_PERIOD = Struct("=4id")


@dataclass(frozen=True, slots=True)
class Schedule:
    """Days are ordinals. All but the first are held as small differences, which pack well."""

    start: int
    lengths: tuple[int, ...]
    counts: tuple[float, ...]  # a period accrues its count, or else its length, over `year`
    year: int
    payment_lags: tuple[int, ...] = ()  # from each period's end; none if all are zero
    fixing_leads: tuple[int, ...] = ()  # to each period's start; likewise
    holiday_gaps: tuple[int, ...] = ()  # of an overnight index: the weekdays without a fixing

    # A `PERIOD` after another. Thousands of byte strings join faster than thousands of arrays.
    table: bytes = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        days = list(accumulate(self.lengths, initial=self.start))
        payments = map(add, days[1:], self.payment_lags or repeat(0))
        fixings = map(sub, days, self.fixing_leads or repeat(0))
        accruals = [count / self.year for count in self.counts or self.lengths]
        table = b"".join(map(_PERIOD.pack, days, days[1:], payments, fixings, accruals))
        object.__setattr__(self, "table", table)

    def periods(self) -> list[tuple[int, int, int, int, float]]:
        return list(_PERIOD.iter_unpack(self.table))

    @property
    def last_payment(self) -> int:
        return self.start + sum(self.lengths) + sum(self.payment_lags[-1:])

    def holidays(self) -> list[int]:
        return list(accumulate(self.holiday_gaps, initial=self.start))[1:]

    def pack(self) -> list[Any]:
        lags = self.payment_lags, self.fixing_leads, self.holiday_gaps
        return [self.start, self.lengths, self.counts, self.year, *lags]


_shared = lru_cache(maxsize=16_384)(Schedule)


def unpack_schedule(packed: list[Any]) -> Schedule:
    fields: list[Any] = [tuple(each) if isinstance(each, list) else each for each in packed]
    return _shared(*fields)
