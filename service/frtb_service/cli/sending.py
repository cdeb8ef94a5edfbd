"""Sending a checked book to the server."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from time import monotonic, sleep

from frtb_api import Client, Figures, Position, Receipt, Unavailable
from frtb_api.calls import Event
from frtb_capital import FIRM
from frtb_capital.errors import counted
from frtb_formats.book import Book
from frtb_service.cli.connection import portfolios_of
from frtb_service.cli.terminal import activity, progress, warn
from frtb_streams.book_events import (
    check_sizes,
    count_events,
    in_batches,
    quote_batches,
    trade_events,
)

_PROGRESS_S = 0.25
_POLL_S = 0.05


def send_book(client: Client, book: Book) -> Position:
    check_sizes(book)
    total, confirmed = count_events(book), 0
    batches: Iterable[tuple[Sequence[Event], int]] = chain(
        ((quotes, 0) for quotes in quote_batches(book)),
        ((trades, len(trades)) for trades in in_batches(trade_events(book))),
    )
    # One batch is made while the one before it is being stored.
    with progress("publishing", total) as show, ThreadPoolExecutor(1) as sender:
        position, in_flight = Position(), 0
        sending = sender.submit(Receipt, position)
        try:
            for batch, trades in batches:
                position |= _position(sending.result())
                show(confirmed := confirmed + in_flight)
                sending, in_flight = sender.submit(client.publish, batch), trades
            return position | _position(sending.result())
        except Unavailable as error:
            raise Unavailable(
                f"{error}\n{confirmed:,} of {total:,} trades were confirmed. "
                "Publish the same files again: no trade will count twice."
            ) from error


def _position(receipt: Receipt) -> Position:
    warn(f"refused {reason}" for reason in receipt.refused)  # its warnings are the files' own
    return receipt.position


def wait_for(client: Client, position: Position) -> Figures:
    """The firm's figure, if the caller may see it, once it covers the position.

    The timeout counts from the last progress.
    """
    moved_at, seen, sees_firm = monotonic(), None, FIRM in portfolios_of(client)
    with (
        activity("waiting for the capital") as show,
        Client(client.address, _PROGRESS_S, client.credentials) as brief,
    ):
        while True:
            if sees_firm:
                with suppress(Unavailable):
                    return brief.capital(depth=0, breakdown=False, at_least=position)
                figures = client.capital(depth=0, breakdown=False)
            else:
                sleep(_POLL_S)
                figures = Figures(client.status().coverage, {})
            left = (figures.coverage.position or Position()).events_behind(position)
            if not left:
                return figures
            due = figures.coverage.to_reprice
            show(
                f"{counted(due, 'trade')} to reprice" if due else f"{counted(left, 'event')} to go"
            )
            if (left, due) != seen:
                moved_at, seen = monotonic(), (left, due)
            elif client.timeout and monotonic() - moved_at > client.timeout:
                raise Unavailable(
                    f"The events are stored, but the capital still lacks {left:,} of them. "
                    "Is a worker running?"
                )
