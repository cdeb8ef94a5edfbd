"""The periods that are still to be paid, for all the trades of a batch, end to end."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from frtb_pricing.arrays import Floats
from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped, revalue
from frtb_pricing.schedule import PERIOD, Schedule

T = TypeVar("T", bound=np.generic)


class Flows:
    """Days count from today. A payment that falls today has been made."""

    def __init__(self, batch: Batch, leg: str) -> None:
        self.schedules: Sequence[Schedule] = batch.column(leg)
        tables = [schedule.table for schedule in self.schedules]
        periods = np.frombuffer(b"".join(tables), PERIOD)
        counts = np.array(list(map(len, tables))) // PERIOD.itemsize
        unpaid = np.flatnonzero(periods["payment"] > batch.today)
        self.start, self.end, self.payment, self.fixing = (
            np.subtract(periods[day][unpaid], batch.today, dtype=np.int64)
            for day in ("start", "end", "payment", "fixing")
        )
        self.accrual: Floats = periods["accrual"][unpaid]
        self.trade = np.repeat(np.arange(batch.size), counts)[unpaid]
        # A live trade has a period left, so none of these runs is empty.
        self._first = np.searchsorted(self.trade, np.arange(batch.size))
        self.is_last = np.append(self.trade[1:] != self.trade[:-1], True)

    def each(self, per_trade: NDArray[T]) -> NDArray[T]:
        """A trade's figure, for each of its periods."""
        return per_trade.take(self.trade, axis=-1)

    def sum(self, amounts: Floats) -> Floats:
        """Each trade's own, in an order that its neighbours do not change."""
        return np.add.reduceat(amounts, self._first, axis=-1)

    def total(self, amounts: Bumped) -> Bumped:
        return revalue(self.sum, amounts)
