"""Where each risk factor goes, and what a unit of it is worth there."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

from frtb_capital.errors import BadInput
from frtb_capital.factors import RiskFactor
from frtb_capital.fx import FxRate, conversions
from frtb_capital.matrix import FIXED_POINT, Cell
from frtb_capital.method import ChargeKey, Method, Placement
from frtb_capital.standalone import Standalone, joined

_SPOTS_KEPT = 20_000


class Bucket(NamedTuple):
    charge: ChargeKey
    name: str


def placement_of(factor: RiskFactor, method: Method) -> Placement:
    """It is the same in every book."""
    known = joined(factor)
    return method.models[known.risk_class, known.measure].place(known)


class Spot(NamedTuple):
    """A risk factor's cell, and what a unit of it is worth there."""

    bucket: Bucket
    cell: Cell
    placement: Placement
    multiplier: int | None  # None while its currency has no rate


@dataclass(slots=True)
class Holding:
    """A risk factor: where it goes, and its net in each portfolio."""

    spot: Spot
    nets: dict[str, int]


class Placer:
    """It never changes: new exchange rates or a new day give a new one."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self.standalone = Standalone(method.rules.transfers.alone)
        self.worth = conversions((), method.currency)
        self._rates: dict[str, FxRate] = {}
        self._placed = lru_cache(maxsize=65_536)(self._place)
        self._spots: dict[RiskFactor, Spot] = {}
        self._scales: dict[str, float] = {}  # by end date

    def _later(self) -> Self:
        later = copy(self)
        later._spots, later._scales = {}, {}
        return later

    def with_rates(self, rates: Iterable[FxRate]) -> Self:
        later = self._later()
        later._rates = self._rates | {rate.pair: rate for rate in rates}
        later.worth = conversions(later._rates.values(), self.method.currency)
        return self if later._rates == self._rates else later

    def using(self, method: Method) -> Self:
        return type(self)(method).with_rates(self._rates.values())

    def on(self, as_of: date) -> Self:
        later = self._later()
        later.method = self.method.on(as_of)
        return later

    def spot(self, factor: RiskFactor) -> Spot:
        bucket, placement = self.place(factor)
        slot, slots, _, label, row_weight = placement
        cell = Cell((factor.name, label), slot, slots, row_weight)
        return Spot(bucket, cell, placement, self.multiplier(factor, placement))

    def usual_spot(self, factor: RiskFactor) -> Spot:
        """The same, remembered for the factors that orders keep coming back to."""
        if (spot := self._spots.get(factor)) is None:
            if len(self._spots) == _SPOTS_KEPT:
                self._spots.clear()
            spot = self._spots[factor] = self.spot(factor)
        return spot

    def place(self, factor: RiskFactor) -> tuple[Bucket, Placement]:
        risk_class, measure, bucket, _, point, basis, quality, _, _ = factor
        try:
            return self._placed((risk_class, measure, bucket, "", point, basis, quality))
        except (KeyError, ValueError):
            raise BadInput(f"The rule set has no place for the risk factor {factor}.") from None

    def multiplier(self, factor: RiskFactor, placement: Placement) -> int | None:
        """In fixed point. None while the factor's currency has no rate."""
        if (worth := self.worth.get(factor.currency)) is None:
            return None
        if (scale := self._scales.get(factor.end_date)) is None:
            scale = self._scales[factor.end_date] = self.method.maturity_scale(factor.end_date)
        return int(placement.weight * worth * scale * FIXED_POINT)

    def _place(self, fields: tuple[str, ...]) -> tuple[Bucket, Placement]:
        factor = RiskFactor(*fields)
        bucket = Bucket((factor.risk_class, factor.measure), factor.bucket)
        return bucket, placement_of(factor, self.method)
