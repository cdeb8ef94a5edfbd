"""The correlation scenarios, and K_b of MAR21.4(4) in time linear in the number of names.

Two factors' correlation depends only on their slots and on whether they share a name. So the
products of all pairs are first summed per pair of slots, and only then meet a correlation.
"""

from collections.abc import Sequence
from math import sqrt
from typing import Protocol

import numpy as np

from frtb_capital.method import Exposures, Floats
from frtb_capital.results import ByScenario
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


def floored_roots(squares: Floats) -> ByScenario:
    low, medium, high = squares.tolist()
    return ByScenario(sqrt(max(0.0, low)), sqrt(max(0.0, medium)), sqrt(max(0.0, high)))


class WithinBucket(Protocol):
    def __call__(self, exposures: Exposures, totals: Floats) -> ByScenario:
        """K_b. `totals` is the sum of the rows."""


class ByName:
    """Each row is one name."""

    def __init__(self, same_name: Floats, other_name: Floats, scenarios: Scenarios) -> None:
        self._same = in_scenarios(same_name, scenarios).reshape(3, -1)
        self._other = in_scenarios(other_name, scenarios).reshape(3, -1)

    def __call__(self, exposures: Exposures, totals: Floats) -> ByScenario:
        same = _products(exposures.amounts)
        # Subtract before correlating: a lone name that is fully hedged then gives exactly 0.
        other = _products(totals) - same
        return floored_roots(self._same.dot(same) + self._other.dot(other))


class ByNameAndLocation:
    """Each row is one commodity at one delivery location (MAR21.83)."""

    def __init__(
        self, tenors: Floats, rho_name: float, rho_location: float, scenarios: Scenarios
    ) -> None:
        differences = (1.0, rho_location, rho_name, rho_name * rho_location)
        self._rho = np.hstack(
            [in_scenarios(tenors * rho, scenarios).reshape(3, -1) for rho in differences]
        )

    def __call__(self, exposures: Exposures, totals: Floats) -> ByScenario:
        weighted = exposures.amounts[:, : len(exposures.rows)]
        names, locations = zip(*exposures.rows, strict=True)
        both = _products(weighted)
        name_only = _products(_merged(weighted, names)) - both
        location_only = _products(_merged(weighted, locations)) - both
        every_pair = _products(totals)
        neither = every_pair - both - name_only - location_only
        return floored_roots(self._rho @ np.concatenate([both, name_only, location_only, neither]))


def absolute_sum(exposures: Exposures, totals: Floats) -> ByScenario:
    """The "other sector" buckets, where nothing hedges (MAR21.56, MAR21.69, MAR21.79)."""
    return ByScenario.flat(float(np.abs(exposures.amounts).sum()))


def one_factor(exposures: Exposures, totals: Floats) -> ByScenario:
    return ByScenario.flat(abs(totals.item()))


def _products(weighted: Floats) -> Floats:
    """For each pair of slots, the sum over rows of their product."""
    products: Floats = weighted.dot(weighted.T).ravel()
    return products


def _merged(weighted: Floats, labels: Sequence[str]) -> Floats:
    """Rows with the same label, added up."""
    numbers: dict[str, int] = {}
    groups = [numbers.setdefault(label, len(numbers)) for label in labels]
    return np.array([np.bincount(groups, weights=slot) for slot in weighted])
