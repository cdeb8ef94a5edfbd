"""A trading day that does not end, for the dashboard."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random

import click

from frtb_api import AsyncClient, MarketEvent, Sensitivity, TradeEvent
from frtb_api.calls import Event
from frtb_api.wire import write_quote
from frtb_capital import FIRM
from frtb_formats.book import Book
from frtb_pricing import Quote
from frtb_service.cli.demo import example_book, serving
from frtb_service.cli.examples import EXAMPLES
from frtb_streams.book_events import trade_events

_STEP_S = 0.5
_STEPS_PER_TRADE = 3
_FLOW_TRADES = 12
_HOLD_EVERY = 120  # steps

# How much of each limit is in use at the open. London/FX then goes in and out of breach.
_USE_AT_OPEN = {
    FIRM: 0.84,
    "London": 0.66,
    "London/Credit": 0.45,
    "London/FX": 0.97,
    "London/Rates": 0.58,
    "New York": 0.7,
    "New York/Equity": 0.82,
    "New York/Rates": 0.35,
}
_RELATIVE_STEP = {"fx": 0.0006, "price": 0.003, "commodity": 0.003, "spread": 0.005, "rate": 0.002}
_PULL_BACK = 0.97  # of a quote's distance from the open, what stays at each step
_FLOW = (  # portfolio, the risk that it trades, and a usual size
    ("London/FX", Sensitivity(risk_type="FX_DELTA", qualifier="EUR"), 1_500_000),
    ("London/FX", Sensitivity(risk_type="FX_DELTA", qualifier="GBP"), 1_500_000),
    (
        "London/Rates",
        Sensitivity(risk_type="GIRR_DELTA", qualifier="EUR", label1=5, label2="EURIBOR 6M"),
        15_000_000,
    ),
    (
        "New York/Rates",
        Sensitivity(risk_type="GIRR_DELTA", qualifier="USD", label1=10, label2="SOFR"),
        15_000_000,
    ),
    (
        "New York/Equity",
        Sensitivity(risk_type="EQ_DELTA", qualifier="Tern Retail", bucket=5, label2="SPOT"),
        200_000,
    ),
)


async def play_for_browser(kafka: str | None) -> None:
    logging.disable(logging.WARNING)  # the page shows the breaches and the dead letter
    book, random = example_book(), Random(0)
    async with serving(book, kafka=kafka, web=True, history_every=1) as (addresses, client):
        await _open_the_day(book, client)
        click.echo(f"The dashboard is at {addresses['web']}")
        click.echo(f"Commands reach the same server with --server {addresses['grpc']}")
        click.echo(f"Drop {EXAMPLES.resolve() / 'order.csv'} on the page to try it. Ctrl-C ends.")
        ticks, trades = _ticks(book.quotes, random), _flow(random)
        for step in count():
            events = [*next(ticks), *(next(trades) if step % _STEPS_PER_TRADE == 0 else ())]
            await client.capital(depth=0, at_least=(await client.publish(events)).position)
            if step % _HOLD_EVERY == 0:
                await _reserve(client, step // _HOLD_EVERY + 1)
            await asyncio.sleep(_STEP_S)


async def _open_the_day(book: Book, client: AsyncClient) -> None:
    """Yesterday is closed and signed, the limits are set, and one quote has come too late."""
    booked = await client.publish([*map(write_quote, book.quotes), *trade_events(book)])
    await client.capital(depth=0, at_least=booked.position)
    await client.close_day(author="product control", roll=True)
    await client.sign("last", signer="risk control")

    now = datetime.now(UTC)
    for time in now, now - timedelta(minutes=5):
        quote = MarketEvent(type="fx", name="USDCHF", value="0.88", time=time.isoformat())
        opened = await client.publish([quote])
    figures = await client.capital(at_least=opened.position)
    for path, use in _USE_AT_OPEN.items():
        await client.set_limit(path, round(figures[path].total / use, -5), set_by="risk control")


def _ticks(quotes: Sequence[Quote], random: Random) -> Iterator[list[Event]]:
    """Each name wanders about its opening value, and a curve moves as one."""
    moving = [quote for quote in quotes if quote.type in _RELATIVE_STEP]
    away = {(quote.type, quote.name): 0.0 for quote in moving}
    while True:
        kind, _ = moved = random.choice(list(away))
        away[moved] = away[moved] * _PULL_BACK + random.gauss(0, _RELATIVE_STEP[kind])
        yield [
            write_quote(quote._replace(value=f"{float(quote.value) * (1 + away[moved]):.6g}"))
            for quote in moving
            if (quote.type, quote.name) == moved
        ]


def _flow(random: Random) -> Iterator[list[Event]]:
    """Clients' trades. The ids come round again, so the book does not grow."""
    for number in count():
        portfolio, risk, size = random.choice(_FLOW)
        amount = round(random.gauss(0, size), -4)
        yield [_trade(f"FLOW-{number % _FLOW_TRADES + 1}", portfolio, risk, amount)]


async def _reserve(client: AsyncClient, number: int) -> None:
    portfolio, risk, size = _FLOW[-2]
    await client.check(
        [_trade(f"ORDER-{number}", portfolio, risk, size)],
        reserve=True,
        check_id=f"order-{number}",
        caller="order system",
        hold_seconds=1.5 * _HOLD_EVERY * _STEP_S,
        latest=True,
    )


def _trade(trade_id: str, portfolio: str, risk: Sensitivity, amount: float) -> TradeEvent:
    row = risk.model_copy(update={"amount": str(amount), "amount_currency": "USD"})
    return TradeEvent(trade_id=trade_id, portfolio=portfolio, sensitivities=[row])
