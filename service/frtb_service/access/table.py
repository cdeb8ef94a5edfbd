"""Who may make each call. A call that is not listed here is refused to everyone."""

from collections.abc import Awaitable, Callable
from operator import attrgetter
from typing import Any, NamedTuple

from frtb_api import Denied
from frtb_api.identity import CONTROLLING, PUBLISHING, SEEING, TRADING, Role
from frtb_capital import FIRM
from frtb_capital.portfolio import parse_portfolio
from frtb_service.access import guards
from frtb_service.access.asking import Ask

Where = Callable[[Any], str | None]


class Rule(NamedTuple):
    roles: tuple[Role, ...]  # the caller needs one of these
    on: Where  # on this portfolio of the request; None is any portfolio
    guard: Callable[[Ask], Awaitable[Any]] | None = None  # then it answers; not for a watch


def firm_wide(_: object) -> str:
    return FIRM


def anywhere(_: object) -> None:
    return None


def named(field: str = "portfolio") -> Where:
    read = attrgetter(field)
    return lambda request: parse_portfolio(read(request) or FIRM)


def listed(request: Any) -> str | None:
    """A listing of the firm holds what the caller may see of it."""
    portfolio = parse_portfolio(request.portfolio or FIRM)
    return None if portfolio == FIRM else portfolio


_ANY_ROLE = tuple(Role)
ANY_CALLER = Rule(_ANY_ROLE, anywhere)
_FIRM_VIEWER = Rule(SEEING, firm_wide)
_FIRM_CONTROL = Rule(CONTROLLING, firm_wide)

_OURS = {
    "AccessService/WhoAmI": Rule(_ANY_ROLE, anywhere, guards.who_am_i),
    "CapitalService/GetSetup": Rule(_ANY_ROLE, anywhere, guards.get_setup),
    "CapitalService/Publish": Rule(PUBLISHING, anywhere, guards.publish),
    "CapitalService/GetCapital": Rule(SEEING, named("scope.portfolio")),
    "CapitalService/WatchCapital": Rule(SEEING, named("scope.portfolio")),
    "CapitalService/Reconcile": _FIRM_CONTROL,
    "StatusService/GetStatus": ANY_CALLER,
    "RejectService/ListRejects": _FIRM_VIEWER,
    "RejectService/ResendRejects": Rule(PUBLISHING, firm_wide, guards.resend_rejects),
    "RejectService/DismissRejects": _FIRM_CONTROL,
    "ReportService/GetReportFigures": Rule(SEEING, named()),
    "PreTradeService/WhatIf": Rule(SEEING, named("rank_at"), guards.what_if),
    "PreTradeService/Check": Rule(TRADING, anywhere, guards.check),
    "PreTradeService/Release": Rule(TRADING, anywhere, guards.release),
    "PreTradeService/ListHolds": Rule(SEEING, listed, guards.list_holds),
    "PreTradeService/ListDecisions": Rule(SEEING, listed, guards.list_decisions),
    "PreTradeService/ForgetDecisions": Rule(CONTROLLING, firm_wide, guards.forget_decisions),
    "PreTradeService/SetLimit": Rule(CONTROLLING, named()),
    "PreTradeService/IncreaseLimit": Rule(CONTROLLING, named()),
    "PreTradeService/RemoveLimit": Rule(CONTROLLING, named(), guards.remove_limit),
    "PreTradeService/ListLimits": Rule(SEEING, listed, guards.list_limits),
    "PreTradeService/Explain": Rule(SEEING, named(), guards.explain),
    "EndOfDayService/Repair": _FIRM_CONTROL,
    "EndOfDayService/Compare": _FIRM_CONTROL,
    "EndOfDayService/Sync": Rule(CONTROLLING, firm_wide, guards.sync),
    "EndOfDayService/CloseDay": _FIRM_CONTROL,
    "EndOfDayService/Restate": _FIRM_CONTROL,
    "EndOfDayService/SignClose": _FIRM_CONTROL,
    "EndOfDayService/ListCloses": _FIRM_VIEWER,
    "EndOfDayService/GetClose": Rule(SEEING, named("scope.portfolio"), guards.get_close),
    "EndOfDayService/Adjust": Rule(CONTROLLING, named()),
    "EndOfDayService/WithdrawAdjustment": Rule(CONTROLLING, anywhere, guards.withdraw_adjustment),
    "EndOfDayService/ListAdjustments": Rule(SEEING, anywhere, guards.list_adjustments),
    "EndOfDayService/GetHistory": Rule(SEEING, named(), guards.get_history),
    "EndOfDayService/Diff": Rule(SEEING, named()),
    "EndOfDayService/GetJournal": _FIRM_VIEWER,
}

RULES = {f"/frtb_api.v1.{name}": rule for name, rule in _OURS.items()} | {
    "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo": ANY_CALLER
}
OPEN = frozenset({"/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch"})

# In any request, these take the caller's verified name.
NAME_FIELDS = ("author", "set_by", "signer")


def rule_for(method: str) -> Rule:
    if method not in RULES:
        raise Denied("No role may make this call.")
    return RULES[method]
