"""Delta and vega (MAR21.4), and curvature (MAR21.5), for any risk class."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from frtb_capital.arithmetic import Floats, flat, root
from frtb_capital.factors import DOWN, UP, RiskFactor
from frtb_capital.method import ChargeModel, Exposures, Placement
from frtb_capital.rules.schema import CurvatureReadings, Scenarios
from frtb_capital.standardised.correlation import WithinBucket, in_scenarios


@dataclass(frozen=True)
class RiskClass:
    """What a class's three measures have in common."""

    name: str
    scenarios: Scenarios
    gamma: Callable[[str, str], float]
    rho_name: Callable[[str], float | None]  # None in an "other sector" bucket
    outside_root: frozenset[str] = frozenset()  # added after the root is taken (MAR21.71)


class _AcrossBuckets(ChargeModel):
    """The step from K_b and S_b to a charge. Subclasses give the sum under the root."""

    def __init__(self, risk_class: RiskClass) -> None:
        self._class = risk_class
        self.gammas = lru_cache(maxsize=64)(self._gammas_between)

    def _gammas_between(self, buckets: tuple[str, ...]) -> Floats:
        gamma = [[self._class.gamma(b, c) if b != c else 0.0 for c in buckets] for b in buckets]
        scenarios = self._in_scenarios(np.array(gamma))
        return scenarios * (1 - np.eye(len(buckets)))  # a scenario need not leave 0 as 0

    def _in_scenarios(self, rho: Floats | float) -> Floats:
        return in_scenarios(rho, self._class.scenarios)

    @abstractmethod
    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats:
        """K_b and S_b are scenarios by buckets."""

    def aggregate(self, buckets: tuple[str, ...], figures: Floats) -> Floats:
        capital = root(self._squares(buckets, figures))
        if not self._class.outside_root:
            return capital
        return capital + figures[..., :3].mT @ self.outside(buckets)

    def floored(self, buckets: tuple[str, ...], figures: Floats) -> bool:
        # Some gamma matrices are not positive semi-definite, so the sum can stay negative.
        return bool((self._squares(buckets, figures) < 0).any())

    def _squares(self, buckets: tuple[str, ...], figures: Floats) -> Floats:
        inside = figures.mT
        if self._class.outside_root:
            inside = inside * (1 - self.outside(buckets))
        return self._under_root(inside[..., :3, :], inside[..., 3:, :], self.gammas(buckets))

    def outside(self, buckets: tuple[str, ...]) -> Floats:
        return np.array([name in self._class.outside_root for name in buckets], float)


class DeltaOrVega(_AcrossBuckets):
    def __init__(
        self,
        risk_class: RiskClass,
        measure: str,
        place: Callable[[RiskFactor], Placement],
        within: Callable[[str], WithinBucket],
    ) -> None:
        super().__init__(risk_class)
        self._place = place
        self.within = lru_cache(maxsize=1024)(within)

    def place(self, factor: RiskFactor) -> Placement:
        return self._place(factor)

    def sums(self, bucket: str, exposures: Exposures) -> Floats:
        return self.within(bucket).sums(exposures)

    def adds_up(self, bucket: str) -> bool:
        return self.within(bucket).adds_up

    def summarise(self, bucket: str, sums: Floats) -> Floats:
        return self.within(bucket).figures(sums)

    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats:
        squares = _sum_of_squares(k, s, gamma, s)  # MAR21.4(5)(a)
        if (negative := squares < 0).any():
            capped = np.maximum(np.minimum(s, k), -k)  # MAR21.4(5)(b)
            squares = np.where(negative, _sum_of_squares(k, capped, gamma, capped), squares)
        return squares


class Curvature(_AcrossBuckets):
    def __init__(self, risk_class: RiskClass, readings: CurvatureReadings | None = None) -> None:
        super().__init__(risk_class)
        self._readings = readings or CurvatureReadings()
        self.rho = lru_cache(maxsize=1024)(self._rho_within)

    def _rho_within(self, bucket: str) -> Floats | None:
        rho = self._class.rho_name(bucket)
        if rho is None:
            return None if self._readings.other_bucket_adds else np.zeros(3)
        return self._in_scenarios(rho)

    def _in_scenarios(self, rho: Floats | float) -> Floats:
        if self._readings.squared_first:  # MAR21.100-21.101
            return super()._in_scenarios(rho**2)
        return super()._in_scenarios(rho) ** 2

    def place(self, factor: RiskFactor) -> Placement:
        self.rho(factor.bucket)  # an unknown bucket fails here, not at the next figure
        return Placement(slot=0 if factor.point == UP else 1, slots=2, weight=1.0)

    def hedge(self, factor: RiskFactor, sign: int) -> tuple[RiskFactor, ...]:
        return factor._replace(point=UP), factor._replace(point=DOWN)  # as an option moves both

    def sums(self, bucket: str, exposures: Exposures) -> Floats:
        losses, gains = np.maximum(exposures.amounts, 0.0), np.minimum(exposures.amounts, 0.0)
        return np.concatenate([losses, gains, losses * losses], axis=-2).sum(-1)

    def summarise(self, bucket: str, sums: Floats) -> Floats:
        loss, gain, loss_squares = sums[..., 0:2], sums[..., 2:4], sums[..., 4:6]  # up, then down
        if (rho := self.rho(bucket)) is None:
            k = flat(loss)  # MAR21.56(2)
        else:
            pairs = loss * (loss + 2 * gain) - loss_squares  # psi leaves out pairs of gains
            k = root(loss_squares[..., None] + pairs[..., None] * rho)
        s = flat(loss + gain)
        k_up, k_down, s_up, s_down = k[..., 0, :], k[..., 1, :], s[..., 0, :], s[..., 1, :]
        # The larger K_b binds, and on a tie the larger sum (MAR21.5(3)).
        unless_up = np.where(k_down > k_up, s_down, np.maximum(s_up, s_down))
        net = np.where(k_up > k_down, s_up, unless_up)
        return np.concatenate([np.maximum(k_up, k_down), net], axis=-1)

    def _under_root(self, k: Floats, s: Floats, gamma: Floats) -> Floats:
        losses, gains = np.maximum(s, 0.0), np.minimum(s, 0.0)
        return _sum_of_squares(k, losses, gamma, losses + 2 * gains)  # MAR21.5(4)


def _sum_of_squares(k: Floats, left: Floats, gamma: Floats, right: Floats) -> Floats:
    """In each scenario, the sum of K_b squared, and over b and c of gamma_bc left_b right_c."""
    return (k * k + (left[..., None, :] @ gamma)[..., 0, :] * right).sum(-1)
