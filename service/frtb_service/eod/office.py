"""The server's side of the work that has several steps: comparing, syncing, closing and diffing."""

import asyncio
from dataclasses import replace
from datetime import date

from frtb_api import Matching, Reconciliation
from frtb_api.end_of_day import Close, Closing, Comparison, Diff, Sync
from frtb_api.v1.capital_pb2 import PublishRequest
from frtb_capital import BadInput, FrtbError, Position
from frtb_capital.adjustments import Adjustment
from frtb_capital.errors import counted
from frtb_capital.routing import Routing
from frtb_formats.close.archive import Archive
from frtb_formats.close.folder import CloseFolder
from frtb_pricing import DATE, Quote
from frtb_service.eod import closing
from frtb_service.eod.adjusting import Adjustments
from frtb_service.eod.auditor import Auditor
from frtb_service.eod.clerk import Held
from frtb_service.eod.diff import NOW, diff, diff_closes
from frtb_service.eod.differences import compare_files
from frtb_service.eod.roll import drop_ended_trades, next_date
from frtb_service.eod.stocktake import Stocktake
from frtb_service.eod.sync import plan_sync
from frtb_service.eod.uploads import Uploads
from frtb_state.log_record import LogRecord
from frtb_streams.bookings import Admission
from frtb_streams.publisher import Checked, Publisher, check

_BACKLOG_WAIT_S = 30


class Office:
    def __init__(
        self, auditor: Auditor, archive: Archive, admission: Admission, publisher: Publisher
    ) -> None:
        self.auditor = auditor
        self.archive = archive
        self.engine, self.daybook = auditor.engine, auditor.daybook
        self.adjustments = Adjustments(self.engine, self.daybook)
        self._admission = admission
        self._publisher = publisher

    async def compare(self, uploads: Uploads, matching: Matching, author: str) -> Comparison:
        await self._catch_up()
        async with self.auditor.audit(author) as (stock, reconciliation):
            return await self._compare(stock, reconciliation, uploads, matching, author)

    async def sync(
        self, uploads: Uploads, matching: Matching, author: str, apply: bool, shown: str
    ) -> Sync:
        await self._catch_up()
        async with self.auditor.audit(author) as (stock, reconciliation):
            plan, requests = await stock.ask(plan_sync, reconciliation, uploads, matching, apply)
        if apply and shown not in ("", plan.plan):
            raise BadInput("The changes are no longer those that were shown. Look at them again.")
        if not requests:
            return plan
        trades = f"{plan.to_book:,} to book, {plan.to_replace:,} to replace, {plan.to_cancel:,} to"
        files = ", ".join(uploads.names.values())
        text = f"plan {plan.plan} from {files}: {trades} cancel, {counted(plan.quotes, 'quote')}"
        await self.daybook.note("sync", author, text)
        position = Position()
        for request in map(PublishRequest.FromString, requests):
            events = check(request.trades, request.market, self._admission)
            position |= (await self._publisher.publish(events)).position
        return replace(plan, position=position)

    async def close(self, order: closing.Order, uploads: Uploads, matching: Matching) -> Closing:
        await self._catch_up()
        async with self.auditor.audit(order.author) as (stock, reconciliation):
            as_of = reconciliation.coverage.as_of
            closing.latest_version(self.archive, as_of, order.restate)
            roll_to = next_date(as_of, order.roll_to) if order.roll or order.roll_to else None
            result = Closing(reconciliation, None, None)
            if uploads.names:
                found = await self._compare(stock, reconciliation, uploads, matching, order.author)
                result = replace(result, comparison=found)
            if (breaks := closing.break_count(result)) and not order.accept:
                text = f"{as_of} was blocked by {counted(breaks, 'break')}"
                await self.daybook.note("close", order.author, text)
                return result
            store, adjustments = self.engine.follower.store, await self.daybook.adjustments()
            kept = adjustments, await store.as_of_flag(), await LogRecord(store).ids()
            close = await stock.ask(closing.write_close, self.archive, order, result, *kept)
            await self._note_close(close)
            await self._remember(close)
            dropped = await self._roll(stock, roll_to, order.author) if roll_to else 0
        return replace(result, close=close, rolled_to=roll_to, dropped_trades=dropped)

    async def restate(
        self, name: str, author: str, reason: str, uploads: Uploads, cancel: list[str]
    ) -> Close:
        close = await self.auditor.clerk.run(
            closing.write_restatement, self.archive, name, author, reason, uploads, cancel
        )
        await self._note_close(close)
        await self._remember(close)
        return close

    async def diff(self, start: str, end: str, portfolio: str, depth: int) -> Diff:
        first = await asyncio.to_thread(self.archive.find, start)
        if end not in ("", NOW):
            last = await asyncio.to_thread(self.archive.find, end)
            return await self.auditor.clerk.run(diff_closes, first, last, portfolio, depth)
        await self._catch_up()
        adjustments = await self.adjustments.in_force()
        async with self.auditor.stocktake() as stock:
            return await stock.ask(_diff_to_now, first, adjustments, portfolio, depth)

    async def _catch_up(self) -> None:
        """Events that were confirmed before the call count, even if a worker is behind."""
        end = await self.engine.log_end()
        try:
            await asyncio.wait_for(self.engine.applied(end), _BACKLOG_WAIT_S)
        except TimeoutError:
            left = counted(self.engine.follower.applied.events_behind(end), "event")
            raise FrtbError(f"The book still lacks {left}. Is a worker running?") from None

    async def _compare(
        self,
        stock: Held[Stocktake],
        reconciliation: Reconciliation,
        uploads: Uploads,
        matching: Matching,
        author: str,
    ) -> Comparison:
        found = await stock.ask(compare_files, reconciliation, uploads, matching)
        files, differences = uploads.names.values(), counted(found.difference_count, "difference")
        await self.daybook.note("reconcile", author, f"against {', '.join(files)}: {differences}")
        return found

    async def _roll(self, stock: Held[Stocktake], to: date, author: str) -> int:
        if self.engine.follower.market.as_of < to:
            events = Checked([], [Quote(DATE, "", "", to.isoformat())], ())
            await self.engine.applied((await self._publisher.publish(events)).position)
        await self.adjustments.drop_expired(to)
        dropped = await stock.ask(drop_ended_trades, self.archive)
        await self.daybook.note("roll", author, f"to {to}, less {counted(dropped, 'ended trade')}")
        return dropped

    async def _remember(self, close: Close) -> None:
        if isinstance(self.engine.follower.book.method, Routing):
            quotes = await asyncio.to_thread(self.archive.open(close.name).remembered)
            receipt = await self._publisher.publish(Checked([], quotes, ()))
            await self.engine.applied(receipt.position)

    async def _note_close(self, close: Close) -> None:
        text = f"{close.name}, {close.total:,.2f} {close.currency}, hash {close.hash}"
        if close.reason:
            text += f"; restated: {close.reason}"
        if close.accepted_breaks:
            text += (
                f"; {counted(close.accepted_breaks, 'break')} accepted: {close.accepted_because}"
            )
        await self.daybook.note("close", close.closed_by, text)


def _diff_to_now(
    stock: Stocktake, start: CloseFolder, adjustments: list[Adjustment], portfolio: str, depth: int
) -> Diff:
    stock.recompute()
    return diff(start, replace(stock.book, adjustments=adjustments), NOW, portfolio, depth)
