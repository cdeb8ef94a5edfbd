"""What swaps and options on swaps have in common."""

from typing import Any

from frtb_pricing.batch import Batch
from frtb_pricing.bumped import Bumped
from frtb_pricing.calendars import make_schedule
from frtb_pricing.conventions import conventions
from frtb_pricing.flows import Flows
from frtb_pricing.legs import book_calendar, floating_interest, floating_schedule
from frtb_pricing.risk.rates import discount
from frtb_pricing.terms import Terms


def book_legs(terms: Terms, index: str, life: tuple[int, int]) -> dict[str, Any]:
    """The frequency and the day count are the fixed leg's. An overnight leg pays along with it."""
    currency = terms.currency()
    usual, calendar = conventions(currency), book_calendar(terms, currency)
    months, day_count = terms.months(usual.fixed_months), terms.day_count(usual.fixed_day_count)
    return {
        "currency": currency,
        "index": index,
        "fixed": make_schedule("swap", *life, months, day_count, calendar),
        "floating": floating_schedule(currency, index, life, months, calendar),
    }


def annuity(batch: Batch) -> Bumped:
    """The fixed leg's value at a rate of one, on a unit of notional."""
    flows = Flows(batch, "fixed")
    return flows.total(discount(batch, batch.currency, flows.payment) * flows.accrual)


def floating_leg(batch: Batch, with_spread: bool = False) -> Bumped:
    """On a unit of notional."""
    flows = Flows(batch, "floating")
    interest = floating_interest(batch, flows, batch.currency, batch.shared["index"])
    if with_spread:
        interest += flows.each(batch.numbers("spread")) * flows.accrual
    return flows.total(interest * discount(batch, batch.currency, flows.payment))
