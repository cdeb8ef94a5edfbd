"""A change to the book that has not been made: its amounts, placed in their cells."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from frtb_capital.factors import COUNT, Contribution
from frtb_capital.matrix import TO_UNITS, Cell
from frtb_capital.method import ChargeKey, Floats, Row
from frtb_capital.placer import Bucket, Placer
from frtb_capital.portfolio import is_within, lineage
from frtb_capital.routing import routed


class Cells(NamedTuple):
    """What a move adds to one bucket."""

    rows: Mapping[Row, float]  # each with its row weight
    portfolios: Sequence[str]
    amounts: Floats  # portfolios by slots by rows

    @property
    def slots(self) -> int:
        return self.amounts.shape[1]

    def at(self, nodes: Sequence[str]) -> Floats:
        """Nodes by slots by rows. If it is the same at every node, one stands for all."""
        within = [[is_within(p, node) for p in self.portfolios] for node in nodes]
        if within.count([True]) == len(nodes):
            return self.amounts
        by_portfolio = self.amounts.reshape(len(self.portfolios), -1)
        return (np.array(within, float) @ by_portfolio).reshape(-1, *self.amounts.shape[1:])


def _cells_of(changes: Sequence[tuple[str, Cell, int]]) -> Cells:
    portfolios: dict[str, int] = {}
    columns: dict[Row, int] = {}
    weights: dict[Row, float] = {}
    sums: dict[tuple[int, int, int], int] = {}  # by portfolio, slot and column
    for portfolio, cell, exact in changes:
        if (row := cell.row) not in columns:
            columns[row], weights[row] = len(columns), cell.row_weight
        if portfolio not in portfolios:
            portfolios[portfolio] = len(portfolios)
        place = portfolios[portfolio], cell.slot, columns[row]
        sums[place] = sums[place] + exact if place in sums else exact
    amounts = np.zeros((len(portfolios), cell.slots, len(columns)))
    for place, exact in sums.items():
        # As the live book reads a cell, so that a cancellation leaves exactly nothing.
        amounts[place] = exact * TO_UNITS
    return Cells(weights, list(portfolios), amounts)


class Move:
    """It holds for one placer: at other rates, or on another day, make it again."""

    def __init__(
        self, contributions: Iterable[Contribution], placer: Placer, portfolios: Iterable[str] = ()
    ) -> None:
        """Amounts without a rate are left out. `portfolios` count as touched, amounts or not."""
        self.placer = placer
        touched = set(portfolios)
        changes: dict[Bucket, list[tuple[str, Cell, int]]] = defaultdict(list)
        placed = placer.standalone.apart(routed(placer.method, contributions))
        for portfolio, factor, micros in placed:
            touched.add(portfolio)
            if factor.risk_class == COUNT or not micros:
                continue
            bucket, cell, _, multiplier = placer.usual_spot(factor)
            if multiplier is not None:
                changes[bucket].append((portfolio, cell, micros * multiplier))
        self.portfolios = touched
        self.nodes = sorted(set().union(*map(lineage, touched)))
        self.charges: dict[ChargeKey, dict[Bucket, Cells]] = defaultdict(dict)
        for bucket, own in changes.items():
            self.charges[bucket.charge][bucket] = _cells_of(own)

    def at_nodes(self, cells: Cells) -> Floats:
        return cells.amounts if len(self.portfolios) == 1 else cells.at(self.nodes)
