"""Delimited text split into rows, exactly and with their line numbers.

The csv module would either refuse a space after a closing quote or pass an unclosed one.
"""

import re

from frtb_capital.errors import BadInput, quoted


class Splitter:
    """A position in UTF-8 text whose lines end in LF. It is always at the start of a line."""

    def __init__(self, text: bytes, separator: str, source: str) -> None:
        self.text = text
        self.separator = separator
        self.source = source
        self.offset = 0
        self.line = 1
        sep = re.escape(separator)
        space = rf"(?:(?!{sep})(?:[ \t]|\xc2\xa0|\xef\xbb\xbf))*+"
        in_quotes = rf'{space}"((?:[^"]++|"")*+)"{space}'
        bare = rf'(?!{space}")([^{sep}\n]*+)'
        self._cell = re.compile(rf"(?:{in_quotes}|{bare})(?:({sep})|\n|\Z)".encode())

    def next_row(self) -> tuple[int, list[str]]:
        line, end = self.line, self.end_of_line(self.offset)
        written = self.text[self.offset : end].decode()
        if '"' in written:
            return line, self._split_quoted()
        self.move(end, line + 1)
        return line, written.removesuffix("\n").split(self.separator)

    def end_of_line(self, offset: int) -> int:
        return self.text.find(b"\n", offset) + 1 or len(self.text)

    def move(self, offset: int, line: int) -> None:
        self.offset, self.line = offset, line

    def skip_to(self, line: int) -> None:
        while self.line < line:
            self.move(self.end_of_line(self.offset), self.line + 1)

    def _split_quoted(self) -> list[str]:
        cells = []
        offset = self.offset
        while match := self._cell.match(self.text, offset):
            in_quotes, bare, more = match.groups()
            cells.append((bare if in_quotes is None else in_quotes.replace(b'""', b'"')).decode())
            offset = match.end()
            if not more:
                self.move(offset, self._line_at(offset))
                return cells
        rest = self.text[offset : self.end_of_line(offset)].decode().strip()
        raise BadInput(
            f"{self.source}, line {self._line_at(offset)}: the quote in {quoted(rest)} is not "
            'closed at the end of its cell. Close it, and write any quote inside the cell as "".'
        )

    def _line_at(self, offset: int) -> int:
        return self.line + self.text.count(b"\n", self.offset, offset)
