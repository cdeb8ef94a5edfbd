"""The default risk charge, MAR22. Cells hold jump-to-default amounts, scaled by maturity."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from frtb_capital.factors import RiskFactor
from frtb_capital.method import Exposures, Floats, Placement
from frtb_capital.results import BucketCapital, ByScenario, Charge
from frtb_capital.rules.schema import Drc


class NetJtd(NamedTuple):
    """A bucket after netting. Shorts are given by their size."""

    long: float
    short: float
    weighted_long: float
    weighted_short: float

    def capital(self, hedge_benefit_ratio: float) -> float:
        return self.weighted_long - hedge_benefit_ratio * self.weighted_short  # MAR22.25


def hedge_benefit_ratio(buckets: Iterable[NetJtd]) -> float:
    """MAR22.23: from unweighted amounts."""
    long, short, _, _ = map(sum, zip(*buckets, strict=True))
    return float(long / (long + short)) if long else 0.0


class DefaultRisk:
    """The steps that the three charges share, unless they say otherwise."""

    risk_class: str

    def __init__(self, rules: Drc) -> None:
        self._rules = rules
        self._rated = {weight.id: weight.rw for weight in rules.nonsec.risk_weights}

    def _weight(self, quality: str) -> float:
        return self._rated[quality] if quality in self._rated else float(quality)

    def place(self, factor: RiskFactor) -> Placement:
        row = f"{factor.quality} {factor.basis}"
        return Placement(0, 1, 1.0, row_label=row, row_weight=self._weight(factor.quality))

    def _net(self, jtd: Floats) -> tuple[Floats, Floats]:
        """Each row's net long and net short."""
        return np.maximum(jtd[0], 0.0), np.minimum(jtd[0], 0.0)

    def summarise(self, bucket: str, exposures: Exposures) -> NetJtd:
        long, short = self._net(exposures.amounts)
        weights = exposures.row_weights
        sums = long.sum(), short.sum(), weights.dot(long), weights.dot(short)
        return NetJtd(*[abs(float(amount)) for amount in sums])

    def aggregate(self, buckets: Mapping[str, NetJtd]) -> Charge:
        capital = {  # MAR22.25, MAR22.33
            bucket: max(0.0, jtd.capital(hedge_benefit_ratio([jtd])))
            for bucket, jtd in buckets.items()
        }
        return self._charge(sum(capital.values()), capital, buckets)  # MAR22.26, MAR22.35

    def _charge(
        self, total: float, capital: Mapping[str, float], buckets: Mapping[str, NetJtd]
    ) -> Charge:
        flat = ByScenario.flat
        breakdown = tuple(
            BucketCapital(bucket, flat(capital[bucket]), flat(jtd.long - jtd.short))
            for bucket, jtd in buckets.items()
        )
        return Charge(self.risk_class, "DEFAULT", flat(total), breakdown)


class Securitisations(DefaultRisk):
    """Outside the correlation trading portfolio. Only the same tranche nets (MAR22.29)."""

    risk_class = "DRC_SNC"


class NonSecuritisations(DefaultRisk):
    """A row is an obligor with one weight, and a slot is a seniority, the most senior first."""

    risk_class = "DRC_NS"

    def __init__(self, rules: Drc) -> None:
        super().__init__(rules)
        self._seniorities = [seniority.id for seniority in rules.nonsec.seniorities]
        self._and_below = np.triu(np.ones((len(self._seniorities),) * 2))

    def place(self, factor: RiskFactor) -> Placement:
        slot, weight = self._seniorities.index(factor.basis), self._rated[factor.quality]
        return Placement(slot, len(self._seniorities), 1.0, factor.quality, row_weight=weight)

    def _net(self, jtd: Floats) -> tuple[Floats, Floats]:
        # A short offsets only longs of its own or a higher seniority (MAR22.19). What stays long
        # is therefore the largest sum over a seniority and all below it.
        tails = self._and_below.dot(jtd)
        long = tails.max(axis=0, initial=0.0)
        return long, tails[0] - long


class CorrelationTrading(DefaultRisk):
    risk_class = "DRC_SC"

    def aggregate(self, buckets: Mapping[str, NetJtd]) -> Charge:
        rules = self._rules.ctp
        ratio = hedge_benefit_ratio(buckets.values())  # one for all buckets (MAR22.44)
        floor = 0.0 if rules.bucket_floored_at_zero else -np.inf
        capital = {bucket: max(floor, jtd.capital(ratio)) for bucket, jtd in buckets.items()}
        offset = rules.negative_bucket_multiplier
        total = sum(max(each, 0.0) + offset * min(each, 0.0) for each in capital.values())
        return self._charge(max(0.0, total), capital, buckets)  # MAR22.45
