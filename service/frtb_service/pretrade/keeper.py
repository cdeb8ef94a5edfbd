"""This server's copy of the ledger, and its turns at writing to it."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from typing import TypeVar

from frtb_api.v1.pretrade_pb2 import KeptDecision
from frtb_capital.errors import counted
from frtb_capital.limits import Cause, Limit
from frtb_service.engine import Engine
from frtb_service.pretrade.holds import Holds, not_yet_booked
from frtb_service.pretrade.lost_entries import lost_from
from frtb_service.pretrade.stored_trades import StoredTrades
from frtb_state import StoreUnavailable
from frtb_state.ledger import Entry, Ledger, Overtaken, Place

T = TypeVar("T")

_SWEEP_MS = 500


class Keeper:
    def __init__(self, engine: Engine) -> None:
        self.ledger = Ledger(engine.follower.store)
        self.stored = StoredTrades(engine)
        self.limits: dict[str, Limit] = {}
        self.holds = Holds()
        self._engine = engine
        self._place = self._lost_place = Place()
        self._loads = 0  # the follower's, when this was last loaded
        self._turn = asyncio.Lock()
        engine.follower.observers.append(lambda _, change: self.holds.booked(change.booked))

    async def in_turn(self, act: Callable[[], Awaitable[T]]) -> T:
        """`act` must end in `append`. If another server has written meanwhile, it runs again."""
        async with self._turn:
            behind = False
            while True:
                try:
                    if behind or self._loads != self._engine.follower.loads:
                        await self._catch_up()
                    if self.holds.open and self._ended(expired_only=True):
                        await self._sweep()
                    return await act()
                except Overtaken:
                    behind = True

    async def refresh(self) -> None:
        await self.in_turn(self._catch_up)

    def require_current(self) -> None:
        """A book that was loaded during the turn may hold trades that still count as held."""
        if self._loads != self._engine.follower.loads:
            raise Overtaken

    async def append(
        self, entry: Entry | None = None, decision: KeptDecision | None = None
    ) -> None:
        if entry is None:
            await self.ledger.append(self._place, None, decision)
            return
        # A new hold is put first, because its trade may be booked before Redis answers.
        new = {name: hold for name, hold in entry.holds.items() if hold}
        for name, hold in new.items():
            self.holds.put(name, hold)
        try:
            self._place = await self.ledger.append(self._place, entry, decision)
        except BaseException:  # if it was written after all, it is read like another server's
            for name in new:
                self.holds.put(name, None)
            raise
        self._apply(
            Entry(entry.limits, dict.fromkeys(entry.holds.keys() - new.keys())), Cause.LIMIT
        )

    async def run(self) -> None:
        """Follows the other servers, and clears away the holds that have ended."""
        while True:
            try:
                await self.ledger.wait(self._place, _SWEEP_MS)
                if (
                    self._loads != self._engine.follower.loads
                    or await self.ledger.head() != self._place
                ):
                    await self.refresh()
                if self._ended():
                    await self.in_turn(self._sweep)
            except StoreUnavailable:
                await asyncio.sleep(_SWEEP_MS / 1_000)  # the figures say that they are stale

    def _ended(self, expired_only: bool = False) -> list[str]:
        now = datetime.now(UTC)
        return [
            name
            for name, hold in self.holds.open.items()
            if hold.held_until <= now or not (hold.trades or expired_only)
        ]

    async def _sweep(self) -> None:
        if ended := self._ended():
            await self.append(Entry(holds=dict.fromkeys(ended)))

    async def _catch_up(self) -> None:
        loads = self._engine.follower.loads
        since = await self.ledger.since(self._place) if loads == self._loads else None
        place, entry = since or await self.ledger.load()
        if since is None:
            if await self.ledger.has_lost(self._place):
                place, entry = await self._put_back(place, entry)
            entry = Entry(
                dict.fromkeys(self.limits) | dict(entry.limits),
                dict.fromkeys(self.holds.open) | dict(entry.holds),
            )
        if entry.holds:
            # A hold may be gone because it was booked. This book must have the trade by then.
            await self.stored.catch_up()
            holds = entry.holds.items()
            stored = await self.stored.read({t for _, hold in holds if hold for t in hold.trades})
            entry = Entry(entry.limits, {n: h and not_yet_booked(h, stored) for n, h in holds})
        self._apply(entry, Cause.LIMIT if since else Cause.RELOAD)
        self._place, self._loads = place, loads

    async def _put_back(self, place: Place, stored: Entry) -> tuple[Place, Entry]:
        lost = lost_from(stored, self.limits, self.holds.open)
        if lost.limits or lost.holds:
            place = await self.ledger.append(place, lost)
        elif self._lost_place == self._place:  # this is another attempt, and it has been noted
            return place, stored
        self._lost_place = self._place
        await self._engine.follower.note_loss(
            "Redis has lost its last decisions, and changes to limits and holds. This server put "
            f"back {counted(len(lost.limits), 'limit')} and {counted(len(lost.holds), 'hold')}"
        )
        return place, Entry({**stored.limits, **lost.limits}, {**stored.holds, **lost.holds})

    def _apply(self, entry: Entry, cause: Cause) -> None:
        for check_id, hold in entry.holds.items():
            self.holds.put(check_id, hold)
        if entry.limits:
            limits = self.limits | dict(entry.limits)
            self.limits = {key: limit for key, limit in limits.items() if limit}
            self._engine.set_limits(self.limits.values(), cause)
