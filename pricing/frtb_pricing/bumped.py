"""Numbers that carry their own revaluation.

An instrument's formula is written once, as if on plain arrays. Each input brings its value under
the shocks that move it, so the result holds the full revaluation under every one, and no step
is repeated for a shock that does not reach it.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from frtb_pricing.arrays import Floats
from frtb_pricing.shocks import Shock

Operand: TypeAlias = "Bumped | Floats | float"


class Bumped:
    __slots__ = ("base", "moved")
    __array_ufunc__ = None  # so that an array on the left hands the operation over

    def __init__(self, base: Floats, moved: Mapping[Shock, Floats] | None = None) -> None:
        self.base = base
        self.moved = moved or {}  # for each shock, a row for each of its scenarios

    def __add__(self, other: Operand) -> "Bumped":
        return revalue(np.add, self, other)

    def __sub__(self, other: Operand) -> "Bumped":
        return revalue(np.subtract, self, other)

    def __rsub__(self, other: Operand) -> "Bumped":
        return revalue(np.subtract, other, self)

    def __mul__(self, other: Operand) -> "Bumped":
        return revalue(np.multiply, self, other)

    def __truediv__(self, other: Operand) -> "Bumped":
        return revalue(np.divide, self, other)

    def __rmul__(self, other: Operand) -> "Bumped":
        return revalue(np.multiply, other, self)


def revalue(formula: Callable[..., Any], *inputs: Operand) -> Bumped:
    """Apply a formula to today's inputs, and again for each shock that moves any of them."""
    today = [each.base if isinstance(each, Bumped) else each for each in inputs]
    scenarios: dict[Shock, list[Any]] = {}
    for position, each in enumerate(inputs):
        if isinstance(each, Bumped):
            for shock, moved in each.moved.items():
                scenarios.setdefault(shock, today.copy())[position] = moved
    return Bumped(formula(*today), {shock: formula(*moved) for shock, moved in scenarios.items()})
