"""A leg's periods, as booking resolved them."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from frtb_pricing.arrays import Floats


@dataclass(frozen=True, slots=True)
class Schedule:
    """Days are ordinals. All but the first are held as small differences, which pack well."""

    start: int
    lengths: tuple[int, ...]
    counts: tuple[float, ...]  # a period accrues its count over `year`
    year: int
    payment_lags: tuple[int, ...] = ()  # from each period's end; none if all are zero
    fixing_leads: tuple[int, ...] = ()  # to each period's start; likewise
    holiday_gaps: tuple[int, ...] = ()  # of an overnight index: the weekdays without a fixing

    # A row for each period: start, end, payment, fixing and accrual.
    periods: Floats = field(init=False, repr=False, compare=False)
    last_payment: int = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        periods = np.empty((len(self.lengths), 5))
        start, end, payment, fixing, accrual = periods.T
        dates = list(accumulate(self.lengths, initial=self.start))
        start[:], end[:] = dates[:-1], dates[1:]
        payment[:] = end + (self.payment_lags or 0)
        fixing[:] = start - (self.fixing_leads or 0)
        accrual[:] = np.divide(self.counts, self.year)
        object.__setattr__(self, "periods", periods)
        object.__setattr__(self, "last_payment", int(payment[-1]))

    def holidays(self) -> list[int]:
        return list(accumulate(self.holiday_gaps, initial=self.start))[1:]

    def pack(self) -> list[Any]:
        lags = self.payment_lags, self.fixing_leads, self.holiday_gaps
        return [self.start, self.lengths, self.counts, self.year, *lags]


_shared = lru_cache(maxsize=16_384)(Schedule)


def unpack_schedule(packed: list[Any]) -> Schedule:
    fields: list[Any] = [tuple(each) if isinstance(each, list) else each for each in packed]
    return _shared(*fields)
