"""Writing a close, or another version of one. This runs in the clerk."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from typing import NamedTuple

import polars as pl

from frtb_api import Break
from frtb_api.end_of_day import Close, Closing
from frtb_capital import BadInput
from frtb_capital.adjustments import Adjustment
from frtb_capital.snapshot import columns_of
from frtb_formats.close.archive import Archive
from frtb_formats.close.folder import CloseFolder
from frtb_formats.close.from_files import corrected
from frtb_formats.close.limits import LIMITS, limits_table
from frtb_formats.close.manifest import Origin, Particulars
from frtb_service.eod.listing import describe
from frtb_service.eod.stocktake import Stocktake
from frtb_service.eod.uploads import Uploads
from frtb_state.ledger import Ledger

_BREAKS = pl.Schema(dict.fromkeys(Break._fields, pl.String()))


class Order(NamedTuple):
    author: str
    accept: str  # the reason to close in spite of breaks
    restate: str  # the reason to close the date again
    roll: bool
    roll_to: date | None


def break_count(closing: Closing) -> int:
    differences = closing.comparison.difference_count if closing.comparison else 0
    return closing.reconciliation.break_count + differences


def latest_version(archive: Archive, as_of: date, restate: str) -> CloseFolder | None:
    """The one that a close of this date would follow. Raises if the order does not fit that."""
    names = archive.names(as_of)
    if names and not restate:
        raise BadInput(
            f"{as_of} is closed already, as {names[-1]}. To add a version beside it, give "
            "--restate REASON. To close another day, move the date first."
        )
    if restate and not names:
        raise BadInput(
            f"The server's date, {as_of}, has no close to restate. For an earlier day, use "
            "`frtb restate`."
        )
    return archive.open(names[-1]) if names else None


async def write_close(
    stock: Stocktake,
    archive: Archive,
    order: Order,
    checked: Closing,
    adjustments: Sequence[Adjustment],
    as_of_flag: date | None,
    topic_ids: dict[str, str] | None = None,
) -> Close:
    book = stock.book
    book = replace(book, adjustments=[each for each in adjustments if each.expires >= book.as_of])
    earlier = latest_version(archive, book.as_of, order.restate)
    particulars = Particulars(
        closed_by=order.author,
        closed_at=datetime.now(UTC),
        origin=Origin(
            source=stock.store.deployment.source,
            trades={number: copy.head.offset for number, copy in enumerate(stock.copies)},
            market=stock.market.head.offset,
            forwarded={number: copy.forwarded for number, copy in enumerate(stock.copies)},
            as_of_flag=as_of_flag,
            topic_ids=topic_ids or {},
        ),
        version=earlier.manifest.version + 1 if earlier else 1,
        restates=earlier.manifest.hash if earlier else "",
        reason=order.restate,
        accepted_breaks=break_count(checked),
        accepted_because=order.accept if break_count(checked) else "",
    )
    _, ledger = await Ledger(stock.store).load()
    more = {"breaks": _breaks(checked), LIMITS: limits_table(filter(None, ledger.limits.values()))}
    return describe(archive.add(book, book.capital(), particulars, more))


def write_restatement(
    archive: Archive, name: str, author: str, reason: str, uploads: Uploads, cancel: Sequence[str]
) -> Close:
    earlier = archive.find(name)
    said, closed = earlier.manifest, earlier.book()
    if (latest := archive.names(said.as_of)[-1]) != said.name:
        raise BadInput(f"{said.name} has been restated already. Restate {latest}.")
    if uploads.reading.skip_bad or not (uploads.names or cancel):
        raise BadInput("A restatement needs corrections, and skips none. Give files, or --cancel.")
    book = corrected(closed, uploads.book(closed), cancel)
    particulars = said.model_copy(
        update={
            "closed_by": author,
            "closed_at": datetime.now(UTC),
            "version": said.version + 1,
            "restates": said.hash,
            "reason": reason,
        }
    )
    return describe(archive.add(book, book.capital(), particulars, earlier.other_tables()))


def _breaks(checked: Closing) -> pl.DataFrame:
    """Those that were listed. For a difference, what the files say stands as recomputed."""
    rows: list[tuple[object, ...]] = list(checked.reconciliation.breaks)
    for each in checked.comparison.differences if checked.comparison else ():
        portfolio = (each.server_portfolios or each.file_portfolios)[0]
        subject = [f"trade {each.trade_id!r}"] * bool(each.trade_id)
        rows += [
            (each.kind, f.portfolio, ": ".join([*subject, f.factor]), f.file, f.server)
            for f in each.factors
        ] or [(each.kind, portfolio, "".join(subject), "", "")]
    return columns_of(rows, _BREAKS)
