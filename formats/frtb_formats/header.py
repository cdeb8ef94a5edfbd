"""Which row of a file is its header, and of which layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.layout import Layout

SEARCHED_ROWS = 100
OTHER_SPACES = "\xa0\u2002\u2003\u2007\u2009\u202f\u3000"  # as in text copied from a web page
# Spaces of every width, and the byte-order mark that joining files leaves in the middle.
SPACES = f" \t\n\r{OTHER_SPACES}\u200b\ufeff"
_IGNORED = f"[{SPACES}_.-]"
_NUMERIC = re.compile(r"[-+(\u2212]?[0-9][0-9.,' eE+-]*\)?")

Row = tuple[int, Sequence[str]]  # a line number, and the cells that start on it


@dataclass(frozen=True)
class Header:
    layout: Layout
    line: int
    cells: tuple[str, ...]
    positions: Mapping[str, int]  # our name for a column: where it is among the cells

    @property
    def spellings(self) -> dict[str, str]:
        return {name: self.cells[position] for name, position in self.positions.items()}

    @property
    def ignored(self) -> tuple[str, ...]:
        used = set(self.positions.values())
        return tuple(cell for at, cell in enumerate(self.cells) if cell and at not in used)

    @property
    def width(self) -> int:
        """How many cells a row may fill. Blank cells at the header's end are only padding."""
        return max(position for position, cell in enumerate(self.cells) if cell) + 1


def find_header(rows: Sequence[Row], layouts: Sequence[Layout]) -> Header | None:
    """The first row that has a layout's telling columns."""
    telling = {_key(alias) for each in layouts for alias in each.columns[each.telling[0]]}
    likely = [row for row in rows if not telling.isdisjoint(map(_key, row[1]))]
    fitting = [header for row in likely for layout in layouts if (header := _fit(row, layout))]
    # A title such as "Risk type,All" may fit by a single word, so a fuller row is preferred.
    return min(fitting, key=lambda header: len(header.positions) == 1, default=None)


def check_header(header: Header, rows: Sequence[Row], source: str) -> None:
    """Refuse a header that is open to two readings, or that would leave data unread above it."""
    keys = [_key(cell) for cell in header.cells]
    for position in header.positions.values():
        if keys.count(keys[position]) > 1:
            raise BadInput(
                f"{source}, line {header.line}: the header has {quoted(header.cells[position])} "
                "more than once. Remove or rename all but one."
            )
    for line, cells in rows:
        if line < header.line and _looks_like_data(cells, header):
            raise BadInput(
                f"{source}, line {line}: this looks like data, but the header is below it, on "
                f"line {header.line}. Move the header to the top."
            )


def no_header(rows: Sequence[Row], layouts: Sequence[Layout], source: str) -> BadInput:
    filled = ([cell for cell in cells if cell.strip(SPACES)] for _, cells in rows)
    first = next(filter(None, filled), None)
    if first is None:
        return BadInput(f"{source} is empty. It needs at least a header row.")
    needs = "; ".join(
        f"a {layout.kind} file needs {', '.join(layout.columns[n][0] for n in layout.telling)}"
        for layout in layouts
    )
    return BadInput(
        f"{source} has no known header in its first {SEARCHED_ROWS} rows; it starts with "
        f"{quoted(', '.join(first))}. Add or rename columns: {needs}."
    )


def drop_repeated_headers(rows: pl.DataFrame, header: Header, source: str) -> pl.DataFrame:
    """Joining files repeats the header, which is harmless unless the columns have moved."""
    layout = header.layout
    known = {_key(alias) for aliases in layout.columns.values() for alias in aliases}
    telling = rows[layout.telling[0]]
    values = telling.unique().cast(pl.String)
    suspects = values.filter(values.str.replace_all(_IGNORED, "").str.to_lowercase().is_in(known))
    if suspects.is_empty():
        return rows

    repeats = []
    for row in rows.filter(telling.is_in(suspects.to_list())).iter_rows(named=True):
        keys = {name: _key(row[name]) for name in header.positions}
        if all(key == _key(header.spellings[name]) for name, key in keys.items()):
            repeats.append(row["line"])
        elif len(known.intersection(keys.values())) > 1:
            raise BadInput(
                f"{source}, line {row['line']}: a second header, whose columns differ from those "
                f"on line {header.line}. Give the joined files the same columns, in one order."
            )
    return rows.filter(~pl.col("line").is_in(repeats))


def _fit(row: Row, layout: Layout) -> Header | None:
    line, cells = row
    found = {_key(cell): position for position, cell in enumerate(cells)}
    positions = {}
    for name, aliases in layout.columns.items():
        if present := [key for key in map(_key, aliases) if key in found]:
            positions[name] = found[present[0]]
    if not positions.keys() >= set(layout.telling):
        return None
    return Header(layout, line, tuple(cell.strip(SPACES) for cell in cells), positions)


def _looks_like_data(cells: Sequence[str], header: Header) -> bool:
    row = {
        name: cells[at].strip(SPACES) for name, at in header.positions.items() if at < len(cells)
    }
    return all(row.get(name) for name in header.layout.telling) and any(
        _NUMERIC.fullmatch(row.get(name, "")) for name in header.layout.numbers
    )


@lru_cache(maxsize=1024)
def _key(cell: str) -> str:
    return re.sub(_IGNORED, "", cell).lower()
