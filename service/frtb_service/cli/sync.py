"""The sync command."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frtb_capital import FIRM
from frtb_capital.errors import counted
from frtb_formats.export import fields_of
from frtb_service.cli import comparing, options
from frtb_service.cli.connection import connect
from frtb_service.cli.rows import echo_json, money
from frtb_service.cli.terminal import EXIT_NO, activity, say, warn

if TYPE_CHECKING:
    from frtb_api.end_of_day import Sync


@click.command()
@options.flag("--yes", is_flag=True, help="Make the changes, without asking.")
@options.flag("--plan", default="", metavar="HASH", help="Make them if they are still this plan's.")
@comparing.matching
@comparing.author
@options.output
@options.server
@options.timeout
@options.files
def sync(
    yes: bool,
    plan: str,
    author: str,
    form: str,
    server: str,
    timeout: float,
    files: tuple[Path, ...],
    **flags: Any,
) -> None:
    """Bring the server in line with files, as at the start of a day.

    Trades that differ are booked or replaced, and those that the files lack are cancelled. It shows
    the changes first, and asks. If it leaves the server out of line, it exits 1.

    Example: frtb sync examples/book.csv --yes
    """
    from frtb_service.cli.sending import wait_for
    from frtb_service.cli.show import warn_of_doubts

    with connect(server, timeout) as client:
        how = comparing.how_to_compare(**flags)
        call = partial(client.sync, comparing.contents(files), author=author, **how)
        with activity("syncing" if yes or plan else "comparing"):
            result = call(apply=yes or bool(plan), plan=plan)
        _show(result, form)
        can_ask = form == "table" and sys.stdin.isatty() and not result.position
        if result.changes and can_ask and click.confirm("Make these changes?", err=True):
            with activity("syncing"):
                result = call(apply=True, plan=result.plan)
        if result.position:
            warn_of_doubts(figures := wait_for(client, result.position))
            if form == "table":
                total = f"{money(figures[FIRM].total)} {figures.coverage.currency}"
                say(f"The changes are made. The firm's capital is {total}.")
        elif result.changes:
            warn([f"nothing was changed. To make these changes, add --plan {result.plan}"])
    if result.left or (result.changes and not result.position):
        sys.exit(EXIT_NO)


def _show(result: "Sync", form: str) -> None:
    if form == "json":
        found = comparing.comparison_json(result.comparison)
        echo_json(fields_of(result) | {"comparison": found, "applied": bool(result.position)})
    comparing.show_comparison(result.comparison, form)
    if form == "table" and result.changes:
        say(
            f"Plan {result.plan}: book {counted(result.to_book, 'trade')}, replace "
            f"{result.to_replace:,}, cancel {result.to_cancel:,}, and publish "
            f"{counted(result.quotes, 'quote')}."
        )
    if result.left:
        left = counted(result.left, "trade")
        warn([f"left alone: {left} with a side outside --portfolio. Give the files both sides"])
    if breaks := result.comparison.reconciliation.break_count:
        warn([f"the server has {counted(breaks, 'break')} of its own. See `frtb reconcile`"])
