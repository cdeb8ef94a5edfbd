"""CSV and its relatives, read a block at a time so that only compact columns are kept.

polars is fast, but knows no line numbers and is loose about stray quotes. So it gets the blocks
in which every line is plainly one row, and a slower splitter of our own gets the others.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.cells import Cells, dtype_of
from frtb_formats.header import (
    SEARCHED_ROWS,
    SPACES,
    Header,
    Row,
    check_header,
    find_header,
    no_header,
)
from frtb_formats.layout import Layout
from frtb_formats.splitter import Splitter

_SEPARATORS = ",;\t|"
_EXCEL_HINT = re.compile(rb'"?sep=([\t -~])', re.IGNORECASE)
_SEARCHED_BYTES = 2**20
_BLOCK_BYTES = 12 * 2**20


def read_delimited(text: bytes, layouts: Sequence[Layout], source: str) -> Cells:
    """`text` is UTF-8, and its lines end in LF."""
    header, separator = _find_header(text, layouts, source)
    splitter = Splitter(text, separator, source)
    splitter.skip_to(header.line)
    splitter.next_row()
    return Cells(header, pl.concat(_blocks(splitter, header)), separator)


def _find_header(text: bytes, layouts: Sequence[Layout], source: str) -> tuple[Header, str]:
    """The separator is whichever reveals a header."""
    hint = _EXCEL_HINT.match(text)
    separators = (hint[1].decode() if hint else "") + _SEPARATORS
    tops = {separator: _top(Splitter(text, separator, source)) for separator in separators}
    found = [(header, sep) for sep, top in tops.items() if (header := find_header(top, layouts))]
    if not found:
        raise no_header(tops[separators[0]], layouts, source)
    header, separator = max(found, key=lambda pair: len(pair[0].positions))
    check_header(header, tops[separator], source)
    return header, separator


def _top(splitter: Splitter) -> list[Row]:
    rows: list[Row] = []
    end = min(len(splitter.text), _SEARCHED_BYTES)
    while splitter.line <= SEARCHED_ROWS and splitter.offset < end:
        try:
            rows.append(splitter.next_row())
        except BadInput:  # a title's quotes need not pair, and the separator may be the wrong one
            splitter.skip_to(splitter.line + 1)
    return rows


def _blocks(splitter: Splitter, header: Header) -> Iterator[pl.DataFrame]:
    dtypes = {name: dtype_of(name, header.layout) for name in header.positions}
    schema = pl.Schema({"line": pl.UInt32(), **dtypes})
    yield schema.to_frame()
    while splitter.offset < len(splitter.text):
        end = splitter.end_of_line(splitter.offset + _BLOCK_BYTES)
        block = _read_quickly(splitter, end, header)
        if block is None:
            block = _read_carefully(splitter, end, header)
        yield block.cast(schema)


def _read_quickly(splitter: Splitter, end: int, header: Header) -> pl.DataFrame | None:
    """The rows up to the offset `end`, or None if they need more care."""
    names = [str(position) for position in range(len(header.cells))]
    heading = f"{splitter.separator.join(names)}\n".encode()
    lines = heading + memoryview(splitter.text)[splitter.offset : end]
    has_quotes = b'"' in lines
    if has_quotes and not _is_plainly_quoted(lines, splitter.separator):
        return None
    cells = pl.scan_csv(
        lines,
        separator=splitter.separator,
        quote_char='"' if has_quotes else None,
        infer_schema=False,
        empty_string_is_null=False,
    )
    kept = {
        name: pl.nth(at).cast(dtype_of(name, header.layout))
        for name, at in header.positions.items()
    }
    # Polars sees a row that is too long only if it reads every column.
    others = [name for at, name in enumerate(names) if at not in header.positions.values()]
    with suppress(pl.exceptions.ComputeError):  # a row that is longer than the header
        block = cells.select(*others, **kept).collect()
        if not any((block[name] != "").any() for name in names[header.width :]):
            block = block.select(*kept).with_row_index("line", splitter.line)
            splitter.move(end, splitter.line + block.height)
            return block
    return None


def _is_plainly_quoted(lines: bytes, separator: str) -> bool:
    """Whether all quotes enclose whole cells, and none of those has a line break."""
    ends = rf"\x{ord(separator):02x}\n"
    cell = rf'(?:"(?:[^"\n]|"")*"|[^"{ends}]*)'
    return pl.Series([lines.decode()]).str.contains(rf"\A(?:{cell}[{ends}])*{cell}\z").all()


def _read_carefully(splitter: Splitter, end: int, header: Header) -> pl.DataFrame:
    """The rows that start before the offset `end`."""
    width, positions = header.width, header.positions.values()
    rows = []
    while splitter.offset < end:
        line, cells = splitter.next_row()
        if len(cells) > width or splitter.line > line + 1:
            _check_row(cells, width, splitter.separator, f"{splitter.source}, line {line}")
        cells += [""] * (width - len(cells))
        rows.append((line, *[cells[position] for position in positions]))
    return pl.DataFrame(rows, schema=["line", *header.positions], orient="row")


def _check_row(cells: list[str], width: int, separator: str, where: str) -> None:
    for cell in cells:
        # Two stray quotes make one valid cell of all the rows between them.
        if "\n" in cell and cell.count(separator) >= max(width - 1, 1):
            raise BadInput(
                f"{where}: the quote before {quoted(cell)} is not closed until a later row. "
                "Close it or remove it."
            )
    for cell in cells[width:]:
        if cell.strip(SPACES):
            raise BadInput(
                f"{where}: {quoted(cell)} lies beyond the header's {width} columns. Put quotes "
                f"around any cell that contains {separator!r}, or give the column a header."
            )
