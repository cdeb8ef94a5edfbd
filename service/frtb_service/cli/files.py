"""Commands that read users' files."""

import gc
import json
from collections.abc import Iterable, Sequence
from datetime import date
from math import isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from frtb_capital import FIRM, BadInput, Figures, RuleSet
from frtb_capital.errors import counted
from frtb_capital.portfolio import is_within, unknown_portfolio
from frtb_formats.export import csv_text
from frtb_formats.methods import CRIF_OUT
from frtb_pricing import DATE, Quote
from frtb_service.cli import options
from frtb_service.cli.connection import connect
from frtb_service.cli.terminal import activity, echo_csv, printable, warn

if TYPE_CHECKING:
    from frtb_formats.book import Book


@click.command()
@options.method
@options.flag(
    "--portfolio", default=FIRM, metavar="PATH", read=options.read_portfolio, help="To show."
)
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
    """Compute capital from files, or from the folder of a close, with no server.

    Example: frtb calc examples/book.csv --as-of 2026-12-21
    """
    from frtb_service.cli.show import show_figures

    book = read_files(rules, currency, method, (), **reading)
    with activity("computing"):
        figures = book.capital(_date_for(book, as_of), allow_unpriced=reading["skip_bad"])
    warn(book.transfer_warnings(figures.coverage.as_of))
    if portfolio not in figures.nodes:
        raise unknown_portfolio(portfolio, figures.nodes)
    depth = 0 if breakdown and depth is None else depth
    nodes = {
        path: node for path, node in figures.nodes.items() if is_within(path, portfolio, depth)
    }
    if not book.close:
        show_figures(Figures(figures.coverage, nodes), form, breakdown)
        return
    from frtb_service.cli.closed import show_closed_figures
    from frtb_service.eod.listing import describe

    close = describe(book.close)
    show_closed_figures(close, Figures(figures.coverage, nodes), portfolio, form, breakdown)
    if not isclose(figures[FIRM].total, close.total, abs_tol=0.005, rel_tol=1e-12):
        warn([f"the firm was closed at {close.total:,.2f}, by a release that computed otherwise"])


@click.command()
@options.flag("--wait", is_flag=True, help="Return once the capital covers the files.")
@options.output
@options.server
@options.timeout
@options.files
def publish(wait: bool, form: str, server: str, timeout: float, **reading: Any) -> None:
    """Send CRIF, trades, reference and market files to the server.

    All files are checked before anything is sent. A trade replaces any earlier one with its id, so
    it is safe to publish a file again.

    Example: frtb publish examples/book.csv --wait
    """
    from frtb_service.cli.sending import send_book, wait_for
    from frtb_service.cli.show import warn_of_doubts

    with connect(server, timeout) as client:
        setup = client.setup()
        book = read_files(setup.rules, setup.currency, setup.method, setup.quotes, **reading)
        if book.as_of and not any(quote.type == DATE for quote in book.quotes):
            _warn_if_used_for(book, client.status().coverage.as_of)
        position = send_book(client, book)
        figures = wait_for(client, position) if wait else None

    skipped = book.skipped["trade_id"].n_unique()
    result: dict[str, Any] = {
        "trades": len(book.trade_ids),
        "quotes": len(book.quotes),
        "skipped_trades": skipped,
        "status": "incomplete" if skipped else _status(figures) if figures else "ok",
    }
    if form == "json":
        click.echo(json.dumps(result))
    elif form == "csv":
        echo_csv(csv_text([list(result), list(result.values())]))
    else:
        lack = f" Incomplete: {skipped:,} skipped." if skipped else ""
        trades, quotes = counted(result["trades"], "trade"), counted(result["quotes"], "quote")
        click.echo(f"Published {trades} and {quotes}.{lack}")
        if figures and figures.nodes:
            doubt = "" if (status := figures.status(FIRM)) == "ok" else f" ({printable(status)})"
            click.echo(f"The firm's capital is {figures[FIRM].total:,.2f} {setup.currency}{doubt}.")
    if figures:
        warn_of_doubts(figures)


@click.command()
@options.method
@options.files
def crif(rules: RuleSet, currency: str, as_of: date | None, method: str, **reading: Any) -> None:
    """Price the trades in files, and write their sensitivities as CRIF.

    Amounts are in the reporting currency, so the output needs no market file.

    Example: frtb crif examples/{trades,reference,market}.csv > risk.csv
    """
    from frtb_formats.crif_out import crif_table, left_out

    book = read_files(rules, currency, method, (), **reading)
    book.regime.require(CRIF_OUT)
    with activity("pricing"):
        market = book.market(_date_for(book, as_of))
        contributions = book.priced(market, allow_unpriced=reading["skip_bad"])
        table = crif_table(contributions, market, book.rules)
    for number, rows in enumerate(table.iter_slices(100_000) if len(table) else [table]):
        echo_csv(rows.write_csv(include_header=not number))
    if lacking := left_out(contributions, market) | set(book.skipped["trade_id"]):
        warn(
            [f"the output is incomplete: it lacks all or part of {counted(len(lacking), 'trade')}"]
        )


def was_given(flag: str) -> bool:
    """On the command line, or as a variable."""
    source = click.get_current_context().get_parameter_source(flag)
    return source in (ParameterSource.COMMANDLINE, ParameterSource.ENVIRONMENT)


def _date_for(book: "Book", flag: date | None) -> date:
    _warn_if_used_for(book, as_of := flag or book.as_of or date.today())
    return as_of


def _warn_if_used_for(book: "Book", as_of: date) -> None:
    if book.as_of not in (None, as_of) and not book.close:
        warn([f"the files are as of {book.as_of}, and are used for {as_of}"])


def read_files(
    rules: RuleSet,
    currency: str,
    method: str,
    known_quotes: Iterable[Quote],
    files: Sequence[Path],
    skip_bad: bool,
    **dialect: Any,
) -> "Book":
    gc.disable()  # the process is short, and makes no cycles worth collecting
    from frtb_formats.book import read_book
    from frtb_formats.faults import listing
    from frtb_formats.layout import Dialect

    with activity("reading"):
        book = read_book(
            files,
            rules,
            currency,
            method=method,
            known_quotes=known_quotes,
            skip_bad=skip_bad,
            dialect=Dialect(**dialect),
        )
    for name, asked in (("rules", rules), ("currency", currency), ("method", method)):
        if book.close and was_given(name) and asked != getattr(book, name):
            raise BadInput(f"The close has its own {name}. Drop --{name}.")
    warn(book.warnings)
    if book.faults:
        warn([f"skipped because of these faults:\n{listing(book.faults)}"])
    return book


def _status(figures: Figures) -> str:
    """A publisher who may not see the firm gets only the coverage."""
    return figures.status(FIRM) if figures.nodes else "; ".join(figures.coverage.doubts()) or "ok"
