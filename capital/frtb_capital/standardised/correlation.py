"""The correlation scenarios, and K_b of MAR21.4(4) in time linear in the number of names.

Two factors' correlation depends only on their slots and on whether they share a name. So the
products of all pairs are first summed per pair of slots, and only then meet a correlation.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from frtb_capital.arithmetic import Floats, flat, grouped, products, root
from frtb_capital.method import Exposures
from frtb_capital.rules.schema import Scenarios


def in_scenarios(rho: Floats | float, rules: Scenarios) -> Floats:
    """Low, medium and high along a new first axis (MAR21.6). Not linear: pass a finished rho."""
    low = np.maximum(rules.low_slope * rho + rules.low_intercept, rules.low_multiplier * rho)
    high = np.minimum(rules.high_multiplier * rho, rules.high_cap)
    return np.array([low, rho, high])


def decay(alpha: float, tenors: Sequence[float]) -> Floats:
    """exp(-alpha |T - U| / min(T, U)) for each pair of tenors (MAR21.46, MAR21.93)."""
    years = np.array(tenors, dtype=float)
    distance = np.abs(np.subtract.outer(years, years)) / np.minimum.outer(years, years)
    return np.asarray(np.exp(-alpha * distance))


def unless_equal(rho: float, size: int) -> Floats:
    """1 on the diagonal, and rho elsewhere."""
    return np.where(np.eye(size, dtype=bool), 1.0, rho)


class WithinBucket(ABC):
    adds_up = True

    @abstractmethod
    def sums(self, exposures: Exposures) -> Floats: ...

    @abstractmethod
    def figures(self, sums: Floats) -> Floats:
        """K_b in each scenario, and then S_b in each."""


class ByName(WithinBucket):
    """Each row is one name."""

    def __init__(self, same_name: Floats, other_name: Floats, scenarios: Scenarios) -> None:
        self._slots = len(same_name)
        self.same, self.other = (_by_pair(rho, scenarios) for rho in (same_name, other_name))

    def sums(self, exposures: Exposures) -> Floats:
        return np.concatenate([exposures.amounts.sum(-1), products(exposures.amounts)], axis=-1)

    def figures(self, sums: Floats) -> Floats:
        totals, same = sums[..., : self._slots], sums[..., self._slots :]
        # Subtract before correlating: a lone name that is fully hedged then gives exactly 0.
        other = products(totals[..., None]) - same
        return _with_net(root(same @ self.same + other @ self.other), totals)


class ByNameAndLocation(WithinBucket):
    """Each row is one commodity at one delivery location (MAR21.83)."""

    adds_up = False  # rows that share a name or a location meet in a product

    def __init__(
        self, tenors: Floats, rho_name: float, rho_location: float, scenarios: Scenarios
    ) -> None:
        self._slots = len(tenors)
        differences = (1.0, rho_location, rho_name, rho_name * rho_location)
        self._rho = np.vstack([_by_pair(tenors * rho, scenarios) for rho in differences])

    def sums(self, exposures: Exposures) -> Floats:
        rows = exposures.rows or [("", "")]
        weighted = exposures.amounts[..., : len(rows)]
        names, locations = zip(*rows, strict=True)
        totals, both = weighted.sum(-1), products(weighted)
        name_only = products(grouped(weighted, names)) - both
        location_only = products(grouped(weighted, locations)) - both
        neither = products(totals[..., None]) - both - name_only - location_only
        return np.concatenate([totals, both, name_only, location_only, neither], axis=-1)

    def figures(self, sums: Floats) -> Floats:
        return _with_net(root(sums[..., self._slots :] @ self._rho), sums[..., : self._slots])


class _AbsoluteSum(WithinBucket):
    """The "other sector" buckets, where nothing hedges (MAR21.56, MAR21.69, MAR21.79)."""

    def sums(self, exposures: Exposures) -> Floats:
        amounts = exposures.amounts
        return np.stack([np.abs(amounts).sum(-1).sum(-1), amounts.sum(-1).sum(-1)], axis=-1)

    def figures(self, sums: Floats) -> Floats:
        return sums[..., [0, 0, 0, 1, 1, 1]]


class _OneFactor(WithinBucket):
    def sums(self, exposures: Exposures) -> Floats:
        return exposures.amounts.sum(-1)

    def figures(self, sums: Floats) -> Floats:
        return _with_net(flat(np.abs(sums[..., 0])), sums)


absolute_sum, one_factor = _AbsoluteSum(), _OneFactor()


def _by_pair(rho: Floats, scenarios: Scenarios) -> Floats:
    """Pairs of slots by scenarios."""
    return np.ascontiguousarray(in_scenarios(rho, scenarios).reshape(3, -1).T)


def _with_net(capital: Floats, totals: Floats) -> Floats:
    return np.concatenate([capital, flat(totals.sum(-1))], axis=-1)
