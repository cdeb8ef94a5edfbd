"""Instruments, market data, and the sensitivities that follow. It has no I/O and no clock."""

from frtb_pricing.booking import book_instrument
from frtb_pricing.instrument import Instrument, unpack_instrument
from frtb_pricing.ledger import Priced
from frtb_pricing.market import Market
from frtb_pricing.pricer import likeness, price
from frtb_pricing.quotes import DATE, Quote, parse_quote
from frtb_pricing.reference import REFERENCE_COLUMNS, reference_quotes
from frtb_pricing.terms import TERMS

__all__ = (
    "DATE",
    "REFERENCE_COLUMNS",
    "TERMS",
    "Instrument",
    "Market",
    "Priced",
    "Quote",
    "book_instrument",
    "likeness",
    "parse_quote",
    "price",
    "reference_quotes",
    "unpack_instrument",
)
