"""Who and what drives a node's capital.

Capital is homogeneous of degree one in the nets, so by Euler's theorem it is the sum of each net
times the capital's slope in it. Any grouping of the nets so shares the capital out.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frtb_capital.amounts import MICROS
from frtb_capital.arithmetic.traced import Traced
from frtb_capital.factors import Contribution, RiskFactor
from frtb_capital.hedges import Hedge, Held, best_hedges
from frtb_capital.live import LiveBook
from frtb_capital.matrix import TO_UNITS
from frtb_capital.method import ChargeKey, Floats, Tally
from frtb_capital.placer import Bucket, Placer
from frtb_capital.portfolio import is_within, levels_of, lineage
from frtb_capital.results import ByScenario
from frtb_capital.routing import routed
from frtb_capital.standalone import book_of, by_book
from frtb_capital.transfers.decision import Ruling
from frtb_capital.trial import OpenRows, Table, capital_of

_CURRENCY = RiskFactor._fields.index("currency")


@dataclass(frozen=True, slots=True)
class ChildShare:
    portfolio: str  # the node itself stands for the trades that are directly in it
    standalone: float
    allocated: float
    incremental: float  # by how much the node's capital would fall without it


@dataclass(frozen=True, slots=True)
class Share:
    """Of a risk class, or of one bucket of one measure."""

    risk_class: str
    measure: str
    bucket: str
    allocated: float


@dataclass(frozen=True, slots=True)
class FactorShare:
    factor: RiskFactor
    net: float  # in the factor's currency
    allocated: float


def in_any_currency(fields: tuple[str, ...]) -> tuple[str, ...]:
    """A risk factor's leading fields, short of the currency of its amount."""
    return fields[:_CURRENCY]


def allocated_to(
    amounts: Iterable[Contribution], placer: Placer, slopes: Mapping[RiskFactor, float]
) -> float:
    """Wherever they count."""
    placed = placer.standalone.apart(routed(placer.method, amounts))
    return sum(slopes.get(factor, 0.0) * micros for _, factor, micros in placed)


