"""The calls for which a role on one portfolio does not settle what may be done or seen."""

import logging
from contextlib import suppress
from functools import partial
from typing import Any

from frtb_api import Denied, wire
from frtb_api.identity import CONTROLLING, PUBLISHING, SEEING, TRADING, Identity, Role
from frtb_api.v1 import access_pb2
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.wire.records import to_message
from frtb_capital import FIRM, BadInput
from frtb_capital.errors import counted, quoted
from frtb_capital.portfolio import is_within, parse_portfolio
from frtb_capital.routing import facts_of
from frtb_service.access import withholding
from frtb_service.access.asking import Ask, require
from frtb_service.access.ownership import Reach, portfolios_held
from frtb_service.access.withholding import keep
from frtb_service.eod.adjusting import no_such_adjustment
from frtb_service.pretrade import listings
from frtb_state import StoreUnavailable
from frtb_state.ledger import Entry

log = logging.getLogger(__name__)


async def who_am_i(ask: Ask) -> Any:
    return to_message(access_pb2.Identity, ask.caller)


async def get_setup(ask: Ask) -> Any:
    """A method's facts travel as quotes, and hold the firm's past figures."""
    answer = await ask.forward()
    if not ask.caller.sees(FIRM):
        facts = facts_of(ask.books.engine.follower.book.method)
        keep(answer.market, lambda quote: quote.type not in facts)
    return answer


async def publish(ask: Ask) -> Any:
    if ask.request.market:  # a quote moves every desk
        require(ask.caller, PUBLISHING, FIRM)
    if (reach := _reach(ask, PUBLISHING, ask.request.trades)) is None:
        return await ask.forward()
    async with ask.books.ownership.publishing(reach, partial(ask.caller.may, PUBLISHING)):
        return await ask.forward()


async def sync(ask: Ask) -> Any:
    if ask.request.apply:
        require(ask.caller, PUBLISHING, FIRM)
    return await ask.forward()


async def resend_rejects(ask: Ask) -> Any:
    """It books trades, and it closes a record as a dismissal does."""
    require(ask.caller, CONTROLLING, FIRM)
    return await ask.forward()


async def what_if(ask: Ask) -> Any:
    caller, candidates = ask.caller, ask.request.candidates
    require(caller, TRADING, None)
    if any(each.rules for each in candidates):  # they are tried on every desk's trades
        require(caller, SEEING, FIRM)
    trades = [trade for each in candidates for trade in each.trades]
    reach = _reach(ask, TRADING, trades, [move for each in candidates for move in each.moves])
    await _cover(ask)
    await _require_own(ask, reach)
    answer = await ask.forward()
    await _require_own(ask, reach)  # another desk may have booked an id meanwhile
    for impact in () if caller.sees(FIRM) else answer.impacts:
        is_scenario = bool(candidates[impact.index].market)
        withholding.narrow_impact(impact, caller, _figures_can_lack(ask), is_scenario)
    return answer


async def check(ask: Ask) -> Any:
    caller, request = ask.caller, ask.request
    request.caller = caller.name
    reach = _reach(ask, TRADING, request.trades, request.moves)
    await _cover(ask)
    if not ask.books.engine.follower.stale:
        with suppress(StoreUnavailable):  # the check then says that it is not current
            await _require_own(ask, reach)
    decision = await ask.forward()
    if decision.caller != caller.name:
        raise BadInput(
            f"The id {quoted(request.check_id)} was used for another request. Choose a new one."
        )
    if decision.outcome != pb.OUTCOME_NOT_CURRENT:
        try:
            await _require_own(ask, reach)  # another desk may have booked an id meanwhile
        except Denied:
            if decision.HasField("held_until") and not decision.repeated:
                keeper, ending = ask.books.keeper, Entry(holds={request.check_id: None})
                await keeper.in_turn(lambda: keeper.append(ending))
            raise
    if not caller.sees(FIRM):
        withholding.narrow_decision(decision, caller, _figures_can_lack(ask))
    return decision


async def release(ask: Ask) -> Any:
    caller, check_id, keeper = ask.caller, ask.request.check_id, ask.books.keeper
    await _cover(ask)
    await keeper.refresh()
    if (hold := keeper.holds.open.get(check_id)) and (homes := portfolios_held(hold)):
        if hold.caller == caller.name or all(caller.may(CONTROLLING, home) for home in homes):
            if (answer := await ask.forward()).released:
                await _record(ask, "release", f"released {hold.caller}'s hold {quoted(check_id)}")
            return answer
        if all(map(caller.sees, homes)):
            raise Denied(f"Only {quoted(hold.caller)} or risk control may release that hold.")
    return pb.ReleaseResponse(released=False)


