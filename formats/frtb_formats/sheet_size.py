"""What a sheet would take in memory. Its reader aborts the process if that is not to be had."""

import re

from frtb_capital.errors import BadInput, quoted
from frtb_formats import content

_CELL_BYTES = 32  # for every cell of the rectangle that holds the filled ones
_FAR = re.compile(rb"""r=(?<=\sr=)["'](?:[A-Za-z]{2}|[A-Za-z]*[0-9]{7})""")
_FILLED = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]{1,7})([0-9]{1,12})["'][^<>/]*>""")
_TEXT_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si\s*/>")
_TEXT_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>([0-9]{1,12})<""")


def column_number(letters: bytes) -> int:
    """A is 1."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def text_sizes(shared_strings: bytes) -> list[int]:
    """A workbook keeps each text once, however many cells hold it."""
    return list(map(len, _TEXT_END.split(shared_strings)))


def check_sheet(name: str, xml: bytes, texts: list[int], source: str) -> None:
    if _FAR.search(xml):
        columns, height = {b"A"}, 0
        for cell in _FILLED.finditer(xml):
            columns.add(cell[1])
            height = max(height, int(cell[2]))
        last = max(columns, key=column_number)
        if column_number(last) * height * _CELL_BYTES > content.MAX_BYTES:
            raise BadInput(
                f"{source}: the sheet {quoted(name)} reaches column {last.decode()} and row "
                f"{height:,}, which is too large to read. Clear any stray cell, or save it as CSV."
            )
    if max(texts) * xml.count(b"v>") > content.MAX_BYTES:
        used = (int(use[1]) for use in _TEXT_USE.finditer(xml))
        content.check_size(sum(texts[number] for number in used if number < len(texts)), source)
