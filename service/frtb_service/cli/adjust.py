"""Commands for manual adjustments."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from datetime import date

import click

from frtb_capital.adjustments import Adjustment
from frtb_service.cli import comparing, options
from frtb_service.cli.closes import client_flags, day_flag
from frtb_service.cli.connection import connect
from frtb_service.cli.rows import echo_json, echo_rows
from frtb_service.cli.terminal import say


@click.group()
def adjust() -> None:
    """Add capital by hand, as a line of its own in each close.

    Example: frtb adjust list
    """


@adjust.command(context_settings={"ignore_unknown_options": True})  # for a negative amount
@click.argument("portfolio", callback=lambda _, __, text: options.read_portfolio(text))
@click.argument("amount")
@options.flag("--reason", required=True, metavar="TEXT", help="Why it is needed.")
@day_flag("--expires", required=True, help="The last as-of date on which it counts.")
@comparing.author
@client_flags
def add(
    portfolio: str,
    amount: str,
    reason: str,
    expires: date,
    author: str,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """Add an amount to a portfolio's capital, and to that of each node above it.

    Example: frtb adjust add London 250000 --reason "unpriced exotics" --expires 2026-12-31
    """
    with connect(server, timeout) as client:
        _show(
            [client.adjust(portfolio, amount, reason=reason, expires=expires, author=author)], form
        )


@adjust.command("list")
@client_flags
def list_in_force(form: str, server: str, timeout: float) -> None:
    """List the adjustments in force.

    Example: frtb adjust list
    """
    with connect(server, timeout) as client:
        _show(client.adjustments(), form)


@adjust.command()
@click.argument("id")
@comparing.author
@client_flags
def withdraw(id: str, author: str, form: str, server: str, timeout: float) -> None:
    """End an adjustment before it expires. Closes that hold it keep it.

    Example: frtb adjust withdraw 3f9a01c2
    """
    with connect(server, timeout) as client:
        _show([client.withdraw_adjustment(id, author=author)], form)
    if form == "table":
        say("It is withdrawn.")


def _show(adjustments: Sequence[Adjustment], form: str) -> None:
    if form == "json":
        echo_json({"adjustments": adjustments})
    elif adjustments or form == "csv":
        header = [field.name.replace("_", " ") for field in fields(Adjustment)]
        echo_rows(form, header, map(astuple, adjustments))
    else:
        say("No adjustment is in force.")
