"""The events, the gRPC messages and the Python clients."""

from frtb_api.answers import Break, Receipt, Reconciliation, Setup
from frtb_api.async_client import AsyncClient
from frtb_api.calls import DEFAULT_ADDRESS, Denied, Unauthenticated, Unavailable
from frtb_api.client import Client
from frtb_api.credentials import Credentials
from frtb_api.end_of_day import Matching, Reading
from frtb_api.events import Instrument, MarketEvent, PnlVector, Sensitivity, TradeEvent
from frtb_api.pretrade import Candidate, Decision, DeskMove, Outcome
from frtb_capital import BadInput, Figures, FrtbError, Position, UnknownPortfolio

__all__ = (
    "DEFAULT_ADDRESS",
    "AsyncClient",
    "BadInput",
    "Break",
    "Candidate",
    "Client",
    "Credentials",
    "Decision",
    "Denied",
    "DeskMove",
    "Figures",
    "FrtbError",
    "Instrument",
    "MarketEvent",
    "Matching",
    "Outcome",
    "PnlVector",
    "Position",
    "Reading",
    "Receipt",
    "Reconciliation",
    "Sensitivity",
    "Setup",
    "TradeEvent",
    "Unauthenticated",
    "Unavailable",
    "UnknownPortfolio",
)
