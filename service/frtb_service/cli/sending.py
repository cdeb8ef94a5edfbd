"""Sending a checked book to the server."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from time import monotonic

from frtb_api import Client, Figures, Position, Receipt, Unavailable
from frtb_api.wire import write_rate
from frtb_formats.book import Book
from frtb_service.cli.terminal import progress
from frtb_streams.book_events import check_sizes, count_events, in_batches, trade_events

_PROGRESS_S = 0.25


def send_book(client: Client, book: Book) -> Position:
    check_sizes(book)
    total, confirmed = count_events(book), 0
    # One batch is made while the one before it is being stored.
    with progress("publishing", total) as show, ThreadPoolExecutor(1) as sender:
        position = Position()
        sending: Future[Receipt] = sender.submit(client.publish, map(write_rate, book.rates))
        in_flight = 0
        try:
            for batch in in_batches(trade_events(book)):
                position |= sending.result().position
                show(confirmed := confirmed + in_flight)
                sending, in_flight = sender.submit(client.publish, batch), len(batch)
            return position | sending.result().position
        except Unavailable as error:
            raise Unavailable(
                f"{error}\n{confirmed:,} of {total:,} trades were confirmed. "
                "Publish the same files again: no trade will count twice."
            ) from error


def wait_for(client: Client, position: Position) -> Figures:
    """The firm's figure, once it covers the position. The timeout counts from the last progress."""

    def firm() -> tuple[Figures, int]:
        figures = client.capital(depth=0, breakdown=False)
        return figures, (figures.coverage.position or Position()).events_behind(position)

    figures, total = firm()
    left, moved_at = total, monotonic()
    with (
        progress("waiting for the capital", total) as show,
        Client(client.address, _PROGRESS_S) as brief,
    ):
        while left:
            with suppress(Unavailable):
                brief.capital(depth=0, breakdown=False, at_least=position)
            before = left
            figures, left = firm()
            show(total - left)
            if left < before:
                moved_at = monotonic()
            elif client.timeout and monotonic() - moved_at > client.timeout:
                raise Unavailable(
                    f"The events are stored, but the capital still lacks {left:,} of them. "
                    "Is a worker running?"
                )
    return figures
