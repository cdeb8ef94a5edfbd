"""Capital kept current: a change marks its buckets, and a figure recomputes only those."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache, lru_cache
from typing import Any

from frtb_capital.errors import BadInput
from frtb_capital.factors import COUNT, Contribution, RiskFactor
from frtb_capital.fx import FxRate, conversions
from frtb_capital.matrix import FIXED_POINT, BucketMatrix
from frtb_capital.method import ChargeKey, Method, Placement, Tally, in_order
from frtb_capital.portfolio import FIRM, lineage
from frtb_capital.results import Charge, NodeCapital


@dataclass(frozen=True, slots=True, eq=False)
class _Bucket:
    """There is one of each, so that it is looked up by identity."""

    charge: ChargeKey
    name: str


@dataclass(slots=True, eq=False)
class _Node:
    path: str
    matrices: dict[_Bucket, BucketMatrix] = field(default_factory=dict)
    dirty: set[_Bucket] = field(default_factory=set)
    summaries: dict[ChargeKey, dict[str, Any]] = field(default_factory=dict)
    charges: dict[ChargeKey, Charge] = field(default_factory=dict)
    counts: dict[RiskFactor, int] = field(default_factory=dict)
    nets_without_rate: dict[str, int] = field(default_factory=dict)
    capital: NodeCapital | None = None


@dataclass(slots=True)
class _Holding:
    """A risk factor: where it goes, what a unit of it is worth, and its net in each portfolio."""

    bucket: _Bucket
    row: tuple[str, str]
    placement: Placement
    multiplier: int | None  # None while its currency has no rate
    nets: dict[str, int]


class LiveBook:
    """The nets of a portfolio tree, and the capital of each node."""

    def __init__(self, method: Method) -> None:
        self.method = method
        self._rates: dict[str, FxRate] = {}
        self._worth = conversions((), method.currency)
        self._holdings: dict[RiskFactor, _Holding] = {}
        self._counts: dict[tuple[str, RiskFactor], int] = {}
        self._nodes = {FIRM: _Node(FIRM)}
        self._lineages: dict[str, list[_Node]] = {}
        self._bucket = cache(_Bucket)
        self._placement = lru_cache(maxsize=65_536)(self._place)

    def apply(self, changes: Iterable[Contribution]) -> set[str]:
        """Add each amount to its net. Returns the nodes whose figure may have moved."""
        portfolios = set()
        try:
            for portfolio, factor, micros in changes:
                if factor.risk_class == COUNT:
                    self._count(portfolio, factor, micros)
                elif micros:
                    self._move_net(portfolio, factor, micros)
                portfolios.add(portfolio)
        finally:  # a factor with no place stops the batch, and the figures still match the nets
            touched = self._invalidate(portfolios)
        return touched

    def set_rates(self, rates: Iterable[FxRate]) -> set[str]:
        """Take new exchange rates. Returns the nodes that hold a currency whose worth moved."""
        self._rates.update((rate.pair, rate) for rate in rates)
        before, self._worth = self._worth, conversions(self._rates.values(), self.method.currency)
        moved = {
            currency for currency, worth in self._worth.items() if before.get(currency) != worth
        }
        return self._revalue_where(lambda factor: factor.currency in moved) if moved else set()

    def set_as_of(self, as_of: date) -> set[str]:
        """Move to another day. Returns the nodes whose default risk has aged."""
        self.method = self.method.on(as_of)
        return self._revalue_where(lambda factor: bool(factor.end_date))

    def capital(self, portfolio: str = FIRM) -> NodeCapital:
        """A node that has never held a trade has a capital of zero."""
        node = self._nodes.get(portfolio) or _Node(portfolio)
        if node.capital is None:
            self._recompute(node)
            tally = Tally.of(node.counts, node.nets_without_rate)
            node.capital = self.method.total(portfolio, node.charges, tally)
        return node.capital

    def nodes(self) -> list[str]:
        """Every node that has appeared, emptied ones too."""
        return sorted(self._nodes)

    def holds_trades(self, portfolio: str) -> bool:
        return bool(self._nodes[portfolio].counts)

    def nets(self) -> Iterator[Contribution]:
        """Every net that is not zero."""
        for (portfolio, factor), count in self._counts.items():
            yield Contribution(portfolio, factor, count)
        for factor, holding in self._holdings.items():
            for portfolio, micros in holding.nets.items():
                yield Contribution(portfolio, factor, micros)

    def _lineage(self, portfolio: str) -> list[_Node]:
        if (nodes := self._lineages.get(portfolio)) is None:
            nodes = [self._nodes.setdefault(path, _Node(path)) for path in lineage(portfolio)]
            self._lineages[portfolio] = nodes
        return nodes

    def _invalidate(self, portfolios: Iterable[str]) -> set[str]:
        nodes = {node for portfolio in portfolios for node in self._lineage(portfolio)}
        for node in nodes:
            node.capital = None
        return {node.path for node in nodes}

    def _count(self, portfolio: str, factor: RiskFactor, change: int) -> None:
        _add(self._counts, (portfolio, factor), change)
        for node in self._lineage(portfolio):
            _add(node.counts, factor, change)

    def _move_net(self, portfolio: str, factor: RiskFactor, micros: int) -> None:
        holding = self._holdings.get(factor) or self._hold(factor)
        before = holding.nets.pop(portfolio, 0)
        if after := before + micros:
            holding.nets[portfolio] = after
        elif not holding.nets:
            del self._holdings[factor]
        if holding.multiplier is None:
            self._count_without_rate(portfolio, factor, bool(after) - bool(before))
        else:
            self._move_cells(portfolio, holding, micros * holding.multiplier)

    def _hold(self, factor: RiskFactor) -> _Holding:
        risk_class, measure, bucket, name, point, basis, quality, _, _ = factor
        try:
            placement = self._placement((risk_class, measure, bucket, "", point, basis, quality))
        except (KeyError, ValueError):
            raise BadInput(f"The rule set has no place for the risk factor {factor}.") from None
        self._holdings[factor] = holding = _Holding(
            self._bucket((risk_class, measure), bucket),
            (name, placement.row_label),
            placement,
            self._multiplier(factor, placement),
            nets={},
        )
        return holding

    def _place(self, fields: tuple[str, ...]) -> Placement:
        factor = RiskFactor(*fields)
        return self.method.models[factor.risk_class, factor.measure].place(factor)

    def _multiplier(self, factor: RiskFactor, placement: Placement) -> int | None:
        if (worth := self._worth.get(factor.currency)) is None:
            return None
        scale = self.method.maturity_scale(factor.end_date)
        return int(placement.weight * worth * scale * FIXED_POINT)

    def _revalue_where(self, affected: Callable[[RiskFactor], bool]) -> set[str]:
        portfolios: set[str] = set()
        for factor, holding in self._holdings.items():
            if affected(factor) and self._revalue(factor, holding):
                portfolios.update(holding.nets)
        return self._invalidate(portfolios)

    def _revalue(self, factor: RiskFactor, holding: _Holding) -> bool:
        before, after = holding.multiplier, self._multiplier(factor, holding.placement)
        if after is None or after == before:
            return False
        holding.multiplier = after
        for portfolio, micros in holding.nets.items():
            self._move_cells(portfolio, holding, micros * (after - (before or 0)))
            if before is None:
                self._count_without_rate(portfolio, factor, -1)
        return True

    def _count_without_rate(self, portfolio: str, factor: RiskFactor, change: int) -> None:
        for node in self._lineage(portfolio):
            _add(node.nets_without_rate, factor.currency, change)

    def _move_cells(self, portfolio: str, holding: _Holding, change: int) -> None:
        bucket, row, placement = holding.bucket, holding.row, holding.placement
        for node in self._lineage(portfolio):
            matrix = node.matrices.get(bucket)
            if matrix is None:
                matrix = node.matrices[bucket] = BucketMatrix(placement.slots)
            matrix.add(row, placement, change)
            node.dirty.add(bucket)

    def _recompute(self, node: _Node) -> None:
        models = self.method.models
        charges, grown = set(), set()
        for bucket in node.dirty:
            charges.add(charge := bucket.charge)
            summaries = node.summaries.setdefault(charge, {})
            if matrix := node.matrices[bucket]:
                if bucket.name not in summaries:
                    grown.add(charge)
                summaries[bucket.name] = models[charge].summarise(bucket.name, matrix.exposures)
            else:
                del node.matrices[bucket]
                summaries.pop(bucket.name, None)
        for charge in grown:
            node.summaries[charge] = in_order(node.summaries[charge])
        for charge in charges:
            if node.summaries[charge]:
                node.charges[charge] = models[charge].aggregate(node.summaries[charge])
            else:
                node.charges.pop(charge, None)
        node.dirty.clear()


def _add(sums: dict[Any, int], key: object, change: int) -> None:
    if total := sums.pop(key, 0) + change:
        sums[key] = total
