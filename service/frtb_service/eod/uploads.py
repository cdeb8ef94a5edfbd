"""Files that come with a call. The server keeps them on disk, and the clerk reads them."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from hashlib import file_digest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from frtb_api import Reading, Setup
from frtb_api.wire.end_of_day import read
from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_formats.book import Book, read_book
from frtb_formats.close.frozen import FrozenBook
from frtb_formats.content import check_size
from frtb_formats.faults import listing
from frtb_formats.layout import Dialect

FILES_MAX = 1_000

R = TypeVar("R", bound=Any)


@dataclass(frozen=True)
class Uploads:
    reading: Reading
    names: dict[Path, str] = field(default_factory=dict)  # as the sender knows each

    def book(self, beside: FrozenBook | Setup) -> Book:
        """Read under the other book's rules, and with its quotes. None is refused as late."""
        reading: Any = self.reading
        if reading.decimal_mark not in (None, ".", ",") or reading.date_order not in _DATE_ORDERS:
            raise BadInput("decimal_mark is . or , and date_order is dmy or mdy.")
        try:
            book = read_book(
                self.names,
                beside.rules,
                beside.currency,
                method=beside.method,
                known_quotes=[quote._replace(time="") for quote in beside.quotes],
                skip_bad=reading.skip_bad,
                dialect=Dialect(reading.decimal_mark, reading.date_order, reading.encoding),
            )
        except BadInput as error:
            raise BadInput(self._renamed(str(error))[:_MESSAGE_CHARACTERS]) from None
        skipped = [f"skipped because of these faults:\n{listing(book.faults)}"] * bool(book.faults)
        return replace(book, warnings=list(map(self._renamed, [*book.warnings, *skipped])))

    def digests(self) -> Iterable[str]:
        for path in self.names:
            with path.open("rb") as file:
                yield file_digest(file, "sha256").hexdigest()

    def _renamed(self, text: str) -> str:
        for path, name in self.names.items():
            text = text.replace(str(path), name)
        return text


_DATE_ORDERS = (None, "dmy", "mdy")
_MESSAGE_CHARACTERS = 4_000  # a gRPC status has little room


@asynccontextmanager
async def received(requests: AsyncIterator[R]) -> AsyncIterator[tuple[R, Uploads]]:
    """The first message, which holds the settings, and the files of the whole stream."""
    first, path = None, None
    names: dict[Path, str] = {}
    with TemporaryDirectory(prefix="frtb-") as folder:
        async for request in requests:
            first = request if first is None else first
            if request.part.name:
                if len(names) == FILES_MAX:
                    raise BadInput(f"A call takes at most {FILES_MAX:,} files. Join some.")
                path, name = Path(folder, f"{len(names)}.upload"), request.part.name
                names[path] = name if name.isprintable() else quoted(name)
            if path:
                check_size(
                    await asyncio.to_thread(_append, path, request.part.content), names[path]
                )
            elif request.part.content:
                raise BadInput("The first part of a file needs its name.")
        if first is None:
            raise BadInput("The call sent nothing. Its first message holds the settings.")
        yield first, Uploads(read(Reading, first.reading), names)


def _append(path: Path, content: bytes) -> int:
    with path.open("ab") as file:
        file.write(content)
        return file.tell()
