"""What the calls answer, besides figures."""

from dataclasses import dataclass
from typing import NamedTuple

from frtb_capital import Coverage, FxRate, Position, RuleSet


@dataclass(frozen=True, slots=True)
class Receipt:
    """The events are durable. Figures cover them once they reach `position`."""

    position: Position
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Setup:
    rules: RuleSet
    currency: str
    rates: tuple[FxRate, ...]


class Break(NamedTuple):
    kind: str  # stored net, live net or capital
    portfolio: str
    item: str
    recomputed: str
    found: str


@dataclass(frozen=True, slots=True)
class Reconciliation:
    coverage: Coverage
    trades: int
    nets: int
    nodes: int
    break_count: int
    breaks: tuple[Break, ...]  # the first of them
