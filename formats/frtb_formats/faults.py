"""What is wrong with a file, gathered so that one run shows it all."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from frtb_capital import BadField, BadInput, NodeCapital
from frtb_capital.errors import counted, quoted, some
from frtb_formats.layout import Table
from frtb_pricing.instruments import credit_derivatives
from frtb_pricing.instruments.unmodelled import NO_MODEL

_EXAMPLES_KEPT = 5
_FAULTS_LISTED = 40
_GIVE_DATA = (
    "Check the name's spelling and case, or give this in a market or reference file. "
    "An index needs its weights, not an issuer's facts"
)
_FIXES = {
    NO_MODEL: "Book it as a kind that has a model, or send its sensitivities as CRIF",
    credit_derivatives.NO_MODEL: "Use that method, or send its sensitivities as CRIF",
}


@dataclass(slots=True)
class Fault:
    """All rows of a file that are wrong in the same way."""

    source: str
    column: str
    cause: str
    fix: str
    rows: int = 0
    examples: list[tuple[int, str]] = field(default_factory=list)  # the first lines and values

    def add(self, line: int, value: str) -> None:
        self.rows += 1
        if len(self.examples) < _EXAMPLES_KEPT:
            self.examples.append((line, value))

    def __str__(self) -> str:
        places = ", ".join(
            f"line {line} ({quoted(value)})" if value else f"line {line}"
            for line, value in self.examples
        )
        others = self.rows - len(self.examples)
        more = f" and {others:,} more" if others else ""
        return f"{self.source}: {self.column} {self.cause}\n  at {places}{more}\n  fix: {self.fix}"


class Findings:
    """The faults and warnings of the files read so far."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._faults: dict[tuple[str, str, str, str], Fault] = {}

    @property
    def faults(self) -> list[Fault]:
        return list(self._faults.values())

    def refuse(self, table: Table, line: int, error: BadField) -> None:
        column = table.headers.get(error.field) or table.layout.columns[error.field][0]
        key = table.source, column, error.cause, error.fix
        if table.ignored and error.field not in table.headers and not error.value:
            fix = f"{error.fix}. If the column has another name, rename it. Not read: "
            key = table.source, column, "is not a column here", fix + some(table.ignored)
        fault = self._faults.get(key) or self._faults.setdefault(key, Fault(*key))
        fault.add(line, error.value)

    def warn(self, table: Table, text: str, rows: int, first_line: int) -> None:
        where = f"{rows:,} rows, from line {first_line}" if rows > 1 else f"line {first_line}"
        self.warnings.append(f"{table.source} ({where}): {text}")

    def warn_of_ignored_columns(self, table: Table) -> None:
        """For files that people type, in which a misspelt column would give way to a default."""
        if table.ignored:
            names = ", ".join(map(quoted, table.ignored))
            self.warnings.append(
                f"{table.source}: these columns are not known, and not read: {names}"
            )


def lacking_data(places: Iterable[tuple[str, int, str, str]]) -> list[Fault]:
    """Each place is a file, a line, a trade id and what that trade lacks."""
    faults: dict[tuple[str, str], Fault] = {}
    for source, line, trade_id, datum in places:
        fault = Fault(source, "the trade", f"lacks {datum}", _FIXES.get(datum, _GIVE_DATA))
        faults.setdefault((source, datum), fault).add(line, trade_id)
    return list(faults.values())


def listing(faults: Iterable[Fault]) -> str:
    listed = [str(fault) for fault in faults]
    if (others := len(listed) - _FAULTS_LISTED) > 0:
        listed[_FAULTS_LISTED:] = [f"and {others:,} more kinds of fault"]
    return "\n".join(listed)


class BadRows(BadInput):
    def __init__(self, faults: list[Fault], advice: str = "") -> None:
        count = sum(fault.rows for fault in faults)
        summary = f"{counted(count, 'fault')} in the input. {advice}".rstrip()
        super().__init__(f"{summary}\n{listing(faults)}")
        self.faults = faults


class Incomplete(BadInput):
    """For what only the method can tell, such as that a trade lacks P&L."""

    def __init__(self, firm: NodeCapital) -> None:
        super().__init__(
            f"The book is incomplete: {', '.join(firm.gaps())}. Add the data, or accept "
            "an incomplete figure with --skip-bad."
        )
        self.missing_data = firm.missing_data
