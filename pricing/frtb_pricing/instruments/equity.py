"""Shares, futures and European options, on a name or an index."""

from typing import Any

import numpy as np

from frtb_pricing.batch import Batch
from frtb_pricing.bumped import revalue
from frtb_pricing.cells import PRICE
from frtb_pricing.kinds import NEVER, Booked, Kind, Valuation
from frtb_pricing.models import black
from frtb_pricing.risk import volatility
from frtb_pricing.risk.equity import Equity
from frtb_pricing.risk.rates import discount
from frtb_pricing.terms import Terms


def _position(terms: Terms) -> dict[str, Any]:
    return {
        "underlying": terms.name("underlying"),
        "currency": terms.currency(),
        "quantity": terms.amount("quantity"),
    }


def book_share(terms: Terms) -> Booked:
    return NEVER, _position(terms)


def value_share(batch: Batch) -> Valuation:
    value = batch.numbers("quantity") * Equity(batch).spot()
    return Valuation({batch.currency: value}, value.base)


def book_future(terms: Terms) -> Booked:
    expiry = terms.day("expiry")
    settled = terms.number("strike", PRICE) if "strike" in terms else None
    return expiry, _position(terms) | {"expiry": expiry, "strike": settled}


def value_future(batch: Batch) -> Valuation:
    """Margin settles it daily: it is worth its move since then, with no discounting."""
    quantity, settled = batch.numbers("quantity"), batch.numbers("strike")
    forward = Equity(batch).forward(batch.days("expiry"))
    value = quantity * (forward - np.where(np.isnan(settled), forward.base, settled))
    return Valuation({batch.currency: value}, quantity * forward.base)


def book_option(terms: Terms) -> Booked:
    expiry, strike = terms.day("expiry"), terms.number("strike", PRICE)
    option = {"expiry": expiry, "strike": strike, "sign": terms.call_or_put()}
    return expiry, _position(terms) | option


def value_option(batch: Batch) -> Valuation:
    equity, expiry = Equity(batch), batch.days("expiry")
    quantity, strike = batch.numbers("quantity"), batch.numbers("strike")
    implied = volatility.quoted(batch, "vol", expiry)
    deviation = volatility.deviation(batch, implied, expiry, equity.vega())
    payoff = revalue(black, batch.numbers("sign"), equity.forward(expiry), strike, deviation)
    value = quantity * payoff * discount(batch, batch.currency, expiry)
    return Valuation({batch.currency: value}, quantity * strike)


KINDS = (
    Kind("share", book_share, value_share, on_index=True),
    Kind("equity_future", book_future, value_future, on_index=True),
    Kind("equity_option", book_option, value_option, optionality=True, on_index=True),
)
