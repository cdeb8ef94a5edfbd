"""Commands for the questions asked before a trade."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frtb_capital import FIRM, BadInput
from frtb_service.cli import options
from frtb_service.cli.connection import connect, or_own
from frtb_service.cli.terminal import EXIT_NO, activity
from frtb_service.settings import load_rules

if TYPE_CHECKING:
    from frtb_api import Client
    from frtb_api.calls import Event
    from frtb_api.pretrade import DeskMove

_order = options.together(
    options.optional_files,
    options.flag("--cancel", metavar="ID", multiple=True, help="Also cancel this booked trade."),
    options.flag(
        "--move", metavar="ID PORTFOLIO", nargs=2, multiple=True, help="Also move this one."
    ),
)


@click.command("what-if")
@options.flag("--each", is_flag=True, help="Try each trade by itself, and rank them.")
@options.flag(
    "--rank-at", default=FIRM, metavar="PORTFOLIO", read=options.read_portfolio, help="For --each."
)
@options.flag("--rules", metavar=options.RULE_SETS, read=load_rules, help="Try other rules.")
@options.output
@options.server
@options.timeout
@_order
def what_if(
    each: bool, rank_at: str, rules: Any, form: str, server: str, timeout: float, **order: Any
) -> None:
    """Show the capital before and after trades, moves or a market scenario. Nothing changes.

    A trade with a booked id amends that trade. A market or reference file is a scenario.

    Example: frtb what-if examples/order.csv
    """
    from frtb_api import Candidate
    from frtb_api.v1.events_pb2 import MarketEvent
    from frtb_service.cli.show_pretrade import show_ranking

    with connect(server, timeout) as client:
        events, said = _events(client, may_be_empty=bool(rules), **order)
        other_rules = rules.model_dump_json() if rules else ""
        candidates = [Candidate(events, rules=other_rules)]
        if each:
            market = [event for event in events if isinstance(event, MarketEvent)]
            trades: list[Any] = [event for event in events if not isinstance(event, MarketEvent)]
            if not trades:
                raise BadInput("--each ranks trades, and none is given. Add some, or leave it out.")
            candidates = [Candidate([t, *market], t.trade_id, other_rules) for t in trades]
        rank_at = or_own(client, rank_at, "rank_at")
        with activity("computing"):
            ranking = client.what_if(candidates, rank_at=rank_at)
    show_ranking(ranking, form, rank_at if each else None, said)


@click.command()
@options.flag("--reserve", is_flag=True, help="If approved, hold the headroom until it is booked.")
@options.flag("--id", "check_id", metavar="ID", help="Yours. A retry then gets the first answer.")
@options.flag(
    "--hold-for",
    type=click.FloatRange(min=0, min_open=True),
    default=300,
    metavar="SECONDS",
    help="When the hold expires.",
)
@options.flag("--caller", metavar="NAME", help="For the record.  [default: your user name]")
@options.flag("--wait", is_flag=True, help="First cover every event that has been published.")
@options.output
@options.server
@options.timeout
@_order
def check(
    reserve: bool,
    check_id: str | None,
    hold_for: float,
    caller: str | None,
    wait: bool,
    form: str,
    server: str,
    timeout: float,
    **order: Any,
) -> None:
    """May this order be done? Only an approval exits 0.

    The trades in the files are one order. It is tested against every limit up to the firm.

    Example: frtb check examples/order.csv --reserve --id order-17
    """
    from frtb_service.cli.show_pretrade import show_decision

    with connect(server, timeout) as client:
        events, said = _events(client, **order)
        decision = client.check(
            events,
            reserve=reserve,
            check_id=check_id or "",
            hold_seconds=hold_for,
            caller=caller or "",
            latest=wait,
        )
    try:
        show_decision(decision, form, said)
    finally:
        if not decision.approved:
            sys.exit(EXIT_NO)


@click.command()
@options.portfolio
@options.flag("--top", type=click.IntRange(min=1), default=10, help="How many to list of each.")
@options.flag("--no-trades", is_flag=True, help="Leave out the trades, which take longest.")
@options.output
@options.server
@options.timeout
def explain(
    portfolio: str, top: int, no_trades: bool, form: str, server: str, timeout: float
) -> None:
    """Show who and what drives a portfolio's capital, and the best hedges.

    Example: frtb explain London --top 5
    """
    from frtb_service.cli.show_explanation import show_explanation

    with connect(server, timeout) as client, activity("explaining"):
        explanation = client.explain(or_own(client, portfolio), top=top, trades=not no_trades)
    show_explanation(explanation, form, top)


def _events(
    client: "Client",
    files: tuple[Path, ...],
    cancel: tuple[str, ...],
    move: tuple[tuple[str, str], ...],
    may_be_empty: bool = False,
    **reading: Any,
) -> tuple[list["Event | DeskMove"], list[str]]:
    """And the warnings that reading the files has printed."""
    from frtb_api import DeskMove, TradeEvent
    from frtb_api.wire import write_quote
    from frtb_service.cli.files import read_files
    from frtb_streams.book_events import trade_events

    events: list[Event | DeskMove] = []
    said = []
    if files:
        setup = client.setup()
        book = read_files(setup.rules, setup.currency, setup.method, setup.quotes, files, **reading)
        events += [*trade_events(book), *map(write_quote, book.quotes)]
        said = book.warnings
    events += [TradeEvent(trade_id=trade_id, cancelled=True) for trade_id in cancel]
    events += [DeskMove(trade_id, options.read_portfolio(path)) for trade_id, path in move]
    if not (events or may_be_empty):
        raise BadInput("There is nothing to try. Give a file with trades, --cancel or --move.")
    return events, said
