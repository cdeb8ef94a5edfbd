"""The one sheet of an xlsx workbook that has a known header."""

import io
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import fastexcel
import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.cells import Cells, dtype_of, float_text, typed
from frtb_formats.content import check_size
from frtb_formats.header import SEARCHED_ROWS, Header, Row, check_header, find_header, no_header
from frtb_formats.layout import Layout
from frtb_formats.sheet_size import check_sheet, column_number, text_sizes

_DAMAGE = (BadZipFile, zlib.error, KeyError, ElementTree.ParseError, fastexcel.FastExcelError)
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>/]*>.*?<v>([^<]*)</v>', re.DOTALL)


@dataclass(frozen=True)
class _Sheet:
    reader: fastexcel.ExcelReader
    name: str

    def load(self, dtype: Literal["string", "float", "boolean"]) -> pl.DataFrame:
        """The cells from row 1 down, in columns that are named by their index in the sheet."""
        sheet = self.reader.load_sheet(self.name, header_row=None, skip_rows=0, dtypes=dtype)
        cells = sheet.to_polars()
        cells.columns = [str(column.absolute_index) for column in sheet.selected_columns]
        return cells


def read_workbook(content: bytes, layouts: Sequence[Layout], source: str) -> Cells:
    try:
        with ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), source)
            if "xl/workbook.xml" not in archive.namelist():
                raise BadInput(
                    f"{source} is a zip archive but not an xlsx workbook. Unpack it, or save it "
                    "as xlsx or CSV."
                )
            members = _worksheets(archive)
            _check_sizes(archive, members, source)
            reader = fastexcel.read_excel(content)
            sheet, texts, header = _choose([_Sheet(reader, n) for n in members], layouts, source)
            texts = _with_error_cells(texts, archive.read(members[sheet.name]))
            return Cells(header, _rows(sheet, texts, header))
    except _DAMAGE:
        raise BadInput(
            f"{source} is a damaged or incomplete workbook. Copy it again, or save it as CSV."
        ) from None


def _worksheets(archive: ZipFile) -> dict[str, str]:
    """Each sheet that has cells, and the archive's member that holds them."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = {
        link.attrib["Id"]: "xl/" + link.attrib["Target"].removeprefix("/").removeprefix("xl/")
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: members[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and value in members
    }


def _check_sizes(archive: ZipFile, members: dict[str, str], source: str) -> None:
    if archive.testzip():  # a member may be larger than the archive says
        raise BadZipFile
    shared = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
    texts = text_sizes(b"".join(map(archive.read, shared)))
    for name, member in members.items():
        check_sheet(name, archive.read(member), texts, source)


def _choose(
    sheets: Sequence[_Sheet], layouts: Sequence[Layout], source: str
) -> tuple[_Sheet, pl.DataFrame, Header]:
    found = []
    seen: list[Row] = []
    for sheet in sheets:
        texts = sheet.load("string")
        top = list(enumerate(texts.head(SEARCHED_ROWS).fill_null("").rows(), start=1))
        seen += top
        if header := find_header(top, layouts):
            check_header(header, top, source)
            found.append((sheet, texts, header))
    if not found:
        raise no_header(seen, layouts, source)
    if len(found) > 1:
        names = ", ".join(quoted(sheet.name) for sheet, _, _ in found)
        raise BadInput(
            f"{source} has several sheets that could be meant: {names}. Save each as a file of "
            "its own."
        )
    return found[0]


def _with_error_cells(texts: pl.DataFrame, xml: bytes) -> pl.DataFrame:
    """fastexcel reads #N/A and its like as blank, and a blank cell would be given a default."""
    errors = pl.DataFrame(list(_error_cells(xml)), schema=["column", "row", "text"], orient="row")
    return texts.with_columns(
        texts[str(column)].scatter(cells["row"], cells["text"])
        for (column,), cells in errors.group_by("column")
    )


def _error_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    for letters, row, text in _ERROR_CELL.findall(xml) if b' t="e"' in xml else ():
        yield column_number(letters) - 1, int(row) - 1, text.decode()


def _rows(sheet: _Sheet, texts: pl.DataFrame, header: Header) -> pl.DataFrame:
    # As text, fastexcel rounds a number to nine places; as a float, it parses text cells too.
    # Only as a boolean does it leave text out, and so tell which cells are numbers.
    floats, booleans = sheet.load("float"), sheet.load("boolean")
    columns = {}
    for name, position in header.positions.items():
        text = texts.to_series(position).fill_null("")
        is_number = booleans.to_series(position).is_not_null() & ~text.is_in(["true", "false"])
        number = float_text(pl.lit(floats.to_series(position)))
        cell = pl.when(is_number).then(number).otherwise(text)
        columns[name] = cell.cast(dtype_of(name, header.layout))
        columns[typed(name)] = pl.lit(is_number)
    return texts.select(**columns).with_row_index("line", 1).slice(header.line)
