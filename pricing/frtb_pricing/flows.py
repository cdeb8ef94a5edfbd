"""The periods that are still to be paid, for all the trades of a batch, end to end."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from frtb_pricing.arrays import Floats
from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped, revalue
from frtb_pricing.schedule import Schedule

T = TypeVar("T", bound=np.generic)


class Flows:
    """Days count from today. A payment that falls today has been made."""

    def __init__(self, batch: Batch, leg: str) -> None:
        self.schedules: list[Schedule] = batch.column(leg)
        tables = [schedule.periods for schedule in self.schedules]
        periods = np.concatenate(tables)
        owners = np.repeat(np.arange(batch.size), list(map(len, tables)))
        unpaid = periods[:, 2] > batch.today
        columns = np.ascontiguousarray(periods[unpaid].T)
        self.start, self.end, self.payment, self.fixing = columns[:4].astype(np.int64) - batch.today
        self.accrual: Floats = columns[4]
        self.trade = owners[unpaid]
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
