"""General interest rate risk: yield, basis and inflation curves (MAR21.8)."""

import numpy as np

from frtb_capital import RiskFactor
from frtb_capital.factors import DOWN, INFLATION, UP, XCCY
from frtb_pricing.arrays import YEAR, Ints
from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.conventions import BASIS_CURRENCY, conventions
from frtb_pricing.risk import tenors
from frtb_pricing.shocks import BASIS_POINT, Curvature, Delta, Shock, Target


def discount(batch: Batch, currency: str, days: Ints, index: str = "") -> Bumped:
    """Discount factors on the curve of `index`, or else on the currency's overnight curve."""
    index = index or conventions(currency).overnight
    years = days / YEAR
    base = np.exp(-batch.data.curve("rate", f"{currency}-{index}").at(days) * years)
    delta = batch.once(_yield_delta, currency, index)
    bumps = tenors.discount_bumps(batch.rules.classes.GIRR.delta_tenors, days)
    bumps *= base
    moved: dict[Shock, np.ndarray] = {delta: bumps}
    if curvature := delta.curvature:
        shift = curvature.risk_weights
        moved[curvature] = base * np.exp(np.vstack([-shift, shift]) * years)
    return Bumped(base, moved)


def cross_currency_discount(batch: Batch, currency: str, days: Ints) -> Bumped:
    """For an amount that is exchanged against another currency, and so bears the basis."""
    plain = discount(batch, currency, days)
    if currency == BASIS_CURRENCY:
        return plain
    years = days / YEAR
    base = np.exp(-batch.data.curve("basis", currency).at(days) * years)
    delta = batch.once(_flat_delta, currency, f"{currency} over {BASIS_CURRENCY}", XCCY)
    return plain * Bumped(base, {delta: base * np.exp(-BASIS_POINT * years)[None]})


def inflation(batch: Batch, currency: str, index: str, days: Ints) -> Bumped:
    """What prices grow by in `days` from their latest fixing."""
    rate, years = batch.data.curve("inflation", f"{currency}-{index}").at(days), days / YEAR
    delta = batch.once(_flat_delta, currency, index, INFLATION)
    base, bumped = (np.exp(np.log1p(each) * years) for each in (rate, rate + BASIS_POINT))
    return Bumped(base, {delta: bumped[None]})


def _curve_factor(batch: Batch, currency: str, curve: str) -> RiskFactor:
    bucket = batch.rules.onshore(currency)
    # An offshore curve shares the bucket, but is a curve of its own (MAR21.8(1)).
    name = curve if bucket == currency else f"{currency} {curve}"
    return RiskFactor("GIRR", "DELTA", bucket, name)


def _yield_delta(batch: Batch, currency: str, index: str) -> Delta:
    factor = _curve_factor(batch, currency, index)
    factors = batch.factors(factor, tenors.points(batch.rules.classes.GIRR.delta_tenors))
    curvature = batch.once(_curvature, factor.bucket) if batch.optionality else None
    return Delta(Target(factors), BASIS_POINT, curvature)


def _flat_delta(batch: Batch, currency: str, curve: str, point: str) -> Delta:
    """Inflation and basis move in parallel, and have no curvature (MAR21.8(5))."""
    return Delta(
        Target(batch.factors(_curve_factor(batch, currency, curve), (point,))), BASIS_POINT
    )


def _curvature(batch: Batch, bucket: str) -> Curvature:
    """MAR21.99: all the currency's yield curves at once, with the relief that delta has."""
    girr, relief = batch.rules.classes.GIRR, batch.rules.classes.GIRR.reduced
    home = batch.rules.onshore(batch.data.market.currency)
    listed = bucket in relief.currencies or (relief.includes_domestic_currency and bucket == home)
    shift = girr.curvature_rw / (relief.divisor if relief.taken and listed else 1.0)
    factors = batch.factors(RiskFactor("GIRR", "CURVATURE", bucket), (UP, DOWN))
    return Curvature(factors, np.array([[shift]]))
