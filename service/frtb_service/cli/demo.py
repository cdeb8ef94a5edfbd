"""A short trading day, played through a real server."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click

from frtb_api import AsyncClient, FrtbError, MarketEvent, TradeEvent
from frtb_api.calls import Event
from frtb_api.wire import write_quote
from frtb_capital import FIRM, built_in_rules
from frtb_formats.book import Book, read_book
from frtb_service.cli.examples import EXAMPLES
from frtb_service.cli.reconcile import show_reconciliation
from frtb_service.cli.screen import Show, screen
from frtb_service.cli.show_pretrade import headline
from frtb_service.server import running_server
from frtb_service.settings import Settings
from frtb_streams.book_events import trade_events

_LIMIT = 14_000_000
_TRADE_PAUSE_S = 0.1
_NEWS_PAUSE_S = 1.0


class Step(NamedTuple):
    news: str
    events: Sequence[Event]
    pause: float = _NEWS_PAUSE_S  # to let it be seen


def day(book: Book) -> Iterator[Step]:
    trades = {trade.trade_id: trade for trade in trade_events(book)}
    for trade in trades.values():
        yield Step(f"{trade.portfolio} books {trade.trade_id}", [trade], _TRADE_PAUSE_S)

    for tick in read_book([EXAMPLES / "tick.csv"], book.rules).quotes:
        name = " ".join(filter(None, (tick.type, tick.name, tick.tenor)))
        yield Step(f"{name} moves to {tick.value}", [write_quote(tick)], _NEWS_PAUSE_S / 2)

    downgrade = MarketEvent(type="rating", name="Northgate Bank", value="BB+")
    yield Step(f"{downgrade.name} is downgraded to {downgrade.value}", [downgrade])

    amended = trades["FXF-201"]
    for row in amended.sensitivities:
        row.amount = str(float(row.amount) / 2)
    yield Step(f"{amended.trade_id} is amended to half its size", [amended])

    moved = trades["IRS-104"]
    moved.portfolio = "London/Rates"
    yield Step(f"{moved.trade_id} moves to London: the firm's capital stays", [moved])

    cancel = TradeEvent(trade_id="CDS-303", cancelled=True)
    yield Step(f"{cancel.trade_id}, a hedge, is cancelled", [cancel])


def example_book() -> Book:
    names = "reference.csv", "market.csv", "book.csv", "trades.csv"
    return read_book([EXAMPLES / name for name in names], built_in_rules())


@asynccontextmanager
async def serving(book: Book, **flags: Any) -> AsyncIterator[tuple[dict[str, str], AsyncClient]]:
    """An empty server for the book's day, in a temporary folder."""
    with TemporaryDirectory(prefix="frtb-demo-") as data:
        settings = Settings(
            rules=book.rules, as_of=book.as_of, data=Path(data), listen="127.0.0.1:0", **flags
        )
        async with running_server(settings) as addresses, AsyncClient(addresses["grpc"]) as client:
            yield addresses, client


async def play_day(kafka: str | None) -> None:
    book = example_book()
    async with serving(book, kafka=kafka) as (_, client):
        opened = await client.publish(map(write_quote, book.quotes))
        await client.capital(at_least=opened.position)
        with screen("table") as show:
            await _play(day(book), client, show)
        await _ask_before_trading(book, client)
        result = await client.reconcile()
    click.echo()
    show_reconciliation(result, "table")
    if result.break_count:
        raise FrtbError("The live figures differ from their recomputation.")
    click.echo("Next: run `frtb serve`, then `frtb publish FILE` and `frtb watch` beside it.")
    click.echo("Or see the day in a browser: `frtb demo --web`.")


async def _ask_before_trading(book: Book, client: AsyncClient) -> None:
    """The firm has room for the order once. Its hold leaves no room for a second."""
    [order] = trade_events(read_book([EXAMPLES / "order.csv"], book.rules))
    use = await client.set_limit(FIRM, _LIMIT)
    click.echo(f"\nThe firm gets a limit of {_LIMIT:,}, and uses {use.utilisation:.0%} of it.")
    for news in ("reserves a purchase of sterling", "asks for as much again"):
        click.echo(
            f"{order.portfolio} {news}:\n  {headline(await client.check([order], reserve=True))}"
        )
        order.trade_id += "-2"
        await asyncio.sleep(_NEWS_PAUSE_S / 2)


async def _play(steps: Iterable[Step], client: AsyncClient, show: Show) -> None:
    """One task watches, as a desk would, while this one trades."""
    news = "The day opens."

    async def watch() -> None:
        async with aclosing(client.watch()) as pushes:
            async for figures in pushes:
                show(figures, news)

    async with asyncio.TaskGroup() as tasks:
        watching = tasks.create_task(watch())
        await asyncio.sleep(_NEWS_PAUSE_S / 2)
        for step in steps:
            news = step.news
            await client.capital(depth=0, at_least=(await client.publish(step.events)).position)
            await asyncio.sleep(step.pause)
        watching.cancel()
