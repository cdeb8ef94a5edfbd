"""Dropped files as events, by the readers of `frtb what-if`."""

from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from pydantic import Base64Bytes, BaseModel

from frtb_api import Reading, Setup
from frtb_api.wire import write_quote
from frtb_capital import BadInput
from frtb_service.eod.uploads import Uploads
from frtb_service.web.gateway import as_json
from frtb_streams.book_events import trade_events

_TRADES_MAX = 10_000  # as in a what-if
_FIELDS = {"--decimal-mark": "Decimal mark", "--date-order": "Date order"}


class _File(BaseModel):
    name: str
    content: Base64Bytes


class Dropped(BaseModel):
    files: list[_File]
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


def read_order(dropped: Dropped, setup: Setup) -> dict[str, Any]:
    with TemporaryDirectory(prefix="frtb-") as folder:
        names = {}
        for number, file in enumerate(dropped.files):
            (path := Path(folder, f"{number}.upload")).write_bytes(file.content)
            names[path] = file.name
        reading = Reading(decimal_mark=dropped.decimal_mark, date_order=dropped.date_order)
        try:
            book = Uploads(reading, names).book(setup)
        except BadInput as fault:
            if not (fields := [name for flag, name in _FIELDS.items() if flag in str(fault)]):
                raise
            raise BadInput(f"{fault}\nOn this page, choose it under {fields[0]}.") from None
    trades = list(islice(trade_events(book), _TRADES_MAX + 1))
    if len(trades) > _TRADES_MAX:
        raise BadInput(f"A ticket takes at most {_TRADES_MAX:,} trades. Drop a smaller file.")
    return {
        "trades": [as_json(trade, with_defaults=False) for trade in trades],
        "market": [as_json(write_quote(quote), with_defaults=False) for quote in book.quotes],
        "warnings": book.warnings,
    }
