"""General interest rate risk. A bucket is a currency, and a name is a curve."""

import numpy as np

from frtb_capital.factors import INFLATION, XCCY, RiskFactor, vertex
from frtb_capital.method import Floats, Placement
from frtb_capital.rules.schema import Girr, RuleSet
from frtb_capital.standardised.correlation import ByName, decay
from frtb_capital.standardised.sbm import Curvature, DeltaOrVega, RiskClass


def girr_models(rules: RuleSet, currency: str) -> tuple[DeltaOrVega, DeltaOrVega, Curvature]:
    girr = rules.classes.GIRR
    overrides = {frozenset(entry.pair): entry.gamma for entry in girr.gamma_overrides}
    risk_class = RiskClass(
        "GIRR",
        rules.scenarios,
        gamma=lambda b, c: overrides.get(frozenset((b, c)), girr.gamma),  # MAR21.50
        rho_name=lambda bucket: 1.0,  # a currency has one curvature factor (MAR21.8(5))
    )
    return _delta(risk_class, girr, currency), _vega(risk_class, rules), Curvature(risk_class)


def _delta(risk_class: RiskClass, girr: Girr, currency: str) -> DeltaOrVega:
    points = [*map(vertex, girr.delta_tenors), INFLATION, XCCY]
    weights = [*girr.delta_rw, girr.inflation_rw, girr.xccy_basis_rw]  # MAR21.42-21.43

    def place(factor: RiskFactor) -> Placement:
        slot = points.index(factor.point)
        return Placement(slot, len(points), weights[slot] / girr.divisor(factor.bucket, currency))

    yields = np.maximum(decay(girr.rho_tenor_theta, girr.delta_tenors), girr.rho_tenor_floor)
    same_curve = _with_flat_curves(yields, girr, inflation=1.0, xccy=1.0)  # MAR21.46
    other_curve = _with_flat_curves(  # MAR21.45, MAR21.47
        yields * girr.rho_curve, girr, girr.rho_inflation_inflation, girr.rho_xccy_basis
    )
    within = ByName(same_curve, other_curve, risk_class.scenarios)
    return DeltaOrVega(risk_class, "DELTA", place, lambda bucket: within)


def _vega(risk_class: RiskClass, rules: RuleSet) -> DeltaOrVega:
    girr = rules.classes.GIRR
    underlyings = [*map(vertex, girr.vega_underlying_tenors), INFLATION, XCCY]
    slots = [(vertex(option), u) for option in rules.vega.option_tenors for u in underlyings]

    def place(factor: RiskFactor) -> Placement:
        return Placement(slots.index((factor.point, factor.basis)), len(slots), girr.vega_rw)

    yields = decay(girr.vega_underlying_alpha, girr.vega_underlying_tenors)
    options = decay(rules.vega.option_alpha, rules.vega.option_tenors)
    rho = np.kron(options, _with_flat_curves(yields, girr, inflation=1.0, xccy=1.0))  # MAR21.93
    within = ByName(np.asarray(rho, float), np.asarray(rho, float), risk_class.scenarios)
    return DeltaOrVega(risk_class, "VEGA", place, lambda bucket: within)


def _with_flat_curves(yields: Floats, girr: Girr, inflation: float, xccy: float) -> Floats:
    """Append the inflation and the cross-currency basis slot (MAR21.48-21.49)."""
    rho = np.pad(yields, (0, 1), constant_values=girr.rho_inflation_yield)
    rho = np.pad(rho, (0, 1), constant_values=girr.rho_xccy_basis)
    rho[-2, -2], rho[-1, -1] = inflation, xccy
    return rho
