"""The nodes that a partition has made. Each costs every server memory, and none is ever dropped."""

from collections.abc import Collection, Iterable

from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_capital.portfolio import FIRM, lineage

NODES_MAX = 100_000


class Nodes:
    def __init__(self, portfolios: Iterable[str] = (), most: int = NODES_MAX) -> None:
        self._known = {FIRM, *(node for portfolio in portfolios for node in lineage(portfolio))}
        self._most = most

    def add(self, portfolios: Collection[str]) -> None:
        """All of them, or none. Those that are known are taken even past the limit."""
        if self._known.issuperset(portfolios):
            return
        new: set[str] = set()
        for portfolio in portfolios:
            new.update(node for node in lineage(portfolio) if node not in self._known)
            if new and len(self._known) + len(new) > self._most:
                raise BadInput(
                    f"The portfolio {quoted(portfolio)} would take the tree past {self._most:,} "
                    "nodes. Book it in a portfolio that exists, or raise --max-nodes."
                )
        self._known |= new
