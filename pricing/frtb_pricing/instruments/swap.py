"""Swaps of a fixed rate against a term rate, or against a compounded overnight rate."""

from frtb_pricing.batch import Batch
from frtb_pricing.cells import RATE, SPREAD
from frtb_pricing.conventions import conventions, term_months
from frtb_pricing.kinds import Booked, Kind, Valuation
from frtb_pricing.legs import book_life
from frtb_pricing.swaps import annuity, book_legs, floating_leg
from frtb_pricing.terms import Terms


def book_swap(terms: Terms) -> Booked:
    return _book(terms, terms.index(terms.currency()))


def book_overnight_swap(terms: Terms) -> Booked:
    currency = terms.currency()
    index = terms.index(currency, default=conventions(currency).overnight)
    if term_months(index):
        raise terms.fault("index", "is a term rate", "Book it as a swap")
    return _book(terms, index)


def _book(terms: Terms, index: str) -> Booked:
    legs = book_legs(terms, index, book_life(terms))
    return legs["fixed"].last_payment, legs | {
        "notional": terms.sided_notional("receive", "pay"),
        "rate": terms.number("rate", RATE),
        "spread": terms.number("spread", SPREAD, "0"),
    }


def value(batch: Batch) -> Valuation:
    notional = batch.numbers("notional")
    received = batch.numbers("rate") * annuity(batch) - floating_leg(batch, with_spread=True)
    return Valuation({batch.currency: notional * received}, notional)


KINDS = (
    Kind("swap", book_swap, value, ("currency", "index")),
    Kind("overnight_swap", book_overnight_swap, value, ("currency", "index")),
)
