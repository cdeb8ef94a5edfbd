"""The standardised approach's three steps for one node, as loops that Numba compiles.

They restate `standardised/`, which is the reference and cites the rules. Sums and figures have the
same layout in both, so either can go on from the other's.
"""

from collections.abc import Callable
from enum import IntEnum
from math import sqrt
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from frtb_capital.arithmetic import Floats
from frtb_capital.matrix import DIGITS_LOST

F = TypeVar("F", bound=Callable[..., Any])

_BLOCK = 512


class Form(IntEnum):
    """Which formula a bucket or a charge has."""

    BY_NAME = 0
    ABSOLUTE_SUM = 1
    ONE_FACTOR = 2
    CURVATURE = 3
    ADDED_CURVATURE = 4
    DEFAULT = 5
    RESIDUAL = 6


def _compiled(*signature: str, **options: object) -> Callable[[F], F]:
    """With a signature, it is compiled on import and never in the middle of a call."""

    def compile_one(function: F) -> F:
        try:
            return cast(F, numba.njit(*signature, cache=True, **options)(function))
        except RuntimeError:  # no folder for the cache can be written
            return cast(F, numba.njit(*signature, **options)(function))

    return compile_one


# Free order lets these two use vector instructions. Fused multiplication stays off: with it, a
# name that is fully hedged would not come to exactly 0.
@_compiled(fastmath={"reassoc"})
def _sum(values: Floats) -> float:
    total = 0.0
    for n in range(len(values)):
        total += values[n]
    return total


