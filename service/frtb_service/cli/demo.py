"""A short trading day, played through a real server."""

import asyncio
from collections.abc import Iterator
from contextlib import aclosing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from frtb_api import AsyncClient, FrtbError, MarketEvent, Position, TradeEvent
from frtb_api.calls import Event
from frtb_api.wire import write_rate
from frtb_capital import RuleSet, built_in_rules
from frtb_formats.book import read_book
from frtb_service.cli.screen import screen
from frtb_service.cli.show import show_reconciliation
from frtb_service.server import running_server
from frtb_service.settings import Settings
from frtb_streams.book_events import trade_events

AS_OF = date(2026, 12, 21)  # of the example files
EXAMPLES = Path(__file__).parent.parent / "examples"

_TRADE_PAUSE_S = 0.2
_NEWS_PAUSE_S = 1.0


def day(rules: RuleSet) -> Iterator[tuple[str, Event, float]]:
    """Each event, after what it means and before how long to let it be seen."""
    book = read_book(
        [EXAMPLES / name for name in ("rates.csv", "book.csv", "euro-bond.csv")], rules
    )
    trades = {trade.trade_id: trade for trade in trade_events(book)}
    for rate in book.rates:
        yield f"{rate.base}{rate.quote} opens at {rate.rate}", write_rate(rate), 0.0
    for trade in trades.values():
        yield f"{trade.portfolio} books {trade.trade_id}", trade, _TRADE_PAUSE_S

    tick = MarketEvent(type="fx", name="EURUSD", value="1.12")
    yield "EURUSD moves to 1.12, and the bond held in euros with it", tick, _NEWS_PAUSE_S

    amended = trades["FXF-201"]
    for row in amended.sensitivities:
        row.amount = str(float(row.amount) / 2)
    yield f"{amended.trade_id} is amended to half its size", amended, _NEWS_PAUSE_S

    moved = trades["IRS-104"]
    moved.portfolio = "London/Rates"
    yield f"{moved.trade_id} moves to London: the firm's capital stays", moved, _NEWS_PAUSE_S

    cancel = TradeEvent(trade_id="CDS-303", cancelled=True)
    yield f"{cancel.trade_id}, a hedge, is cancelled", cancel, _NEWS_PAUSE_S


async def play_day(kafka: str | None) -> None:
    rules = built_in_rules()
    with TemporaryDirectory(prefix="frtb-demo-") as data:
        settings = Settings(
            rules=rules, as_of=AS_OF, data=Path(data), kafka=kafka, listen="127.0.0.1:0"
        )
        async with running_server(settings) as addresses, AsyncClient(addresses["grpc"]) as client:
            with screen("table") as show:
                async with aclosing(client.watch()) as pushes:
                    show(await anext(pushes), "The day opens.")
                    for note, event, pause in day(rules):
                        receipt = await client.publish([event])
                        if not pause:  # it moves no capital, so nothing is pushed
                            await client.capital(at_least=receipt.position)
                            continue
                        async for figures in pushes:
                            show(figures, note)
                            reached = figures.coverage.position or Position()
                            if not reached.events_behind(receipt.position):
                                break
                        await asyncio.sleep(pause)
            result = await client.reconcile()
    click.echo()
    show_reconciliation(result, "table")
    if result.break_count:
        raise FrtbError("The live figures differ from their recomputation.")
    click.echo("Next: run `frtb serve`, then `frtb publish FILE` and `frtb watch` beside it.")
