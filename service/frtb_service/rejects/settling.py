"""Resending and dismissing dead letters."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from frtb_api.rejects import LeftReject, Settlement
from frtb_capital import BadInput, FrtbError, Position
from frtb_capital.errors import counted
from frtb_pricing import Quote
from frtb_service.engine import Engine
from frtb_service.rejects.listing import (
    LISTED_MAX,
    Case,
    cases_of,
    shard_named_in,
    shards_of,
    stored_trades,
)
from frtb_state.daybook import Daybook
from frtb_state.letters import Note, pages, settle
from frtb_streams.bookings import Admission, Booking
from frtb_streams.decoding import decode_quote, decode_trade
from frtb_streams.publisher import Checked, Publisher
from frtb_streams.versions import next_state

_WAIT_S = 20
_IDS_IN_JOURNAL = 20


class Choice(NamedTuple):
    """With no ids, it is all that are open, or all that are superseded."""

    ids: frozenset[str]
    superseded: bool = False


@dataclass
class _Tally:
    settled: list[str] = field(default_factory=list)
    left: list[LeftReject] = field(default_factory=list)
    position: Position = field(default_factory=Position)
    skipped: set[str] = field(default_factory=set)

    def result(self) -> Settlement:
        skipped = tuple(sorted(self.skipped)[:LISTED_MAX])
        why = tuple(self.left[:LISTED_MAX])
        return Settlement(len(self.settled), len(self.left), why, self.position, skipped)


class Settler:
    def __init__(self, engine: Engine, admission: Admission, publisher: Publisher) -> None:
        self._engine = engine
        self._store = engine.follower.store
        self._admission = admission
        self._publisher = publisher
        self._turn = asyncio.Lock()

    async def dismiss(self, choice: Choice, author: str, comment: str) -> Settlement:
        note, tally = Note("dismissed", author, comment), _Tally()
        async with self._turn:
            async for page in self._chosen(choice, tally):
                await self._settle(cases := [case for case, _ in page], note, tally)
                tally.skipped |= {c.trade_id for c in cases if c.trade_id and not c.superseded}
            return await self._finish(note, tally)

    async def resend(
        self, choice: Choice, corrected: bytes, author: str, comment: str
    ) -> Settlement:
        """A letter is settled only once its event is durable, so a crash loses neither."""
        if corrected and len(choice.ids) != 1:
            raise BadInput("A corrected event replaces one reject. Give that one's id.")
        note, tally = Note("corrected" if corrected else "resent", author, comment), _Tally()
        async with self._turn:
            await self._catch_up()
            quoted_data: set[str] = set()
            async for page in self._chosen(choice, tally):
                events, passed = Checked([], [], (), self._admission.fit.made_for), []
                for case, overtaken in page:
                    try:
                        if case.kept.partial and not corrected:
                            raise BadInput("Only a part of it was kept. Send it corrected.")
                        if case.kept.shard is self._store.market:
                            events.quotes.append(self._quote(case, corrected, quoted_data))
                        else:
                            events.trades.append(await self._trade(case, corrected, overtaken))
                            if case.trade_id not in ("", events.trades[-1][0].trade_id):
                                tally.skipped.add(case.trade_id)
                        passed.append(case)
                    except BadInput as fault:
                        tally.left.append(LeftReject(case.kept.id, str(fault)))
                if passed:
                    tally.position |= (await self._publisher.publish(events)).position
                    await self._settle(passed, note, tally)
            return await self._finish(note, tally)

    async def _chosen(
        self, choice: Choice, tally: _Tally
    ) -> AsyncIterator[list[tuple[Case, bool]]]:
        """Each with whether a later letter of its trade is open, that no version puts in order."""
        store, unseen = self._store, set(choice.ids)
        named = {shard_named_in(store, id) for id in choice.ids}
        for shard in named or shards_of(store):
            later: dict[str, int] = {}  # each trade's lowest version
            async for letters in pages(shard):
                page = []
                for case in await cases_of(store, letters):
                    overtaken = case.trade_id in later and not (
                        case.version and later[case.trade_id]
                    )
                    if case.trade_id:
                        later[case.trade_id] = min(case.version, later.get(case.trade_id, 2**64))
                    if (
                        case.kept.id in unseen
                        if named
                        else case.superseded or not choice.superseded
                    ):
                        unseen.discard(case.kept.id)
                        page.append((case, overtaken))
                if page:
                    yield page
                if named and not unseen:
                    return
        why = "It is not open. See `frtb rejects --settled`."
        tally.left += [LeftReject(id, why) for id in sorted(unseen)]

    async def _trade(self, case: Case, corrected: bytes, overtaken: bool) -> tuple[Booking, bytes]:
        letter = case.kept.letter
        event = decode_trade(corrected or letter.event)
        booking = self._admission.admit(event, set())
        if booking.amounts and letter.made_for and not corrected:
            self._admission.require_fit(letter.made_for, booking.amounts)
        if overtaken:
            raise BadInput("A later event for this trade was refused too. Resend that one.")
        if booking.version:
            old = (await stored_trades(self._store, [booking.trade_id]))[booking.trade_id]
            next_state(old, booking)  # which refuses a version that has other content
            if booking.version <= old.version:
                raise BadInput(
                    f"Version {old.version} is booked. Dismiss it, or raise its version."
                )
        elif case.superseded and booking.trade_id == case.trade_id:
            raise BadInput("It would undo a later state of the trade. Dismiss it.")
        return booking, event.SerializeToString()

    def _quote(self, case: Case, corrected: bytes, quoted_data: set[str]) -> Quote:
        event = decode_quote(corrected or case.kept.letter.event)
        quote = self._admission.admit_quote(event)
        self._engine.follower.market.check_order(quote)
        if quote.key in quoted_data or not (event.time or corrected):
            raise BadInput("It could undo a later quote. Correct it to the present value.")
        quoted_data.add(quote.key)
        return quote

    async def _catch_up(self) -> None:
        """An event that waits in the log may be the later state of a letter's trade."""
        if stale := self._engine.coverage().stale:
            raise FrtbError(f"Nothing was resent, as the figures are stale: {stale}")
        try:
            await asyncio.wait_for(self._engine.applied(await self._engine.log_end()), _WAIT_S)
        except TimeoutError:
            raise FrtbError("Nothing was resent, as events wait. Is a worker running?") from None

    async def _settle(self, cases: Sequence[Case], note: Note, tally: _Tally) -> None:
        shard = cases[0].kept.shard
        await settle(shard, [case.kept for case in cases], note)
        tally.settled += [case.kept.id for case in cases]
        commits = (await shard.head()).commits
        with suppress(TimeoutError):  # so that the caller's next figure has the new count
            async with asyncio.timeout(_WAIT_S):
                while self._engine.follower.head(shard).commits < commits:
                    await self._engine.changed()

    async def _finish(self, note: Note, tally: _Tally) -> Settlement:
        if count := len(tally.settled):
            ids = ", ".join(tally.settled[:_IDS_IN_JOURNAL]) + ", ..." * (count > _IDS_IN_JOURNAL)
            text = f"{note.outcome} {counted(count, 'event')} ({ids})"
            text += f": {note.comment}" if note.comment else ""
            await Daybook(self._store).note("rejects", note.author, text)
        return tally.result()
