"""Printing limits, holds and decisions."""

from collections.abc import Sequence

import click
from google.protobuf.json_format import MessageToDict

from frtb_api.pretrade import KeptDecision, OpenHold
from frtb_capital import FIRM, Coverage
from frtb_capital.limits import LimitUse
from frtb_service.cli.rows import Change, Percent, echo_json, echo_rows
from frtb_service.cli.show_pretrade import show_coverage

_IDS_SHOWN = 3


def show_uses(uses: Sequence[LimitUse], coverage: Coverage, form: str) -> None:
    if form == "json":
        echo_json({"coverage": coverage, "limits": uses})
    elif uses or form == "csv":
        header = (
            "portfolio", "on", "limit", "capital", "used", "state", "warn at", "set by", "set at",
            "standing limit", "increased until", "increased by", "reason",
        )  # fmt: skip
        echo_rows(form, header, map(_use_row, uses))
    else:
        click.echo("No limits. Set one with `frtb limits set PORTFOLIO AMOUNT`.")
    show_coverage(coverage, form)


def show_holds(holds: Sequence[OpenHold], portfolio: str, form: str) -> None:
    if form == "json":
        echo_json({"holds": holds})
    elif holds or form == "csv":
        rows = (
            (
                hold.check_id,
                hold.caller,
                hold.nodes[-1].portfolio,
                _ids(hold.trade_ids, form),
                next((Change(n.change) for n in hold.nodes if n.portfolio == portfolio), None),
                hold.held_at,
                hold.held_until,
            )
            for hold in holds
        )
        adds = (
            "adds" if form == "csv" else f"adds to {'the firm' if portfolio == FIRM else portfolio}"
        )
        echo_rows(form, ("id", "caller", "portfolio", "trades", adds, "since", "until"), rows)
    else:
        click.echo("No holds are open.")


def show_decisions(decisions: Sequence[KeptDecision], form: str) -> None:
    if form == "json":
        requests = (MessageToDict(k.request, preserving_proto_field_name=True) for k in decisions)
        both = zip(requests, decisions, strict=True)
        echo_json({"decisions": [{"request": asked, "decision": k.decision} for asked, k in both]})
    elif decisions or form == "csv":
        header = (
            "time", "outcome", "caller", "id", "trades", "portfolio", "on", "before", "after",
            "limit", "rules", "trade events", "market events",
        )  # fmt: skip
        echo_rows(form, header, (_decision_row(kept, form) for kept in decisions))
    else:
        click.echo("No decisions.")


def _use_row(use: LimitUse) -> tuple[object, ...]:
    limit, raised = use.limit, use.limit.increase
    increase: tuple[object, ...] = (None,) * 4
    if raised and use.in_force != limit.amount:
        increase = limit.amount, raised.expires_at, raised.set_by, raised.reason
    return (
        *(limit.portfolio, limit.risk_class or "total", use.in_force, use.capital),
        *(Percent(use.utilisation), use.state, Percent(limit.warn_at), limit.set_by, limit.set_at),
        *increase,
    )


def _decision_row(kept: KeptDecision, form: str) -> tuple[object, ...]:
    """With the limit that came nearest to refusing it. JSON has them all."""
    decision, request = kept.decision, kept.request
    figures: tuple[object, ...] = (None,) * 5
    if decision.tests:
        test = min(decision.tests, key=lambda each: (each.passed, each.in_force - each.worst))
        on = test.limit.risk_class or "total"
        figures = test.limit.portfolio, on, test.before, test.after, test.in_force
    elif decision.nodes:
        node = decision.nodes[-1]
        figures = node.portfolio, "total", node.before, node.after, None
    trade_ids = [*(t.trade_id for t in request.trades), *(m.trade_id for m in request.moves)]
    position = decision.coverage.position
    return (
        *(decision.decided_at, decision.outcome, decision.caller, decision.check_id),
        *(_ids(trade_ids, form), *figures, decision.coverage.rules),
        *((sum(position.trades.values()), position.market) if position else (None, None)),
    )


def _ids(trade_ids: Sequence[str], form: str) -> str:
    if form == "csv" or len(trade_ids) <= _IDS_SHOWN:
        return " ".join(trade_ids)
    return f"{' '.join(trade_ids[:_IDS_SHOWN])} and {len(trade_ids) - _IDS_SHOWN:,} more"
