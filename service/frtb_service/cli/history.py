"""Commands that look back."""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from frtb_capital import FIRM
from frtb_service.cli import options
from frtb_service.cli.closes import client_flags
from frtb_service.cli.connection import connect, or_own
from frtb_service.cli.rows import echo_json, echo_rows
from frtb_service.cli.terminal import activity, warn

if TYPE_CHECKING:
    from frtb_api.end_of_day import CapitalPoint, Diff

_TRADES_IN_A_TABLE = 3


def _read_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time. Write 2026-12-21T14:30.") from None


@click.command()
@options.portfolio
@options.flag("--since", metavar="TIME", read=_read_time, help="A date or a time, in UTC.")
@client_flags
def history(portfolio: str, since: datetime | None, form: str, server: str, timeout: float) -> None:
    """Show a portfolio's capital through the day, and at each close.

    Example: frtb history London --since 2026-12-21T08:00
    """
    with connect(server, timeout) as client:
        found = client.history(or_own(client, portfolio), since=since)
    if form == "json":
        echo_json(found)
    else:
        _show_points(found.points, form)
    warn(found.faults)


@click.command()
@click.argument("start", metavar="CLOSE")
@click.argument("end", metavar="[CLOSE]", default="")
@options.flag(
    "--portfolio", default=FIRM, metavar="PATH", read=options.read_portfolio, help="To explain."
)
@options.flag("--depth", type=click.IntRange(0, 99), default=0, help="Levels under it to explain.")
@client_flags
def diff(
    start: str, end: str, portfolio: str, depth: int, form: str, server: str, timeout: float
) -> None:
    """Explain the change from a close to another, or to now.

    A CLOSE is a name, a hash, a date, "last" or a folder. Two folders need no server. The steps add
    up to the change, in this order: market, time, ended, rules, amended, new, adjustments.

    Example: frtb diff last --portfolio London
    """
    from frtb_formats.close.folder import CloseFolder, is_close

    folders = {name: CloseFolder(Path(name)) for name in (start, end) if name and is_close(name)}
    with activity("computing"):
        if start in folders and end in folders:
            from frtb_service.eod.diff import diff_closes

            found = diff_closes(folders[start], folders[end], portfolio, depth)
        else:
            names = (folders[n].manifest.hash if n in folders else n for n in (start, end))
            with connect(server, timeout) as client:
                found = client.diff(*names, portfolio=or_own(client, portfolio), depth=depth)
    _show_diff(found, form)


@click.command()
@options.flag("--last", type=click.IntRange(1, 10_000), default=100, help="How many entries.")
@options.flag("--action", default="", metavar="WORD", help="Only this one, such as repair.")
@client_flags
def journal(last: int, action: str, form: str, server: str, timeout: float) -> None:
    """Show each reconciliation, repair, sync, adjustment, close and rebuild.

    Example: frtb journal --action repair
    """
    with connect(server, timeout) as client:
        entries = client.journal(last=last, action=action)
    if form == "json":
        echo_json({"entries": entries})
    elif not entries and form == "table":
        click.echo("No entries.")
    else:
        echo_rows(form, ("time", "action", "author", "text"), map(astuple, entries))


def _show_points(points: Sequence["CapitalPoint"], form: str) -> None:
    own = list(dict.fromkeys(name for point in points for name, _ in point.parts))
    standardised = form == "csv" or not own or any(p.sbm or p.drc or p.rrao for p in points)
    rows = [
        {
            "time": point.time,
            "as of": point.as_of,
            "total": point.total,
            **({"sbm": point.sbm, "drc": point.drc, "rrao": point.rrao} if standardised else {}),
            **{name.lower(): dict(point.parts).get(name, 0.0) for name in own},
            "status": point.status,
            "close": point.close,
            "adjustment": point.adjustment if point.close else None,
        }
        for point in points
    ]
    echo_rows(form, list(rows[0]), (list(row.values()) for row in rows))


def _show_diff(found: "Diff", form: str) -> None:
    rows: list[list[object]] = []
    for node in found.nodes:
        rows.append([node.portfolio, found.start, node.start, None, ""])
        for step in node.steps:
            named = step.trade_ids[:_TRADES_IN_A_TABLE] if form == "table" else step.trade_ids
            largest = ", ".join(named) + ", ..." * (step.trades > len(named))
            rows.append([node.portfolio, step.name, step.change, step.trades or None, largest])
        rows.append([node.portfolio, found.end, node.end, None, ""])
    if form == "json":
        echo_json(found)
    else:
        amount = found.currency if form == "table" else "amount"
        echo_rows(form, ("portfolio", "step", amount, "trades", "largest"), rows)
    for node in found.nodes[:1]:
        if node.status != "ok":
            warn([f"on the way, the capital of {node.portfolio} is {node.status}"])
