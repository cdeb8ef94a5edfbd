"""Risk factors: the keys under which amounts net."""

from typing import NamedTuple

UP, DOWN = "UP", "DOWN"
LONG, SHORT = "LONG", "SHORT"
INFLATION, XCCY = "INFL", "XCCY"
BOND, CDS = "BOND", "CDS"
SPOT, REPO = "SPOT", "REPO"
EXOTIC, OTHER_RESIDUAL = "EXOTIC", "OTHER"


class RiskFactor(NamedTuple):
    """Amounts are summed exactly if, and only if, all of these agree.

    The currency and the end date stay in the key, so a new exchange rate or a new day changes
    what a net is worth and rewrites no trade.
    """

    risk_class: str  # GIRR, CSR_NS, CSR_SNC, CSR_SC, EQ, COMM, FX, DRC_NS, DRC_SNC, DRC_SC, RRAO
    measure: str = ""  # DELTA, VEGA, CURVATURE, DEFAULT or RESIDUAL
    bucket: str = ""
    name: str = ""  # issuer, tranche, commodity, rate curve, obligor or index series
    point: str = ""  # tenor, option maturity, INFL or XCCY; UP or DOWN; LONG or SHORT
    basis: str = ""  # BOND or CDS, SPOT or REPO, location, underlying maturity, seniority, tranche
    quality: str = ""  # what sets the weight inside a bucket: a variant, a rating or a number
    end_date: str = ""  # ISO date, for default risk alone
    currency: str = ""  # of the amount

    def __str__(self) -> str:
        return " ".join(filter(None, self))


class Contribution(NamedTuple):
    portfolio: str
    factor: RiskFactor
    micros: int


# Counts travel as nets: they move, cancel, add up the tree and reconcile like any amount.
COUNT = "COUNT"
TRADE_COUNT = RiskFactor(COUNT, "TRADES")
SKIPPED_COUNT = RiskFactor(COUNT, "SKIPPED")
UNPRICED_COUNT = RiskFactor(COUNT, "UNPRICED")
MISSING = "MISSING"


def missing_count(datum: str) -> RiskFactor:
    """Counts the trades that wait for this market or reference datum."""
    return RiskFactor(COUNT, MISSING, name=datum)


def vertex(years: float) -> str:
    """A tenor as it is written in a risk factor."""
    return f"{years:g}"
