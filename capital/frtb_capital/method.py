"""What the live book and the snapshot need of a capital method.

A method places each risk factor in one cell of one bucket's matrix, computes a bucket from sums
over its rows, and a charge from its buckets alone. That is why a trade recomputes so little. A
node's capital is the largest, over three scenarios, of the sum of its charges.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import NamedTuple, Protocol, Self

from frtb_capital.arithmetic import Floats
from frtb_capital.factors import RiskFactor
from frtb_capital.results import Charge, NodeCapital, Tally
from frtb_capital.rules import RuleSet

__all__ = (
    "ChargeKey", "ChargeModel", "Exposures", "Floats", "Method", "Placement", "Row", "Tally",
)  # fmt: skip

ChargeKey = tuple[str, str]  # risk class, measure
Row = tuple[str, str]  # name, row label


class Placement(NamedTuple):
    """Where a risk factor goes. Its row is its name together with `row_label`."""

    slot: int
    slots: int
    weight: float  # multiplies the net on its way into the cell
    row_label: str = ""
    row_weight: float = 1.0  # applies after netting within the row, so the label must settle it


class Exposures(NamedTuple):
    """Rows of one bucket, in the reporting currency."""

    amounts: Floats  # ... by slots by rows, and after them perhaps spare rows of zeros
    rows: Sequence[Row]
    row_weights: Floats


class ChargeModel(ABC):
    """One measure of one risk class, written in `frtb_capital.arithmetic`.

    Arrays have any number of leading axes. Nothing but zeros must give nothing but zeros.
    """

    @abstractmethod
    def place(self, factor: RiskFactor) -> Placement:
        """Must not depend on the factor's name, end date or currency."""

    @abstractmethod
    def sums(self, bucket: str, exposures: Exposures) -> Floats:
        """All that the bucket needs of its rows, along the last axis."""

    def adds_up(self, bucket: str) -> bool:
        """Whether the sums of two sets of rows add up. A what-if then reads only its own rows."""
        return True

    def tie(self, row: Row) -> Hashable | None:
        """Where they do not, rows with the same tie are read together. None is no tie."""
        return True

    def summarise(self, bucket: str, sums: Floats) -> Floats:
        """The bucket's figures, along the last axis."""
        return sums

    @abstractmethod
    def aggregate(self, buckets: tuple[str, ...], figures: Floats) -> Floats:
        """From ... by buckets by figures, to the charge in each scenario."""

    def breakdown(self, buckets: tuple[str, ...], figures: Floats) -> Floats:
        """For each bucket, its capital in each scenario, and then its net in each."""
        return figures

    def lines(self, buckets: tuple[str, ...], figures: Floats) -> Sequence[Charge]:
        """What to show in place of the buckets, if they do not tell how the charge came about."""
        return ()

    def floored(self, buckets: tuple[str, ...], figures: Floats) -> bool:
        return False

    def lacks(self, buckets: tuple[str, ...], figures: Floats) -> Sequence[str]:
        """What the charge would need to be complete, where only the nets can tell.

        If it is lacking within a range of figures, it must be at the lowest or the highest.
        """
        return ()

    @cached_property
    def can_lack(self) -> bool:
        return type(self).lacks is not ChargeModel.lacks

    def hedge(self, factor: RiskFactor, sign: int) -> tuple[RiskFactor, ...]:
        """The factors that a new position in this one would be booked on, if it can be traded."""
        return (factor,)


class Method(Protocol):
    @property
    def currency(self) -> str: ...

    @property
    def rules(self) -> RuleSet: ...

    @property
    def models(self) -> Mapping[ChargeKey, ChargeModel]: ...

    def on(self, as_of: date) -> Self:
        """The same method on another day. Only `maturity_scale` may differ."""

    def maturity_scale(self, end_date: str) -> float: ...

    def total(
        self,
        portfolio: str,
        capital: Mapping[ChargeKey, Sequence[float]],
        charges: Sequence[Charge],
        tally: Tally,
    ) -> NodeCapital:
        """`capital` is that of each charge, by scenario. Reading `charges` is slower."""
