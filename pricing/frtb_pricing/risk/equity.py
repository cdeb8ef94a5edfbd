"""Equity risk: spot, repo and default, of a name or through an index (MAR21.12, MAR21.31)."""

from typing import NamedTuple

import numpy as np

from frtb_capital import RiskFactor
from frtb_capital.factors import DOWN, LONG, REPO, SHORT, SPOT, UP
from frtb_pricing.arrays import YEAR, Floats, Ints
from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.classification import (
    constituents,
    equity_bucket,
    equity_index_bucket,
    obligor,
    stays_whole,
)
from frtb_pricing.curves import Curve, each_at
from frtb_pricing.ledger import Ledger
from frtb_pricing.reader import ZERO, Reader
from frtb_pricing.risk.rates import discount
from frtb_pricing.risk.volatility import maturities
from frtb_pricing.shocks import BASIS_POINT, PER_CENT, Curvature, Default, Delta, Shock, Target


class _Underlying(NamedTuple):
    """A single name is its own one constituent."""

    name: str
    bucket: str
    price: float
    parts: list[tuple[str, str]]  # the buckets and names that bear delta and curvature
    weights: list[float]  # of the parts
    spot: list[int]
    obligors: list[int]  # always looked through (MAR22.5)
    obligor_weights: list[float]


class Equity:
    """The underlyings of a batch: single names, or all the same index."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._found = batch.look_up(_underlying, *map(batch.column, ("underlying", "currency")))
        self._weights: Floats = self._found.gather(lambda each: each.weights)
        self.price: Floats = self._found.gather(lambda each: each.price)

    def spot(self, end: Ints | None = None) -> Bumped:
        """A move in one constituent moves the index by that constituent's weight."""
        found, weights = self._found, self._weights
        delta = Delta(Target(found.gather(lambda each: each.spot)), PER_CENT)
        default = Default(found.gather(lambda each: each.obligors), end)
        moves: dict[Shock, Floats] = {
            delta: PER_CENT * weights,  # MAR21.21
            default: -found.gather(lambda each: each.obligor_weights),
        }
        if self._batch.optionality:
            shock = {b.id: b.curvature_rw for b in self._batch.rules.classes.EQUITY.buckets}
            shocks = found.gather(lambda each: [shock.get(b, 0.0) for b, _ in each.parts])
            delta.curvature = Curvature(self._factors("CURVATURE", (UP, DOWN)), shocks)
            moves[delta.curvature] = np.vstack([shocks * weights, -shocks * weights])  # MAR21.98
        return Bumped(self.price, {shock: self.price * (1 + by) for shock, by in moves.items()})

    def forward(self, days: Ints) -> Bumped:
        """Spot, grown at the overnight rate less the dividend yield and the repo rate."""
        batch, years = self._batch, days / YEAR
        curves, which = batch.look_up(_carry, batch.column("underlying"))
        dividend, repo = (each_at(each, which, days) for each in zip(*curves, strict=True))
        base = np.exp(-(dividend + repo) * years)
        delta = Delta(Target(self._factors("DELTA", basis=REPO)), BASIS_POINT)  # MAR21.22
        carry = Bumped(base, {delta: base * (1 + self._weights * np.expm1(-BASIS_POINT * years))})
        return self.spot(days) * carry / discount(batch, batch.currency, days)

    def vega(self) -> Target:
        """An index's volatility is not looked through (MAR21.32)."""
        numbers, points = self._batch.ledger.numbers, maturities(self._batch.rules)
        return Target(
            self._found.gather(
                lambda u: numbers(RiskFactor("EQ", "VEGA", u.bucket, u.name), points)
            )
        )

    def _factors(self, measure: str, points: tuple[str, ...] = ("",), basis: str = "") -> Ints:
        """Every part at the first point, then every part at the next."""
        numbers = self._batch.ledger.numbers
        factors: Ints = self._found.gather(
            lambda each: [
                numbers(RiskFactor("EQ", measure, *part, "", basis), points) for part in each.parts
            ]
        )
        return factors.reshape(-1, self._batch.size)


def _underlying(data: Reader, ledger: Ledger, name: str, currency: str) -> _Underlying:
    if (quoted_in := data.text("currency", name, default=currency)) != currency:
        data.missing.add(f"price {name} in {currency} (it is quoted in {quoted_in})")
    members = constituents(data, name)
    bucket = equity_index_bucket(data, members) if members else equity_bucket(data, name)
    if members and not stays_whole(data, name, members):
        parts, weights = [(equity_bucket(data, each), each) for each in members], members
    else:
        parts, weights = [(bucket, name)], {name: 1.0}
    issuers = members or weights
    sides = [ledger.numbers(obligor(data, each, "EQUITY"), (LONG, SHORT)) for each in issuers]
    return _Underlying(
        name,
        bucket,
        data.number("price", name),
        parts,
        list(weights.values()),
        [ledger.number(RiskFactor("EQ", "DELTA", *part, "", SPOT)) for part in parts],
        [long for long, _ in sides] + [short for _, short in sides],
        list(issuers.values()),
    )


def _carry(data: Reader, ledger: Ledger, name: str) -> tuple[Curve, Curve]:
    return data.curve("dividend", name, default=ZERO), data.curve("repo", name, default=ZERO)