async def list_holds(ask: Ask) -> Any:
    answer, caller, holds = await ask.forward(), ask.caller, ask.books.keeper.holds.open

    def wholly_seen(hold: pb.OpenHold) -> bool:
        return hold.check_id in holds and all(
            map(caller.sees, portfolios_held(holds[hold.check_id]))
        )

    if not caller.sees(FIRM):
        keep(answer.holds, wholly_seen)
        for hold in answer.holds:
            keep(hold.nodes, lambda node: caller.sees(node.portfolio))
    return answer


async def list_decisions(ask: Ask) -> Any:
    """They are chosen before they are paged, or a page's length would tell of the others."""
    if (caller := ask.caller).sees(FIRM):
        return await ask.forward()
    shown = partial(_wholly_seen, caller)
    answer = await listings.list_decisions(ask.books.keeper.ledger, ask.request, shown)
    for kept in answer.decisions:
        withholding.narrow_decision(kept.decision, caller, _figures_can_lack(ask))
    return answer


async def forget_decisions(ask: Ask) -> Any:
    if (answer := await ask.forward()).forgotten:
        before = f"{ask.request.before.ToDatetime():%F %T}Z"
        await _record(ask, "forget", f"forgot {counted(answer.forgotten, 'decision')} to {before}")
    return answer


async def remove_limit(ask: Ask) -> Any:
    if (answer := await ask.forward()).removed:
        on, portfolio = ask.request.risk_class.strip().upper() or "total", ask.request.portfolio
        await _record(ask, "limit", f"removed the {on} limit on {parse_portfolio(portfolio)}")
    return answer


async def list_limits(ask: Ask) -> Any:
    answer = await ask.forward()
    keep(answer.limits, lambda use: ask.caller.sees(use.limit.portfolio))
    keep(answer.incomplete, ask.caller.sees)
    return answer


async def explain(ask: Ask) -> Any:
    withholding.narrow_explanation(answer := await ask.forward(), ask.caller)
    return answer


async def get_close(ask: Ask) -> Any:
    answer = await ask.forward()
    if not ask.caller.sees(FIRM):
        withholding.narrow_close(answer, ask.caller, parse_portfolio(ask.request.scope.portfolio))
    return answer


async def get_history(ask: Ask) -> Any:
    answer = await ask.forward()
    if answer.faults and not ask.caller.sees(FIRM):
        answer.faults[:] = ["A close is damaged, and is left out. Risk control can see which."]
    return answer


async def withdraw_adjustment(ask: Ask) -> Any:
    if not ask.caller.may(CONTROLLING, FIRM):
        found = [a for a in await ask.books.adjustments.in_force() if a.id == ask.request.id]
        if not (found and ask.caller.sees(found[0].portfolio)):
            raise no_such_adjustment(ask.request.id)
        require(ask.caller, CONTROLLING, found[0].portfolio)
    return await ask.forward()


async def list_adjustments(ask: Ask) -> Any:
    answer = await ask.forward()
    keep(answer.adjustments, lambda each: ask.caller.sees(each.portfolio))
    return answer


async def _record(ask: Ask, action: str, text: str) -> None:
    """What is removed can hold no name. The log has it even if Redis fails now."""
    log.info("%r %s", ask.caller.name, text)
    await ask.books.daybook.note(action, ask.caller.name, text)


def _reach(ask: Ask, roles: tuple[Role, ...], *events: Any) -> Reach | None:
    """What the events name, if the caller may name it. None if every trade is the caller's."""
    firm_wide, prefix = ask.caller.may(roles, FIRM), ask.trade_id_prefix
    if firm_wide and not prefix:
        return None
    reach = Reach.of(*events)
    for portfolio in sorted(reach.portfolios):
        require(ask.caller, roles, portfolio)
    if strays := [name for name in reach.trade_ids if not name.startswith(prefix)]:
        raise Denied(f"Your trade ids begin with {quoted(prefix)}, unlike {quoted(min(strays))}.")
    return None if firm_wide else reach


async def _require_own(ask: Ask, reach: Reach | None) -> None:
    if reach is not None:
        await ask.books.ownership.require(reach, partial(ask.caller.may, TRADING))


async def _cover(ask: Ask) -> None:
    """So that the guard judges the book that the call will see."""
    engine, wanted = ask.books.engine, wire.read_position(ask.request.at_least)
    while engine.follower.position.events_behind(wanted) and not engine.coverage().stale:
        await engine.changed()


def _figures_can_lack(ask: Ask) -> bool:
    return any(model.can_lack for model in ask.books.engine.follower.book.method.models.values())


def _wholly_seen(caller: Identity, kept: pb.KeptDecision) -> bool:
    nodes = [node.portfolio for node in kept.decision.nodes]
    if not nodes:  # it was not current, so its trades were never looked up
        return kept.decision.caller == caller.name
    seen = list(filter(caller.sees, nodes))
    return all(any(is_within(own, node) for own in seen) for node in nodes) and all(
        map(caller.sees, Reach.of(kept.request.trades, kept.request.moves).portfolios)
    )
