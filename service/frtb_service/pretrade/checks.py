"""Deciding a check, and keeping the decision."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from frtb_api.pretrade import HOLD_S, Outcome
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.wire import read_position
from frtb_capital import BadInput, Coverage
from frtb_capital.errors import quoted
from frtb_capital.portfolio import check_name
from frtb_service.engine import Engine
from frtb_service.pretrade.judge import Judge
from frtb_service.pretrade.keeper import Keeper
from frtb_service.pretrade.orders import Order, price
from frtb_service.pretrade.record import Findings, Verdict, kept_decision
from frtb_state import StoreUnavailable
from frtb_state.ledger import Answered, Entry
from frtb_state.ledger_records import HeldTrade, Hold, digest
from frtb_streams.bookings import Admission
from frtb_streams.errors import KafkaUnavailable

TRADES_MAX = 1_000
BYTES_MAX = 2**20
HOLDS_MAX = 1_000
HOLD_MAX = timedelta(days=7)

_KEEP_WAIT_S = 1.0


class Checks:
    def __init__(self, engine: Engine, admission: Admission, keeper: Keeper, waive: bool) -> None:
        self._engine = engine
        self._admission = admission
        self._keeper = keeper
        self._judge = Judge(engine, keeper.holds, waive)

    async def check(self, request: pb.CheckRequest) -> pb.Decision:
        _refuse_if_faulty(request, size := request.ByteSize())
        order = Order.admit(request, self._admission, size)
        try:
            try:
                if request.latest or request.HasField("at_least"):
                    await self._cover(request)
                if self._engine.follower.stale:  # so there is no use in waiting for a turn
                    self._require_current()
                return await self._keeper.in_turn(lambda: self._decide(request, order))
            except (StoreUnavailable, KafkaUnavailable) as error:
                return await self._not_current(request, str(error))
        except Answered as answered:
            with suppress(StoreUnavailable):
                await self._keeper.refresh()  # to know of its hold
            return self._repeat(request, answered.first)

    async def release(self, check_id: str) -> bool:
        async def write() -> bool:
            hold = self._keeper.holds.open.get(check_id)
            await self._keeper.append(Entry(holds={check_id: None}) if hold else None)
            return bool(hold and hold.trades)

        return await self._keeper.in_turn(write)

    async def _cover(self, request: pb.CheckRequest) -> None:
        engine, wanted = self._engine, read_position(request.at_least)
        if request.latest and not engine.coverage().stale:
            await self._keeper.stored.catch_up()
            wanted |= await engine.log_end()
        while engine.follower.position.events_behind(wanted) and not engine.coverage().stale:
            await engine.changed()

    def _require_current(self) -> Coverage:
        coverage = self._engine.coverage()
        if coverage.stale or coverage.behind:
            raise StoreUnavailable(f"The figures are {'; '.join(coverage.doubts())}")
        return coverage

    async def _decide(self, request: pb.CheckRequest, order: Order) -> pb.Decision:
        keeper = self._keeper
        stored = await keeper.stored.read(order.trade_ids)
        # Nothing is awaited from here to the write, so the decision rests on one position.
        keeper.require_current()
        coverage = self._require_current()
        try:
            order.settle(stored)
            if request.reserve:
                self._require_room(request.check_id)
        except BadInput:  # the first answer's trade may have been booked since
            if request.check_id and (first := await keeper.ledger.answer(request.check_id)):
                raise Answered(first) from None
            raise
        price([order], self._engine.follower.market, self._engine.regime)
        now, entry = datetime.now(UTC), None
        verdict, findings = self._judge.verdict(order, now)
        kept = kept_decision(request, now, coverage, verdict, findings)
        if notes := order.notes():
            kept.decision.warnings.extend(notes)
        if request.reserve and verdict.outcome is Outcome.APPROVED:
            until = now + timedelta(seconds=request.hold_seconds or HOLD_S)
            kept.decision.held_until.FromDatetime(until)
            changes = order.changes().items()
            trades = {name: HeldTrade(each, digest(order.old[name])) for name, each in changes}
            entry = Entry(holds={request.check_id: Hold(request.caller, now, until, trades)})
        await keeper.append(entry, kept)
        return kept.decision

    def _require_room(self, check_id: str) -> None:
        holds = self._keeper.holds.open
        if check_id in holds and holds[check_id].trades:
            raise BadInput(f"A hold is open under the id {quoted(check_id)}. Choose another.")
        if len(holds) >= HOLDS_MAX and sum(bool(h.trades) for h in holds.values()) >= HOLDS_MAX:
            raise BadInput(f"{HOLDS_MAX:,} holds are open, which is the most. Release some.")

    async def _not_current(self, request: pb.CheckRequest, cause: str) -> pb.Decision:
        reason = f"{cause.rstrip('.')}. Ask again" + ", under the same id" * request.reserve + "."
        now, coverage = datetime.now(UTC), self._engine.coverage()
        kept = kept_decision(
            request, now, coverage, Verdict(Outcome.NOT_CURRENT, reason), Findings()
        )
        with suppress(StoreUnavailable, TimeoutError):
            async with asyncio.timeout(_KEEP_WAIT_S):
                await self._keeper.ledger.note(kept)
                return kept.decision
        kept.decision.warnings.append("Redis did not confirm that it has kept this decision")
        return kept.decision

    def _repeat(self, request: pb.CheckRequest, first: pb.KeptDecision) -> pb.Decision:
        asked = first.request
        if (asked.trades, asked.moves, asked.reserve) != (
            request.trades,
            request.moves,
            request.reserve,
        ):
            raise BadInput(
                f"The id {quoted(request.check_id)} was used for another request. Choose a new one."
            )
        first.decision.repeated = True
        hold = self._keeper.holds.open.get(request.check_id)
        if first.decision.HasField("held_until") and not (hold and hold.trades):
            first.decision.warnings.append("its hold has since been booked, released or expired")
        return first.decision


def _refuse_if_faulty(request: pb.CheckRequest, size: int) -> None:
    if not 0 < len(request.trades) + len(request.moves) <= TRADES_MAX:
        raise BadInput(f"A check needs from 1 to {TRADES_MAX:,} trades or moves.")
    if size > BYTES_MAX:
        raise BadInput(f"The order is over {BYTES_MAX >> 20} MiB. Check it in parts.")
    check_name(request.caller, "caller")
    if not check_name(request.check_id, "check_id").strip() and request.reserve:
        raise BadInput("A reservation needs a check_id, by which it is released or retried.")
    if not 0 <= request.hold_seconds <= HOLD_MAX.total_seconds():
        raise BadInput(f"A hold lasts at most {HOLD_MAX.days} days. Give hold_seconds within that.")
