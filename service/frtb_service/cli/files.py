"""Commands that read users' files."""

import gc
import json
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frtb_capital import FIRM, Figures, FxRate, RuleSet
from frtb_capital.portfolio import is_within, parse_portfolio, unknown_portfolio
from frtb_formats.export import csv_text
from frtb_service.cli import options
from frtb_service.cli.terminal import progress, warn

if TYPE_CHECKING:
    from frtb_formats.book import Book


@click.command()
@options.method
@options.flag("--portfolio", default=FIRM, metavar="PATH", read=parse_portfolio, help="To show.")
@options.depth
@options.breakdown
@options.output
@options.files
def calc(
    rules: RuleSet,
    currency: str,
    as_of: date | None,
    method: str,
    portfolio: str,
    depth: int | None,
    breakdown: bool,
    form: str,
    **reading: Any,
) -> None:
    """Compute capital from CRIF and market files, with no server.

    Example: frtb calc examples/book.csv --as-of 2026-12-21
    """
    from frtb_service.cli.show import show_figures

    book = _read(rules, currency, (), **reading)
    with progress("computing"):
        figures = book.capital(as_of or date.today())
    if portfolio not in figures.nodes:
        raise unknown_portfolio(portfolio, figures.nodes)
    depth = 0 if breakdown and depth is None else depth
    nodes = {
        path: node for path, node in figures.nodes.items() if is_within(path, portfolio, depth)
    }
    show_figures(Figures(figures.coverage, nodes), form, breakdown)


@click.command()
@options.flag("--wait", is_flag=True, help="Return once the capital covers the files.")
@options.output
@options.server
@options.timeout
@options.files
def publish(wait: bool, form: str, server: str, timeout: float, **reading: Any) -> None:
    """Send CRIF and market files to the server.

    All files are checked before anything is sent. A trade replaces any earlier one with its id, so
    it is safe to publish a file again.

    Example: frtb publish examples/book.csv --wait
    """
    from frtb_api import Client
    from frtb_service.cli.sending import send_book, wait_for
    from frtb_service.cli.show import warn_of_doubts

    with Client(server, timeout) as client:
        setup = client.setup()
        book = _read(setup.rules, setup.currency, setup.rates, **reading)
        position = send_book(client, book)
        figures = wait_for(client, position) if wait else None

    skipped = book.skipped["trade_id"].n_unique()
    result: dict[str, Any] = {
        "trades": book.rows["trade_id"].n_unique(),
        "rates": len(book.rates),
        "skipped_trades": skipped,
        "status": "incomplete" if skipped else "ok",
    }
    if form == "json":
        click.echo(json.dumps(result))
    elif form == "csv":
        click.echo(csv_text([list(result), list(result.values())]), nl=False)
    else:
        lack = f" Incomplete: {skipped:,} skipped." if skipped else ""
        trades, rates = _count(result["trades"], "trade"), _count(result["rates"], "rate")
        click.echo(f"Published {trades} and {rates}.{lack}")
        if figures:
            click.echo(f"The firm's capital is {figures[FIRM].total:,.2f} {setup.currency}.")
    if figures:
        warn_of_doubts(figures)


def _read(
    rules: RuleSet,
    currency: str,
    known_rates: Iterable[FxRate],
    files: Sequence[Path],
    skip_bad: bool,
    **dialect: Any,
) -> "Book":
    gc.disable()  # the process is short, and makes no cycles worth collecting
    from frtb_formats.book import read_book
    from frtb_formats.faults import listing
    from frtb_formats.layout import Dialect

    with progress("reading"):
        book = read_book(
            files,
            rules,
            currency,
            known_rates=known_rates,
            skip_bad=skip_bad,
            dialect=Dialect(**dialect),
        )
    warn(book.warnings)
    if book.faults:
        warn([f"skipped because of these faults:\n{listing(book.faults)}"])
    return book


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
