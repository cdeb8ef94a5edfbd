"""Capital kept current: a change marks its buckets, and a figure recomputes only those."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from itertools import chain
from typing import TYPE_CHECKING, Any

from frtb_capital.cascade import Cascade
from frtb_capital.charges import node_capital
from frtb_capital.factors import COUNT, Contribution, RiskFactor
from frtb_capital.fx import FxRate
from frtb_capital.method import Method, Tally
from frtb_capital.placer import Holding, Placer
from frtb_capital.portfolio import FIRM
from frtb_capital.results import NodeCapital
from frtb_capital.routing import Routing, given, rerouted, routed
from frtb_capital.standalone import all_models, joined
from frtb_capital.transfers.boundary import Boundary
from frtb_capital.tree import Tree

if TYPE_CHECKING:
    import polars as pl


class NetsCopy:
    """The amounts that count, copied in steps between which the book may move."""

    def __init__(self, holdings: dict[RiskFactor, Holding], moved: set[RiskFactor]) -> None:
        self._holdings, self._moved = holdings, moved
        self._due = list(holdings)
        self._nets: dict[RiskFactor, dict[str, int]] = {}

    def is_of(self, holdings: object) -> bool:
        return holdings is self._holdings

    def step(self, factors: int) -> bool:
        """Copies so many. Once it returns True, the copy is the book as it stands."""
        now = self._due[-factors:]
        del self._due[-factors:]
        if not self._due:
            now += self._moved
        for factor in now:
            holding = self._holdings.get(factor)
            self._nets[factor] = holding.nets.copy() if holding else {}
        return not self._due

    def __iter__(self) -> Iterator[Contribution]:
        return self._listed(joined)

    def in_books(self) -> Iterator[Contribution]:
        """With the factors of a portfolio that stands alone apart from the others."""
        return self._listed(lambda factor: factor)

    def _listed(self, named: Callable[[RiskFactor], RiskFactor]) -> Iterator[Contribution]:
        for factor, nets in self._nets.items():
            known = named(factor)
            for portfolio, micros in nets.items():
                yield Contribution(portfolio, known, micros)


class LiveBook:
    """The nets of a portfolio tree, and the capital of each node."""

    def __init__(self, method: Method) -> None:
        self.boundary = Boundary(method.rules.transfers)
        self._copying: list[set[RiskFactor]] = []  # for each copy under way, what moved since
        self.compiled = False
        self._begin(Placer(method))

    def _begin(self, placer: Placer) -> None:
        self.placer = placer
        self.tree = Tree(all_models(placer.method))
        if self.compiled:
            self.tree.compile()
        self._holdings: dict[RiskFactor, Holding] = {}
        self._counts: dict[tuple[str, RiskFactor], int] = {}
        self._unrouted: dict[tuple[str, RiskFactor], int] = {}  # only under a method that routes
        self._place(routed(placer.method, given(placer.method)))

    @property
    def method(self) -> Method:
        return self.placer.method

    def compile(self) -> None:
        """From now on, use compiled formulas where there are any. Loading them takes a second."""
        self.compiled = True
        self.tree.compile()

    def apply(self, changes: Iterable[Contribution]) -> set[str]:
        """Add each amount to its net. Returns the nodes whose figure may have moved."""
        return self._route(self.boundary.take(changes))

    def load(self, nets: "pl.DataFrame") -> None:
        """As `apply`, for a table with one row for each net. On a new book it is far quicker."""
        from frtb_capital import loading, snapshot  # Polars is slow to import

        if not (self._holdings or self._copying or isinstance(self.method, Routing)):
            plain, nets = loading.plain_and_other(nets, self.placer)
            self._holdings = loading.fill(self.tree, plain, self.placer)
        self.apply(snapshot.to_contributions(nets))

    def use(self, method: Method) -> set[str]:
        """Take the method as it stands under new facts. Returns the nodes that may have moved."""
        if method is (earlier := self.method):
            return set()
        nodes = self.nodes()
        if moves := rerouted(method, earlier):
            nets = [Contribution(*key, n) for key, n in self._unrouted.items() if moves(*key)]
            leaving = routed(earlier, [*nets, *given(earlier)])
            self._place(each._replace(micros=-each.micros) for each in leaving)
            self.placer = self.placer.using(method)
            self.tree.use(all_models(method))
            self._place(routed(method, [*nets, *given(method)]))
        else:
            nets = list(self.counted_nets())
            self._begin(self.placer.using(method))
            self._route(nets)
        return self._invalidate(nodes)

    def _route(self, changes: Iterable[Contribution]) -> set[str]:
        if isinstance(self.method, Routing):
            changes = routed(self.method, self._kept(changes))
        return self._place(changes)

    def _kept(self, changes: Iterable[Contribution]) -> Iterator[Contribution]:
        for change in changes:
            yield change
            _add(self._unrouted, change[:2], change[2])

    def _place(self, changes: Iterable[Contribution]) -> set[str]:
        portfolios, cascade = set(), Cascade()
        try:
            for portfolio, factor, micros in self.placer.standalone.apart(changes):
                if factor.risk_class == COUNT:
                    self._count(portfolio, factor, micros)
                elif micros:
                    self._move_net(portfolio, factor, micros, cascade)
                portfolios.add(portfolio)
        finally:  # a factor with no place stops the batch, and the figures still match the nets
            cascade.pour(self.tree)
            touched = self._invalidate(portfolios)
        return touched

    def set_rates(self, rates: Iterable[FxRate]) -> set[str]:
        """Take new exchange rates. Returns the nodes that hold a currency whose worth moved."""
        before, self.placer = self.placer.worth, self.placer.with_rates(rates)
        moved = {code for code, worth in self.placer.worth.items() if before.get(code) != worth}
        return self._revalue_where(lambda factor: factor.currency in moved) if moved else set()

    def set_as_of(self, as_of: date) -> set[str]:
        """Move to another day. Returns the nodes whose default risk has aged."""
        self.placer = self.placer.on(as_of)
        return self._revalue_where(lambda factor: bool(factor.end_date))

    def capital(self, portfolio: str = FIRM) -> NodeCapital:
        """A node that has never held a trade has a capital of zero."""
        return self.capitals([portfolio])[portfolio]

    def capitals(self, portfolios: Iterable[str]) -> dict[str, NodeCapital]:
        """Quicker than one at a time."""
        capitals = {}
        for node in self.tree.current(portfolios):
            if node.capital is None:
                tally = Tally.of(node.counts, node.nets_without_rate)
                node.capital = node_capital(self.method, node.path, node.worked, tally)
            capitals[node.path] = node.capital
        return capitals

    def gaps(self, portfolio: str) -> str:
        """What the node's figure lacks, in words. Blank if nothing."""
        if (node := self.tree.nodes.get(portfolio)) is None:
            return ""
        capital = node.capital or self.capital(portfolio)
        return "" if capital.complete else ", ".join(capital.gaps())

    def nodes(self) -> list[str]:
        """Every node that has appeared, emptied ones too."""
        return sorted(self.tree.nodes)

    def holds_trades(self, portfolio: str) -> bool:
        return bool(self.tree.nodes[portfolio].counts)

    def nets(self) -> Iterator[Contribution]:
        """Every net that is not zero, as it was booked."""
        return self.boundary.as_booked(self.counted_nets())

    def counted_nets(self) -> Iterator[Contribution]:
        """The same, once each transfer is in or out."""
        if isinstance(self.method, Routing):
            yield from (Contribution(*key, micros) for key, micros in self._unrouted.items())
            return
        for (portfolio, factor), count in self._counts.items():
            yield Contribution(portfolio, factor, count)
        for factor, holding in self._holdings.items():
            known = joined(factor)
            for portfolio, micros in holding.nets.items():
                yield Contribution(portfolio, known, micros)

    @contextmanager
    def copying(self) -> Iterator[NetsCopy]:
        """For a server, which must not stop for as long as `counted_nets` takes on a large book."""
        self._copying.append(moved := set[RiskFactor]())
        try:
            yield NetsCopy(self._holdings, moved)
        finally:
            self._copying = [each for each in self._copying if each is not moved]

    def nets_now(self, copy: NetsCopy) -> Iterable[Contribution]:
        """As `nets`, to be read later. It is quick if the copy has taken its steps."""
        if (
            isinstance(self.method, Routing)
            or self.boundary.has_links
            or not copy.is_of(self._holdings)
        ):
            return list(self.nets())
        copy.step(sys.maxsize)
        return chain([Contribution(*key, count) for key, count in self._counts.items()], copy)

    def nets_by_factor(self) -> dict[RiskFactor, dict[str, int]]:
        """A copy of each risk factor's nets, by portfolio."""
        return {factor: holding.nets.copy() for factor, holding in self._holdings.items()}

    def _invalidate(self, portfolios: Iterable[str]) -> set[str]:
        nodes = {node for portfolio in portfolios for node in self.tree.lineage(portfolio)}
        for node in nodes:
            node.capital = None
        return {node.path for node in nodes}

    def _count(self, portfolio: str, factor: RiskFactor, change: int) -> None:
        _add(self._counts, (portfolio, factor), change)
        for node in self.tree.lineage(portfolio):
            _add(node.counts, factor, change)

    def _move_net(self, portfolio: str, factor: RiskFactor, micros: int, cascade: Cascade) -> None:
        if (holding := self._holdings.get(factor)) is None:
            holding = self._holdings[factor] = Holding(self.placer.spot(factor), {})
        for moved in self._copying:
            moved.add(factor)
        spot, nets = holding.spot, holding.nets
        before = nets.get(portfolio, 0)
        nets[portfolio] = after = before + micros
        if not after:
            del nets[portfolio]
            if not nets:
                del self._holdings[factor]
        if spot.multiplier is None:
            self._count_without_rate(portfolio, factor, bool(after) - bool(before))
        else:
            cascade.add(portfolio, spot, micros * spot.multiplier)

    def _revalue_where(self, affected: Callable[[RiskFactor], bool]) -> set[str]:
        portfolios, cascade = set[str](), Cascade()
        for factor, holding in self._holdings.items():
            if affected(factor) and self._revalue(factor, holding, cascade):
                portfolios.update(holding.nets)
        cascade.pour(self.tree)
        return self._invalidate(portfolios)

    def _revalue(self, factor: RiskFactor, holding: Holding, cascade: Cascade) -> bool:
        spot = holding.spot
        before, after = spot.multiplier, self.placer.multiplier(factor, spot.placement)
        if after is None or after == before:
            return False
        holding.spot = spot._replace(multiplier=after)
        for portfolio, micros in holding.nets.items():
            cascade.add(portfolio, spot, micros * (after - (before or 0)))
            if before is None:
                self._count_without_rate(portfolio, factor, -1)
        return True

    def _count_without_rate(self, portfolio: str, factor: RiskFactor, change: int) -> None:
        for node in self.tree.lineage(portfolio):
            _add(node.nets_without_rate, factor.currency, change)


def _add(sums: dict[Any, int], key: object, change: int) -> None:
    if total := sums.pop(key, 0) + change:
        sums[key] = total
