"""Commands that make, sign and show closes."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from frtb_capital import FIRM
from frtb_capital.errors import counted
from frtb_formats.export import fields_of
from frtb_service.cli import comparing, options
from frtb_service.cli.closed import show_close, show_closed_figures, show_closes
from frtb_service.cli.connection import connect, or_own
from frtb_service.cli.reconcile import reconciliation_json, show_checks
from frtb_service.cli.rows import echo_json
from frtb_service.cli.terminal import EXIT_NO, activity, say, warn

client_flags = options.together(options.output, options.server, options.timeout)


def day_flag(name: str, **how: Any) -> options.Decorator:
    kind = click.DateTime(["%Y-%m-%d"])
    return options.flag(name, type=kind, metavar="YYYY-MM-DD", read=datetime.date, **how)


@click.command()
@options.flag("--accept", default="", metavar="REASON", help="Close in spite of breaks.")
@options.flag("--restate", default="", metavar="REASON", help="Close the same date again.")
@options.flag("--roll", is_flag=True, help="Then move to the next weekday.")
@day_flag("--roll-to", help="Then move to this date.")
@comparing.author
@comparing.against
@comparing.matching
@client_flags
@options.optional_files
def close(
    accept: str,
    restate: str,
    roll: bool,
    roll_to: Any,
    author: str,
    against: tuple[Path, ...],
    form: str,
    server: str,
    timeout: float,
    files: tuple[Path, ...],
    **flags: Any,
) -> None:
    """Reconcile, and freeze the day in a snapshot that never changes.

    A break blocks the close, and exits 1, unless it is accepted.

    Example: frtb close --roll
    """
    with connect(server, timeout) as client, activity("closing"):
        result = client.close_day(
            author=author,
            accept=accept,
            restate=restate,
            roll=roll_to or roll,
            against=comparing.files_against(against, files),
            **comparing.how_to_compare(**flags),
        )
    if form == "json":
        found = result.comparison and comparing.comparison_json(result.comparison)
        checks = {"reconciliation": reconciliation_json(result.reconciliation), "comparison": found}
        echo_json(fields_of(result) | checks)
    elif form == "table" or not result.close:
        show_checks(result.reconciliation, result.comparison, form)
    if not result.close:
        warn(["the day is not closed. Mend the breaks, or give --accept REASON"])
        sys.exit(EXIT_NO)
    if form != "json":
        show_close(result.close, form)
    if form == "table" and result.rolled_to:
        dropped = counted(result.dropped_trades, "ended trade")
        say(f"Rolled to {result.rolled_to}, and dropped {dropped}.")


@click.command()
@click.argument("name", metavar="CLOSE")
@options.flag("--reason", required=True, metavar="TEXT", help="Why the close is restated.")
@options.flag(
    "--cancel", type=comparing.Lines(), multiple=True, metavar="TRADE", help="Can be repeated."
)
@comparing.author
@client_flags
@options.optional_files
def restate(
    name: str,
    reason: str,
    cancel: tuple[str, ...],
    author: str,
    form: str,
    server: str,
    timeout: float,
    files: tuple[Path, ...],
    **reading: Any,
) -> None:
    """Add a corrected version beside an earlier close.

    The files' trades and quotes replace the close's. The live book does not change.

    Example: frtb restate 2026-12-21 late.csv --reason "booked after the cut"
    """
    from frtb_api import Reading

    with connect(server, timeout) as client, activity("restating"):
        sent, how = comparing.contents(files), Reading(**reading)
        made = client.restate(name, reason, sent, cancel=cancel, author=author, reading=how)
    show_close(made, form)


@click.command()
@click.argument("name", metavar="CLOSE")
@options.flag("--signer", default="", metavar="NAME", help="[default: your user name]")
@client_flags
def sign(name: str, signer: str, form: str, server: str, timeout: float) -> None:
    """Sign a close that someone else made.

    Example: frtb sign 2026-12-21-v1
    """
    with connect(server, timeout) as client:
        show_close(client.sign(name, signer=signer), form)


@click.command()
@click.argument("name", metavar="[CLOSE]", default="")
@options.flag(
    "--portfolio", default=FIRM, metavar="PATH", read=options.read_portfolio, help="To show."
)
@options.depth
@options.breakdown
@client_flags
def closes(
    name: str,
    portfolio: str,
    depth: int | None,
    breakdown: bool,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """List the closes, or show the figures of one.

    CLOSE is a name, a hash, a date for its latest version, or "last".

    Example: frtb closes last --depth 1
    """
    with connect(server, timeout) as client:
        if not name:
            show_closes(client.closes(), form)
            return
        depth = 0 if breakdown and depth is None else depth
        portfolio = or_own(client, portfolio)
        closed = client.closed_capital(name, portfolio, depth=depth)
    show_closed_figures(closed.close, closed.figures, portfolio, form, breakdown)
