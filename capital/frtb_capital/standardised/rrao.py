"""The residual risk add-on, MAR23. Nets hold gross notionals, so nothing offsets."""

from collections.abc import Mapping

from frtb_capital.factors import EXOTIC, OTHER_RESIDUAL, RiskFactor
from frtb_capital.method import Exposures, Placement
from frtb_capital.results import BucketCapital, ByScenario, Charge
from frtb_capital.rules.schema import Rrao


class ResidualRisk:
    def __init__(self, rules: Rrao) -> None:
        self._weights = {EXOTIC: rules.exotic_rw, OTHER_RESIDUAL: rules.other_rw}  # MAR23.8

    def place(self, factor: RiskFactor) -> Placement:
        return Placement(slot=0, slots=1, weight=1.0)

    def summarise(self, bucket: str, exposures: Exposures) -> BucketCapital:
        notional = float(exposures.amounts.sum())
        capital = notional * self._weights[bucket]
        return BucketCapital(bucket, ByScenario.flat(capital), ByScenario.flat(notional))

    def aggregate(self, buckets: Mapping[str, BucketCapital]) -> Charge:
        total = sum(bucket.capital.medium for bucket in buckets.values())
        return Charge("RRAO", "RESIDUAL", ByScenario.flat(total), tuple(buckets.values()))
