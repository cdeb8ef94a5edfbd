"""Manual adjustments: what is asked for is checked, kept, and noted in the journal."""

from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

from frtb_capital import BadField, BadInput
from frtb_capital.adjustments import Adjustment
from frtb_capital.amounts import format_micros, parse_micros
from frtb_capital.errors import quoted
from frtb_capital.portfolio import unknown_portfolio
from frtb_service.engine import Engine
from frtb_state.daybook import Daybook

ADJUSTMENTS_MAX = 1_000


class Adjustments:
    def __init__(self, engine: Engine, daybook: Daybook) -> None:
        self._follower = engine.follower
        self._daybook = daybook

    async def in_force(self) -> list[Adjustment]:
        kept = await self._daybook.adjustments()
        return [each for each in kept if each.expires >= self._follower.market.as_of]

    async def add(
        self, id: str, portfolio: str, amount: str, reason: str, author: str, expires: date
    ) -> Adjustment:
        if not (micros := parse_micros(amount.strip(), "amount")):
            raise BadField("amount", amount, "is zero", "Give what to add, or to take off")
        if expires < (as_of := self._follower.market.as_of):
            raise BadInput(f"It would expire on {expires}, and the server is as of {as_of}.")
        if portfolio not in (known := self._follower.book.nodes()):
            raise unknown_portfolio(portfolio, known)
        if len(await self.in_force()) >= ADJUSTMENTS_MAX:
            raise BadInput(f"{ADJUSTMENTS_MAX:,} adjustments are in force. Withdraw some.")
        exact, now = Decimal(format_micros(micros)), datetime.now(UTC)
        asked = Adjustment(id, portfolio, exact, reason, author, expires, now)
        if await self._daybook.add_adjustment(asked):
            await self._note(author, "added", asked)
            return asked
        if replace(earlier := await self._find(id), made_at=now) != asked:
            raise BadInput(f"Another adjustment has the id {quoted(id)}. Choose a new one.")
        return earlier

    async def withdraw(self, id: str, author: str) -> Adjustment:
        await self._daybook.remove_adjustment(adjustment := await self._find(id))
        await self._note(author, "withdrew", adjustment)
        return adjustment

    async def drop_expired(self, as_of: date) -> None:
        for each in await self._daybook.adjustments():
            if each.expires < as_of:
                await self._daybook.remove_adjustment(each)

    async def _find(self, id: str) -> Adjustment:
        for each in await self._daybook.adjustments():
            if each.id == id:
                return each
        raise no_such_adjustment(id)

    async def _note(self, author: str, verb: str, each: Adjustment) -> None:
        what = f"{each.amount:+,.2f} in {each.portfolio} until {each.expires}: {each.reason}"
        await self._daybook.note("adjust", author, f"{verb} {each.id}, {what}")


def no_such_adjustment(id: str) -> BadInput:
    return BadInput(f"There is no adjustment {quoted(id)}. See `frtb adjust list`.")
