"""Capital figures, together with what they cover."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from frtb_capital.errors import counted
from frtb_capital.limits import BreachEvent, LimitState, LimitUse
from frtb_capital.portfolio import FIRM
from frtb_capital.results import NodeCapital


@dataclass(frozen=True, slots=True)
class Position:
    """A place in the event logs: for each, the offset of the first event that is not covered."""

    trades: Mapping[int, int] = field(default_factory=dict)  # by partition
    market: int = 0

    def events_behind(self, other: "Position") -> int:
        trades = (end - self.trades.get(partition, 0) for partition, end in other.trades.items())
        return sum(max(0, gap) for gap in (other.market - self.market, *trades))

    def __or__(self, other: "Position") -> "Position":
        """The first position that covers both."""
        partitions = sorted({*self.trades, *other.trades})
        trades = {p: max(self.trades.get(p, 0), other.trades.get(p, 0)) for p in partitions}
        return Position(trades, max(self.market, other.market))


@dataclass(frozen=True, slots=True)
class Coverage:
    rules: str
    currency: str
    as_of: date
    position: Position | None = None  # None for figures from files
    behind: int = 0  # events that have waited a second or more
    stale: str = ""  # why the figures may be out of date
    dead_letters: int = 0  # refused events that no one has resent or dismissed
    repricing: bool = False  # some trades already reflect market events past the position
    to_reprice: int = 0  # how many have yet to, as far as is known
    method: str = "sa"
    notes: tuple[str, ...] = ()  # what to know about any figure of this method and these rules

    def doubts(self) -> Iterator[str]:
        if self.stale:
            yield f"stale: {self.stale}"
        if self.behind:
            yield f"behind by {counted(self.behind, 'event')}"
        if self.repricing:
            yield "repricing" + f", {counted(self.to_reprice, 'trade')} to go" * (
                self.to_reprice > 0
            )


@dataclass(frozen=True, slots=True)
class Figures:
    coverage: Coverage
    nodes: Mapping[str, NodeCapital]  # by path
    limits: tuple[LimitUse, ...] = ()  # each one that sits on one of the nodes
    breach_events: tuple[BreachEvent, ...] = ()  # in a push: those since the last

    def __getitem__(self, portfolio: str) -> NodeCapital:
        return self.nodes[portfolio]

    def __or__(self, push: "Figures") -> "Figures":
        """These figures, after a push of those that changed."""
        kept = (use for use in self.limits if use.limit.portfolio not in push.nodes)
        nodes = {**self.nodes, **push.nodes}
        return Figures(push.coverage, nodes, (*kept, *push.limits), push.breach_events)

    @property
    def part_names(self) -> list[str]:
        return list(dict.fromkeys(name for node in self.nodes.values() for name, _ in node.parts))

    def most_used_limit(self, portfolio: str) -> LimitUse | None:
        own = (use for use in self.limits if use.limit.portfolio == portfolio)
        return max(
            own, key=lambda use: (use.state is not LimitState.OK, use.utilisation), default=None
        )

    def status(self, portfolio: str) -> str:
        """Either "ok", or each reason not to rely on the node's figure."""
        node = self.nodes[portfolio]
        gaps = [] if node.complete else [f"incomplete: {', '.join(node.gaps())}"]
        if portfolio == FIRM and (refused := self.coverage.dead_letters):  # some name no desk
            gaps.append(f"{counted(refused, 'event')} refused")
        return "; ".join([*gaps, *self.coverage.doubts()]) or "ok"
