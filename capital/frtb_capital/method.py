"""What the live book and the snapshot need of a capital method.

A method places each risk factor in one cell of one bucket's matrix, computes a bucket from its
matrix alone, and a charge from its buckets alone. That is why a trade recomputes so little.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from frtb_capital.factors import MISSING, SKIPPED_COUNT, TRADE_COUNT, UNPRICED_COUNT, RiskFactor
from frtb_capital.results import Charge, NodeCapital

Floats = NDArray[np.float64]
ChargeKey = tuple[str, str]  # risk class, measure
Summary = TypeVar("Summary")


class Placement(NamedTuple):
    """Where a risk factor goes. Its row is its name together with `row_label`."""

    slot: int
    slots: int
    weight: float  # multiplies the net on its way into the cell
    row_label: str = ""
    row_weight: float = 1.0  # for weights that apply only after netting within the row


class Exposures(NamedTuple):
    """One bucket at one node, in the reporting currency."""

    amounts: Floats  # slots by rows, and after them perhaps spare rows of zeros
    rows: Sequence[tuple[str, str]]  # name, row label
    row_weights: Floats


class ChargeModel(Protocol[Summary]):
    """One measure of one risk class."""

    def place(self, factor: RiskFactor) -> Placement:
        """Must not depend on the factor's name, end date or currency."""

    def summarise(self, bucket: str, exposures: Exposures) -> Summary: ...

    def aggregate(self, buckets: Mapping[str, Summary]) -> Charge:
        """The buckets come `in_order`."""


def in_order(buckets: Mapping[str, Summary]) -> dict[str, Summary]:
    """Shorter names first, which puts bucket 9 before bucket 10."""
    return {name: buckets[name] for name in sorted(buckets, key=lambda name: (len(name), name))}


class Tally(NamedTuple):
    trades: int = 0
    skipped_trades: int = 0
    missing_rates: tuple[str, ...] = ()
    unpriced_trades: int = 0
    missing_data: tuple[str, ...] = ()

    @classmethod
    def of(cls, counts: Mapping[RiskFactor, int], missing_rates: Iterable[str]) -> "Tally":
        missing = [factor.name for factor, n in counts.items() if n and factor.measure == MISSING]
        return cls(
            counts.get(TRADE_COUNT, 0),
            counts.get(SKIPPED_COUNT, 0),
            tuple(sorted(missing_rates)),
            counts.get(UNPRICED_COUNT, 0),
            tuple(sorted(missing)),
        )


class Method(Protocol):
    @property
    def currency(self) -> str: ...

    @property
    def models(self) -> Mapping[ChargeKey, ChargeModel[Any]]: ...

    def on(self, as_of: date) -> Self:
        """The same method on another day. Only `maturity_scale` may differ."""

    def maturity_scale(self, end_date: str) -> float: ...

    def total(
        self, portfolio: str, charges: Mapping[ChargeKey, Charge], tally: Tally
    ) -> NodeCapital: ...
