"""What a report is made from, and what it says about itself."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from frtb_capital import BadField, Figures, NodeCapital, Position
from frtb_capital.adjustments import Adjustment, adjustment_at
from frtb_capital.unweighted import Unweighted

_LEI = re.compile(r"[A-Z0-9]{18}[0-9]{2}")


class Fact(NamedTuple):
    name: str  # in CSV and JSON
    label: str
    text: str


class Filer(NamedTuple):
    """What a submission states, and no trade tells."""

    institution: str = ""
    lei: str = ""
    consolidation: str = ""
    accounting: str = ""


@dataclass(frozen=True, slots=True)
class Report:
    portfolio: str
    figures: Figures  # of the portfolio, and of the nodes under it that are to be listed
    unweighted: Mapping[str, Unweighted]  # of the portfolio, by risk class
    source: str
    filer: Filer = field(default_factory=Filer)
    # Only a close has these.
    adjustments: Sequence[Adjustment] = ()  # those that count at the portfolio
    particulars: Sequence[Fact] = ()
    reservations: Sequence[str] = ()  # why it should not be filed, whatever its figures

    @classmethod
    def live(cls, portfolio: str, figures: Figures, unweighted: Mapping[str, Unweighted]) -> Self:
        position, refused = figures.coverage.position or Position(), figures.coverage.dead_letters
        events = f"{sum(position.trades.values()):,} trade and {position.market:,} market events"
        source = f"live, after {events}" + f", of which {refused:,} refused" * (refused > 0)
        return cls(portfolio, figures, unweighted, source)

    @property
    def node(self) -> NodeCapital:
        return self.figures[self.portfolio]

    @property
    def status(self) -> str:
        return self.status_of(self.portfolio)

    @property
    def warning(self) -> str:
        """Blank if nothing is known against the report."""
        return "" if self.status == "ok" else f"NOT FOR FILING - {self.status}"

    def status_of(self, portfolio: str) -> str:
        reasons = self.figures.status(portfolio), *self.reservations
        return "; ".join(reason for reason in reasons if reason != "ok") or "ok"

    def adjusted_total(self, portfolio: str) -> float:
        return self.figures[portfolio].total + adjustment_at(portfolio, self.adjustments)

    def facts(self) -> list[Fact]:
        coverage, filer = self.figures.coverage, self.filer
        return [
            Fact("portfolio", "Portfolio", self.portfolio),
            Fact("status", "Status", self.status),
            Fact("currency", "Currency", coverage.currency),
            Fact("as_of", "Reference date", coverage.as_of.isoformat()),
            Fact("rules", "Rule set", coverage.rules),
            Fact("scenario", "Binding correlation scenario", self.node.scenario),
            Fact("source", "Source", self.source),
            *self.particulars,
            Fact("institution", "Institution", filer.institution),
            Fact("lei", "Legal entity identifier", filer.lei),
            Fact("consolidation", "Scope of consolidation", filer.consolidation),
            Fact("accounting", "Accounting standard", filer.accounting),
        ]


def parse_lei(text: str) -> str:
    """ISO 17442: with its letters read as 10 to 35, the number leaves 1 when divided by 97."""
    code = text.strip().upper()
    if not _LEI.fullmatch(code):
        raise BadField("--lei", text, "is not an LEI", "Write its 20 letters and digits")
    if int("".join(str(int(character, 36)) for character in code)) % 97 != 1:
        raise BadField("--lei", text, "has the wrong check digits", "Look for a mistyped character")
    return code
