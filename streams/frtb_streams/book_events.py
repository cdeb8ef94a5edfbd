"""A book read from files, as events."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import itemgetter
from typing import TypeVar

import polars as pl

from frtb_api.events import EVENT_BYTES_MAX, TRADE_ROWS_MAX
from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_api.wire import write_quote
from frtb_capital import BadInput, Sensitivity
from frtb_capital.errors import quoted
from frtb_capital.portfolio import check_name
from frtb_formats.book import Book
from frtb_formats.trades import Leg
from frtb_pricing import likeness
from frtb_streams.marks import write_mark

E = TypeVar("E", TradeEvent, MarketEvent)

_BATCH_TRADES = 500
_BATCH_BYTES = 2**20
_BATCH_QUOTES = 5_000


def check_sizes(book: Book) -> None:
    """Refuse, before anything is sent, a trade that no event could carry."""
    if book.close:
        raise BadInput("A close cannot be sent as events. Load it with `frtb serve --restore`.")
    for trade_id in book.skipped["trade_id"].unique():
        check_name(trade_id, "Trade ID")
    if book.rows.is_empty():
        return
    cells = pl.col("portfolio", *Sensitivity._fields).cast(pl.String).str.len_bytes()
    size = pl.sum_horizontal(cells + 3).cast(pl.Int64)  # each field has a tag and a length
    sizes = book.rows.lazy().group_by("trade_id").agg(size=size.sum(), rows=pl.len())
    too_large = (pl.col("size") > EVENT_BYTES_MAX) | (pl.col("rows") > TRADE_ROWS_MAX)
    for trade_id in sizes.filter(too_large).collect()["trade_id"]:
        raise BadInput(
            f"The trade {quoted(trade_id)} is larger than {EVENT_BYTES_MAX >> 20} MiB, or "
            f"{TRADE_ROWS_MAX:,} rows. Divide its rows among several trade ids."
        )


def count_events(book: Book) -> int:
    return len({*book.trade_ids, *book.skipped["trade_id"]})


def trade_events(book: Book) -> Iterator[TradeEvent]:
    """One for each trade. None has a version, so each one replaces."""
    skipped = dict(book.skipped.group_by("trade_id").agg("portfolio").iter_rows())
    for event in chain(_with_vectors(book), _with_instruments(book.legs)):
        event.skipped_in.extend(skipped.pop(event.trade_id, ()))
        if mark := book.marks.get(event.trade_id):
            write_mark(mark, event)
        yield event
    for trade_id, portfolios in skipped.items():
        yield TradeEvent(trade_id=trade_id, skipped_in=portfolios)


def _with_vectors(book: Book) -> Iterator[TradeEvent]:
    """The trades that bring their own risk: sensitivities, P&L vectors, or both."""
    left = dict(book.vectors)

    def completed(event: TradeEvent) -> TradeEvent:
        for portfolio, vector in left.pop(event.trade_id, ()):
            event.portfolio = event.portfolio or portfolio
            elsewhere = portfolio if portfolio != event.portfolio else ""
            event.pnl_vectors.add(**vector._asdict(), portfolio=elsewhere)
        return event

    yield from map(completed, _with_sensitivities(book.rows))
    yield from (completed(TradeEvent(trade_id=name)) for name in list(left))


def _with_sensitivities(rows: pl.DataFrame) -> Iterator[TradeEvent]:
    if rows.is_empty():
        return
    used = [name for name in Sensitivity._fields if (rows[name] != "").any()]
    rows = rows.select("trade_id", "portfolio", *used).with_row_index()
    rows = rows.sort(pl.col("index").min().over("trade_id"), "index").drop("index")
    for trade_id, own_rows in groupby(rows.iter_rows(), key=itemgetter(0)):
        event = TradeEvent(trade_id=trade_id)
        home, add = "", event.sensitivities.add
        for _, portfolio, *cells in own_rows:
            home = home or portfolio
            row = add(**{name: cell for name, cell in zip(used, cells, strict=True) if cell})
            if portfolio != home:
                row.portfolio = portfolio
        event.portfolio = home
        yield event


def _with_instruments(legs: Iterable[Leg]) -> Iterator[TradeEvent]:
    trades: dict[str, list[Leg]] = {}
    for leg in sorted(legs, key=lambda leg: likeness(leg.instrument)):  # quicker to price
        trades.setdefault(leg.trade_id, []).append(leg)
    for trade_id, own_legs in trades.items():
        event = TradeEvent(trade_id=trade_id, portfolio=own_legs[0].portfolio)
        for leg in own_legs:
            terms = dict(leg.terms)
            elsewhere = leg.portfolio if leg.portfolio != event.portfolio else ""
            event.instruments.add(type=terms.pop("instrument"), terms=terms, portfolio=elsewhere)
        yield event


def quote_batches(book: Book) -> Iterator[list[MarketEvent]]:
    return in_batches(map(write_quote, book.quotes), _BATCH_QUOTES)


def in_batches(events: Iterable[E], most: int = _BATCH_TRADES) -> Iterator[list[E]]:
    batch: list[E] = []
    size = 0
    for event in events:
        batch.append(event)
        size += event.ByteSize()
        if len(batch) == most or size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
