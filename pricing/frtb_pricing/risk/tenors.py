"""The rules' tenor grids. A bump at a vertex fades linearly to nothing at its neighbours."""

from functools import lru_cache

import numpy as np

from frtb_capital.factors import vertex
from frtb_pricing.arrays import YEAR, Floats, Ints
from frtb_pricing.curves import vertex_shares
from frtb_pricing.shocks import BASIS_POINT

Grid = tuple[float, ...]


@lru_cache(maxsize=64)
def points(grid: Grid) -> tuple[str, ...]:
    return tuple(map(vertex, grid))


def shares(grid: Grid, days: Ints) -> Floats:
    """A row for each vertex: how much of its bump reaches each day."""
    table = _shares(grid)
    return table.take(days, axis=1, mode="clip")


def discount_bumps(grid: Grid, days: Ints) -> Floats:
    """A row for each vertex: what a basis point there does to each day's discount factor."""
    return _discount_bumps(grid, 1 << int(days.max()).bit_length()).take(days, axis=1)


# These depend on the day alone, so one table serves every curve and every trade.
@lru_cache(maxsize=16)
def _shares(grid: Grid) -> Floats:
    return vertex_shares(grid, np.arange(int(grid[-1] * YEAR) + 2))


@lru_cache(maxsize=64)
def _discount_bumps(grid: Grid, size: int) -> Floats:
    days = np.arange(size)
    return np.exp(-BASIS_POINT * shares(grid, days) * (days / YEAR))
