"""The residual risk add-on, MAR23. Nets hold gross notionals, so nothing offsets."""

import numpy as np

from frtb_capital.arithmetic import Floats
from frtb_capital.factors import EXOTIC, OTHER_RESIDUAL, RiskFactor
from frtb_capital.method import ChargeModel, Exposures, Placement
from frtb_capital.rules.schema import Rrao


class ResidualRisk(ChargeModel):
    def __init__(self, rules: Rrao) -> None:
        self.weights = {EXOTIC: rules.exotic_rw, OTHER_RESIDUAL: rules.other_rw}  # MAR23.8

    def place(self, factor: RiskFactor) -> Placement:
        return Placement(slot=0, slots=1, weight=1.0)

    def hedge(self, factor: RiskFactor, sign: int) -> tuple[RiskFactor, ...]:
        return ()

    def sums(self, bucket: str, exposures: Exposures) -> Floats:
        return exposures.amounts.sum(-1)

    def summarise(self, bucket: str, sums: Floats) -> Floats:
        return sums * np.array([self.weights[bucket]] * 3 + [1.0] * 3)

    def aggregate(self, buckets: tuple[str, ...], figures: Floats) -> Floats:
        return figures[..., :3].sum(-2)