@_compiled(fastmath={"reassoc"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for n in range(len(left)):
        total += left[n] * right[n]
    return total


@_compiled()
def _name_sums(amounts: Floats) -> Floats:
    slots = len(amounts)
    sums = np.zeros(slots + slots * slots)
    for a in range(slots):
        square = _dot(amounts[a], amounts[a])
        if square != 0:
            sums[a], sums[slots + a * slots + a] = _sum(amounts[a]), square
            for b in range(a):
                if sums[slots + b * slots + b] != 0:
                    product = _dot(amounts[a], amounts[b])
                    sums[slots + a * slots + b] = sums[slots + b * slots + a] = product
    return sums


@_compiled()
def _curvature_sums(amounts: Floats) -> Floats:
    sums = np.zeros(6)
    for shock in range(2):
        for cvr in amounts[shock]:
            loss = max(cvr, 0.0)
            sums[shock] += loss
            sums[2 + shock] += min(cvr, 0.0)
            sums[4 + shock] += loss * loss
    return sums


@_compiled()
def _add_seniority(jtd: Floats, tail: Floats, long: Floats) -> None:
    for row in range(len(jtd)):
        tail[row] = both = tail[row] + jtd[row]
        long[row] = both if both > long[row] else long[row]


@_compiled()
def _default_sums(amounts: Floats, weights: Floats) -> Floats:
    """In blocks that stay in the processor's cache: a bucket can hold every obligor."""
    sums, long, tail = np.zeros(4), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(weights), _BLOCK):
        weight = weights[start : start + _BLOCK]
        for row in range(len(weight)):
            long[row] = tail[row] = 0.0
        for seniority in range(len(amounts) - 1, -1, -1):
            _add_seniority(amounts[seniority, start : start + _BLOCK], tail, long)
        for row in range(len(weight)):
            tail[row] = long[row] - tail[row]  # what stays short
        sums[0] += _sum(long[: len(weight)])
        sums[1] += _sum(tail[: len(weight)])
        sums[2] += _dot(weight, long)
        sums[3] += _dot(weight, tail)
    return sums


@_compiled()
def _sums(form: int, amounts: Floats, weights: Floats) -> Floats:
    if form == Form.BY_NAME:
        return _name_sums(amounts)
    if form == Form.CURVATURE or form == Form.ADDED_CURVATURE:
        return _curvature_sums(amounts)
    if form == Form.DEFAULT:
        return _default_sums(amounts, weights)
    sums = np.zeros(2 if form == Form.ABSOLUTE_SUM else 1)
    for slot in range(len(amounts)):
        sums[-1] += _sum(amounts[slot])
        if form == Form.ABSOLUTE_SUM:
            for amount in amounts[slot]:
                sums[0] += abs(amount)
    return sums


@_compiled()
def _name_figures(rho: Floats, sums: Floats, figures: Floats) -> None:
    """`rho` is pairs of slots by scenarios: for the same name, and then for different names."""
    pairs = len(rho) // 2
    slots = len(sums) - pairs
    net = _sum(sums[:slots])
    for scenario in range(3):
        within = between = 0.0
        for a in range(slots):
            if sums[a] != 0 or sums[slots + a * slots + a] != 0:
                for b in range(slots):
                    pair = a * slots + b
                    same = sums[slots + pair]
                    within += same * rho[pair, scenario]
                    between += (sums[a] * sums[b] - same) * rho[pairs + pair, scenario]
        figures[scenario], figures[3 + scenario] = sqrt(max(within + between, 0.0)), net


@_compiled()
def _curvature_figures(form: int, rho: Floats, sums: Floats, figures: Floats) -> None:
    s_up, s_down = sums[0] + sums[2], sums[1] + sums[3]
    for scenario in range(3):
        k_up, k_down = sums[0], sums[1]
        if form == Form.CURVATURE:
            pairs_up = sums[0] * (sums[0] + 2 * sums[2]) - sums[4]
            pairs_down = sums[1] * (sums[1] + 2 * sums[3]) - sums[5]
            k_up = sqrt(max(sums[4] + pairs_up * rho[0, scenario], 0.0))
            k_down = sqrt(max(sums[5] + pairs_down * rho[0, scenario], 0.0))
        net = s_up if k_up > k_down else s_down if k_down > k_up else max(s_up, s_down)
        figures[scenario], figures[3 + scenario] = max(k_up, k_down), net


@_compiled()
def _summarise(form: int, rho: Floats, sums: Floats, figures: Floats) -> None:
    if form == Form.BY_NAME:
        _name_figures(rho, sums, figures)
    elif form == Form.CURVATURE or form == Form.ADDED_CURVATURE:
        _curvature_figures(form, rho, sums, figures)
    elif form == Form.DEFAULT:
        for n in range(4):
            figures[n] = sums[n]
    else:
        capital = sums[0] * rho[0, 0] if form == Form.RESIDUAL else abs(sums[0])
        for scenario in range(3):
            figures[scenario], figures[3 + scenario] = capital, sums[-1]


@_compiled("f8[::1](i8, f8[:, ::1], f8[:, ::1], f8[::1], f8[:, :, ::1], i8, i8)")
def bucket(
    form: int, rho: Floats, amounts: Floats, weights: Floats, table: Floats, node: int, column: int
) -> Floats:
    """Writes the bucket's figures in the table, and returns its sums."""
    sums = _sums(form, amounts, weights)
    _summarise(form, rho, sums, table[node, column])
    return sums


@_compiled(
    "void(i8, f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i8, i8[:, ::1], f8[:, :, ::1], f8[::1],"
    " f8[:, :, ::1], i8, i8)"
)
def moved_bucket(
    form: int,
    rho: Floats,
    amounts: Floats,
    weights: Floats,
    sums: Floats,
    rows: int,
    moved: NDArray[np.int64],
    change: Floats,
    moved_weights: Floats,
    table: Floats,
    node: int,
    column: int,
) -> None:
    """As `bucket`, after a change to the node's `moved` rows, where -1 is new. See `OpenRows`."""
    opened = np.zeros(change.shape[1:])
    for n, row in enumerate(moved[node]):
        if row >= 0:
            rows -= 1
            for slot in range(len(opened)):
                opened[slot, n] = amounts[slot, row]
    rest, doubtful = _sums(form, opened, moved_weights), False
    for n in range(len(rest)):
        rest[n] = sums[n] - rest[n] if rows > 0 else 0.0
        doubtful = doubtful or (rows > 0 and abs(rest[n]) < DIGITS_LOST * abs(sums[n]))
    if doubtful:
        others = amounts.copy()
        for row in moved[node]:
            for slot in range(len(others)):
                others[slot, row] = 0.0
        rest = _sums(form, others, weights)
    own = change[node if len(change) > 1 else 0]
    for slot in range(len(opened)):
        for n in range(len(moved_weights)):
            opened[slot, n] += own[slot, n]
    after = _sums(form, opened, moved_weights)
    for n in range(len(after)):
        after[n] += rest[n]
    _summarise(form, rho, after, table[node, column])


@_compiled()
def _sum_of_squares(k: Floats, left: Floats, gamma: Floats, right: Floats) -> float:
    total = 0.0
    for b in range(len(k)):
        total += k[b] * k[b] + left[b] * _dot(gamma[b], right)
    return total


@_compiled()
def _across_buckets(
    form: int, gamma: Floats, outside: Floats, figures: Floats, scenario: int
) -> float:
    count, added = len(figures), 0.0
    k, left, right = np.empty(count), np.empty(count), np.empty(count)
    for b in range(count):
        added += figures[b, scenario] * outside[b]
        k[b] = figures[b, scenario] * (1 - outside[b])
        left[b] = right[b] = s = figures[b, 3 + scenario] * (1 - outside[b])
        if form == Form.CURVATURE:
            left[b], right[b] = max(s, 0.0), max(s, 0.0) + 2 * min(s, 0.0)
    squares = _sum_of_squares(k, left, gamma, right)
    if squares < 0 and form != Form.CURVATURE:
        for b in range(count):
            left[b] = max(min(left[b], k[b]), -k[b])
        squares = _sum_of_squares(k, left, gamma, left)
    return sqrt(max(squares, 0.0)) + added


@_compiled("f8[:, ::1](i8, f8[:, :, ::1], f8[::1], f8[:, :, ::1])")
def charge(form: int, gamma: Floats, outside: Floats, table: Floats) -> Floats:
    """From nodes by buckets by figures, to nodes by scenarios."""
    capital = np.zeros((len(table), 3))
    for node in range(len(table)):
        for scenario in range(3):
            if form == Form.DEFAULT:
                for b in range(table.shape[1]):
                    jtd = table[node, b]
                    ratio = jtd[0] / (jtd[0] + jtd[1]) if jtd[0] + jtd[1] > 0 else 0.0
                    capital[node, scenario] += max(jtd[2] - ratio * jtd[3], 0.0)
            elif form == Form.RESIDUAL:
                for b in range(table.shape[1]):
                    capital[node, scenario] += table[node, b, scenario]
            else:
                own = _across_buckets(form, gamma[scenario], outside, table[node], scenario)
                capital[node, scenario] = own
    return capital
