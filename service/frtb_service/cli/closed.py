"""Printing closes. An adjustment is always a line of its own."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from frtb_capital import FIRM, Figures
from frtb_capital.adjustments import Adjustment, adjustment_at
from frtb_capital.errors import counted
from frtb_capital.portfolio import is_within
from frtb_formats import export
from frtb_service.cli.rows import echo_json, echo_rows, money
from frtb_service.cli.show import show_figures, warn_of_doubts
from frtb_service.cli.terminal import say, warn

if TYPE_CHECKING:
    from frtb_api.end_of_day import Close, Closes

_COLUMNS = (
    "close", "trades", "total", "adjustment", "currency", "status", "closed by", "closed at",
    "signed by", "restated because", "accepted breaks", "hash",
)  # fmt: skip


def show_closes(found: "Closes", form: str) -> None:
    if form == "json":
        echo_json(found)
    elif found.closes or form == "csv":
        echo_rows(form, _COLUMNS, (_row(each, form) for each in found.closes))
    else:
        say("There are no closes yet.")
    warn(found.faults)


def show_close(close: "Close", form: str) -> None:
    if form == "json":
        echo_json(close)
    elif form == "csv":
        echo_rows(form, _COLUMNS, [_row(close, form)])
    else:
        _show_lines(close, FIRM, close.total, close.adjustments)
        _show_record(close)
    if close.status != "ok":
        warn([f"the closed capital is {close.status}"])


def show_closed_figures(
    close: "Close", figures: Figures, portfolio: str, form: str, breakdown: bool
) -> None:
    adjustments = [each for each in close.adjustments if is_within(each.portfolio, portfolio)]
    if form == "json":
        answer = export.figures_json(figures)
        for node in answer["nodes"]:
            node["adjustment"] = adjustment_at(node["portfolio"], adjustments)
        echo_json(answer | {"close": close})
        warn_of_doubts(figures)
        return
    show_figures(figures, form, breakdown)
    if form == "table":
        if adjustments:
            _show_lines(close, portfolio, figures[portfolio].total, adjustments)
        _show_record(close)
    elif adjustments:
        added = money(adjustment_at(portfolio, adjustments), signed=True)
        warn([f"these figures are before {counted(len(adjustments), 'adjustment')} of {added}"])


def _show_lines(close: "Close", node: str, total: float, adjustments: Sequence[Adjustment]) -> None:
    lines: list[Iterable[object]] = [("capital", node, total, "", None, "")]
    lines += [
        (
            f"adjustment {each.id}",
            each.portfolio,
            each.amount,
            each.author,
            each.expires,
            each.reason,
        )
        for each in adjustments
    ]
    if adjustments:
        lines.append(("adjusted", node, total + adjustment_at(node, adjustments), "", None, ""))
    header = "line", "portfolio", close.currency, "author", "expires", "reason"
    echo_rows("table", header, map(list, lines))


def _show_record(close: "Close") -> None:
    signed = f"signed by {close.signed_by}" if close.signed_by else "not signed yet"
    say(f"{close.name}: {counted(close.trades, 'trade')}, closed by {close.closed_by}, {signed}.")
    if close.reason:
        say(f"Restated: {close.reason}")
    if close.accepted_breaks:
        say(f"Accepted {counted(close.accepted_breaks, 'break')}: {close.accepted_because}")
    say(f"Hash {close.hash}" + f", in {close.folder}" * bool(close.folder))


def _row(close: "Close", form: str) -> list[object]:
    adjustment = adjustment_at(FIRM, close.adjustments)
    return [
        *(close.name, close.trades, close.total, adjustment, close.currency, close.status),
        *(close.closed_by, close.closed_at, close.signed_by, close.reason, close.accepted_breaks),
        close.hash[:12] if form == "table" else close.hash,
    ]