class Allocation:
    """It copies what it needs of the book, so the rest can be done in a thread."""

    def __init__(self, book: LiveBook, path: str) -> None:
        self.path = path
        self.capital = book.capital(path)
        below = (node for node in book.nodes() if node != path and is_within(node, path, 1))
        self._children = [child for child in below if book.holds_trades(child)]
        self._tree = book.tree.copy([path, *self._children])
        self._placer = book.placer
        self._nets = book.nets_by_factor()
        self._boundary = book.boundary.copy()
        self.slopes: dict[RiskFactor, float] = {}  # for one millionth, in the factor's currency
        self._held: dict[RiskFactor, Held] = {}
        self._factors: list[FactorShare] = []
        self._by_portfolio: dict[str, float] = defaultdict(float)

    def compute(self) -> None:
        slopes, node, placer = self._cell_slopes(), self._tree.nodes[self.path], self._placer
        within = {each: is_within(each, self.path) for each in set().union(*self._nets.values())}
        for factor, nets in self._nets.items():
            if not (own := {portfolio: n for portfolio, n in nets.items() if within[portfolio]}):
                continue
            bucket, placement = placer.place(factor)
            multiplier, matrix = placer.multiplier(factor, placement), node.matrices.get(bucket)
            row = matrix.index((factor.name, placement.row_label)) if matrix else None
            if row is None or multiplier is None:
                continue  # it nets to nothing here, or it lacks a rate
            slope = slopes[bucket].item(placement.slot, row) * multiplier * TO_UNITS
            self.slopes[factor] = slope
            for portfolio, micros in own.items():
                self._by_portfolio[portfolio] += slope * micros
            if net := sum(own.values()):
                worth = placer.worth[factor.currency]
                self._held[factor] = Held(bucket, slope * MICROS / worth, net / MICROS * worth)
                self._factors.append(FactorShare(factor, net / MICROS, slope * net))

    def factors(self) -> list[FactorShare]:
        """One that is booked in several currencies comes once, in the reporting currency."""
        parts: dict[tuple[str, ...], list[FactorShare]] = defaultdict(list)
        for share in self._factors:
            parts[in_any_currency(share.factor)].append(share)
        return sorted(map(self._together, parts.values()), key=lambda share: -abs(share.allocated))

    def buckets(self) -> list[Share]:
        return self._grouped(lambda factor: factor[:3])

    def classes(self) -> list[Share]:
        return self._grouped(lambda factor: (factor.risk_class, "", ""))

    def hedges(self) -> list[Hedge]:
        return best_hedges(self._tree, self._placer, self.path, self._held)

    def transfers(self) -> list[Ruling]:
        """Each transfer that the node has a part in, followed by its hedges."""
        rulings = self._boundary.rulings()
        here = {each.link for each in rulings if is_within(each.portfolio, self.path)}
        return [each for each in rulings if each.link in here]

    def marked_trades(self) -> dict[tuple[str, str], float]:
        """The share of each transfer and hedge, by its id and the portfolio where it counts."""
        shares: dict[tuple[str, str], float] = defaultdict(float)
        for trade_id, amount in self._boundary.counted_by_trade():
            if is_within(amount.portfolio, self.path):
                share = allocated_to([amount], self._placer, self.slopes)
                shares[trade_id, amount.portfolio] += share
        return shares

    def children(self) -> list[ChildShare]:
        allocated: dict[str, float] = defaultdict(float)
        depth = len(levels_of(self.path))
        for portfolio, amount in self._by_portfolio.items():
            allocated[lineage(portfolio)[: depth + 2][-1]] += amount
        total, shares = self.capital.total, []
        for child in self._children:
            standalone = capital_of(self._tree.nodes[child].charges())
            incremental = total - self._capital({child: -1.0})
            shares.append(ChildShare(child, standalone, allocated[child], incremental))
        if self._children and self.path in allocated:
            alone = self._capital(dict.fromkeys(self._children, -1.0))
            without = self._capital({self.path: -1.0, **dict.fromkeys(self._children, 1.0)})
            shares.append(ChildShare(self.path, alone, allocated[self.path], total - without))
        return sorted(shares, key=lambda share: -share.allocated)

    def _together(self, parts: list[FactorShare]) -> FactorShare:
        if len(parts) == 1:
            return parts[0]
        return FactorShare(
            parts[0].factor._replace(currency=self._placer.method.currency),
            sum(part.net * self._placer.worth[part.factor.currency] for part in parts),
            sum(part.allocated for part in parts),
        )

    def _grouped(self, group: Callable[[RiskFactor], tuple[str, str, str]]) -> list[Share]:
        sums: dict[tuple[str, str, str], float] = defaultdict(float)
        for share in self._factors:
            sums[group(share.factor)] += share.allocated
        shares = [Share(*key, amount) for key, amount in sums.items()]
        return sorted(shares, key=lambda share: -share.allocated)

    def _cell_slopes(self) -> dict[Bucket, Floats]:
        tree, node = self._tree, self._tree.nodes[self.path]
        cells: dict[Bucket, Any] = {}
        figures: dict[ChargeKey, dict[Bucket, Floats]] = defaultdict(dict)
        for bucket, matrix in node.matrices.items():
            model, exposures = tree.models[bucket.charge], matrix.exposures
            cells[bucket] = Traced(exposures.amounts[None])
            sums = model.sums(bucket.name, exposures._replace(amounts=cells[bucket]))
            figures[bucket.charge][bucket] = model.summarise(bucket.name, sums)
        binding = {
            book: self._placer.method.total(self.path, charges, (), Tally()).scenario
            for book, charges in by_book(node.charges()).items()
        }
        for charge, own in figures.items():
            capital: Any = tree.models[charge].aggregate(*Table.of(tree, [node], charge, own))
            capital[..., ByScenario._fields.index(binding[book_of(charge)])].find_slopes()
        return {bucket: traced.slope[0] for bucket, traced in cells.items()}

    def _capital(self, added: Mapping[str, float]) -> float:
        """The node's capital, with these multiples of other nodes added to it."""
        tree, node = self._tree, self._tree.nodes[self.path]
        figures: dict[ChargeKey, dict[Bucket, Floats]] = defaultdict(dict)
        others = [(tree.nodes[path].matrices, times) for path, times in added.items()]
        for bucket in dict.fromkeys(bucket for matrices, _ in others for bucket in matrices):
            parts = [(held[bucket], times) for held, times in others if bucket in held]
            wanted = {row: weight for matrix, _ in parts for row, weight in matrix.weights()}
            rows = OpenRows(tree, [node], bucket, wanted, len(parts[0][0].exposures.amounts))
            change = np.sum([times * matrix.take(rows.rows) for matrix, times in parts], axis=0)
            figures[bucket.charge][bucket] = rows.figures(change)
        charges = node.charges()
        for charge, own in figures.items():
            [charges[charge]] = tree.models[charge].aggregate(*Table.of(tree, [node], charge, own))
        return float(capital_of(charges))
