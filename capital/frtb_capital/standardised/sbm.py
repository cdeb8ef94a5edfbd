"""Delta and vega (MAR21.4), and curvature (MAR21.5), for any risk class."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from operator import add
from struct import Struct

import numpy as np

from frtb_capital.factors import UP, RiskFactor
from frtb_capital.method import Exposures, Floats, Placement
from frtb_capital.results import BucketCapital, ByScenario, Charge
from frtb_capital.rules.schema import Scenarios
from frtb_capital.standardised.correlation import WithinBucket, floored_roots, in_scenarios

# A bucket, and its six figures again as bytes, from which an array is quickest to make.
Summary = tuple[BucketCapital, bytes]

_SIX_FLOATS = Struct("6d")


def _summary(bucket: str, k: ByScenario, s: ByScenario) -> Summary:
    return BucketCapital(bucket, k, s), _SIX_FLOATS.pack(*k, *s)


@dataclass(frozen=True)
class RiskClass:
    """What a class's three measures have in common."""

    name: str
    scenarios: Scenarios
    gamma: Callable[[str, str], float]
    rho_name: Callable[[str], float | None]  # None in an "other sector" bucket
    outside_root: frozenset[str] = frozenset()  # added after the root is taken (MAR21.71)


class _AcrossBuckets(ABC):
    """The step from K_b and S_b to a charge. Subclasses give the sum under the root."""

    def __init__(self, risk_class: RiskClass, measure: str, gamma_power: int) -> None:
        self._class = risk_class
        self._measure = measure
        self._gamma_power = gamma_power
        self._gammas = lru_cache(maxsize=1024)(self._gammas_between)

    def _gammas_between(self, buckets: tuple[str, ...]) -> Floats:
        gamma = [[self._class.gamma(b, c) if b != c else 0.0 for c in buckets] for b in buckets]
        return in_scenarios(np.array(gamma) ** self._gamma_power, self._class.scenarios)

    @abstractmethod
    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats: ...

    def aggregate(self, buckets: Mapping[str, Summary]) -> Charge:
        breakdown, packed = zip(*buckets.values(), strict=True)
        capital, floored = breakdown[0].capital, False
        if len(buckets) > 1:
            figures = np.frombuffer(b"".join(packed)).reshape(-1, 6).T
            k, s, outside = figures[:3], figures[3:], []
            if self._class.outside_root:
                inside = np.array([name not in self._class.outside_root for name in buckets])
                k, s, outside = k * inside, s * inside, k[:, ~inside].sum(axis=1).tolist()
            squares = self._under_root(k, s, self._gammas(tuple(buckets)))
            # Some gamma matrices are not positive semi-definite, so the sum can stay negative.
            capital, floored = floored_roots(squares), min(squares.tolist()) < 0
            if outside:
                capital = ByScenario(*map(add, capital, outside))
        return Charge(self._class.name, self._measure, capital, breakdown, floored)


class DeltaOrVega(_AcrossBuckets):
    def __init__(
        self,
        risk_class: RiskClass,
        measure: str,
        place: Callable[[RiskFactor], Placement],
        within: Callable[[str], WithinBucket],
    ) -> None:
        super().__init__(risk_class, measure, gamma_power=1)
        self._place = place
        self._within = lru_cache(maxsize=1024)(within)

    def place(self, factor: RiskFactor) -> Placement:
        return self._place(factor)

    def summarise(self, bucket: str, exposures: Exposures) -> Summary:
        totals = np.add.reduce(exposures.amounts, axis=1, keepdims=True)
        net = ByScenario.flat(sum(totals.ravel().tolist()))
        return _summary(bucket, self._within(bucket)(exposures, totals), net)

    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats:
        own = np.vecdot(k, k)
        squares: Floats = own + _across(s, gamma, s)  # MAR21.4(5)(a)
        if min(squares.tolist()) < 0:
            capped = np.clip(s, -k, k)  # MAR21.4(5)(b)
            squares = np.where(squares < 0, own + _across(capped, gamma, capped), squares)
        return squares


class Curvature(_AcrossBuckets):
    """Correlations are squared first, and meet the scenario after (MAR21.100-21.101)."""

    def __init__(self, risk_class: RiskClass) -> None:
        super().__init__(risk_class, "CURVATURE", gamma_power=2)
        self._rho = lru_cache(maxsize=1024)(self._rho_within)

    def _rho_within(self, bucket: str) -> list[float] | None:
        rho = self._class.rho_name(bucket)
        return None if rho is None else in_scenarios(rho**2, self._class.scenarios).tolist()

    def place(self, factor: RiskFactor) -> Placement:
        self._rho(factor.bucket)  # an unknown bucket fails here, not at the next figure
        return Placement(slot=0 if factor.point == UP else 1, slots=2, weight=1.0)

    def summarise(self, bucket: str, exposures: Exposures) -> Summary:
        losses = np.maximum(exposures.amounts, 0.0)
        gains = np.minimum(exposures.amounts, 0.0)
        sums = losses.sum(axis=1), gains.sum(axis=1), np.vecdot(losses, losses)
        up, down = (self._one_way(bucket, *way) for way in np.array(sums).T.tolist())
        # The larger K_b binds, and on a tie the larger sum (MAR21.5(3)).
        capital, net = zip(*map(max, down, up), strict=True)
        return _summary(bucket, ByScenario(*capital), ByScenario(*net))

    def _one_way(
        self, bucket: str, loss: float, gain: float, loss_squares: float
    ) -> list[tuple[float, float]]:
        """K_b and S_b in each scenario, for one direction of the shock."""
        rhos = self._rho(bucket)
        if rhos is None:
            return [(loss, loss + gain)] * 3  # MAR21.56(2)
        pairs = loss * loss - loss_squares + 2 * loss * gain  # psi leaves out pairs of gains
        return [(sqrt(max(0.0, loss_squares + rho * pairs)), loss + gain) for rho in rhos]

    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats:
        losses, gains = np.maximum(s, 0.0), np.minimum(s, 0.0)
        return np.asarray(np.vecdot(k, k) + _across(losses, gamma, losses + 2 * gains))  # 21.5(4)


def _across(left: Floats, gamma: Floats, right: Floats) -> Floats:
    """In each scenario, the sum over b and c of gamma_bc left_b right_c."""
    sums: Floats = np.vecdot(left, np.matvec(gamma, right))
    return sums
