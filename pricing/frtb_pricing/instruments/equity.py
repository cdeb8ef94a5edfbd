"""Shares, futures and European options, on a name or an index."""

from frtb_pricing.batch import Batch
from frtb_pricing.derivatives import (
    book_future,
    book_option,
    book_position,
    value_future,
    value_option,
)
from frtb_pricing.kinds import NEVER, Kind, Valuation
from frtb_pricing.risk.equity import Equity


def value_share(batch: Batch) -> Valuation:
    value = batch.numbers("quantity") * Equity(batch).spot()
    return Valuation({batch.currency: value}, value.base)


KINDS = (
    Kind("share", lambda terms: (NEVER, book_position(terms)), value_share, on_index=True),
    Kind(
        "equity_future",
        lambda terms: book_future(terms, book_position(terms)),
        lambda batch: value_future(batch, Equity(batch)),
        on_index=True,
    ),
    Kind(
        "equity_option",
        lambda terms: book_option(terms, book_position(terms)),
        lambda batch: value_option(batch, Equity(batch)),
        optionality=True,
        on_index=True,
    ),
)
