"""Events as Python objects and as JSON. The fields are those of `v1/events.proto`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, FailFast, Field, StrictBool

from frtb_api.v1 import events_pb2

EVENT_BYTES_MAX = 16 * 2**20
TRADE_ROWS_MAX = 500_000


def _as_text(value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, int | float | Decimal | date):
        return str(value)
    return value


Text = Annotated[str, BeforeValidator(_as_text)]
# Typed for the caller; after validation each holds text.
Number = Annotated[str | int | float | Decimal, BeforeValidator(_as_text)]
Term = Annotated[str | int | float | Decimal | date, BeforeValidator(_as_text)]
Day = Annotated[str | date, BeforeValidator(_as_text)]

T = TypeVar("T")
Many = Annotated[list[T], FailFast()]  # a complaint about each of a million rows would fill memory


class _Event(BaseModel):
    # A misspelt field must not vanish: it could be the one that carries the risk.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Sensitivity(_Event):
    """One row of CRIF."""

    risk_type: str
    qualifier: Text = ""
    bucket: Number = ""
    label1: Number = ""
    label2: Number = ""
    amount: Number = ""
    amount_currency: Text = ""
    amount_usd: Number = ""
    variant: Text = ""
    label3: Number = ""
    end_date: Day = ""
    credit_quality: Number = ""
    long_short: Text = ""
    covered_bond: Text = ""
    portfolio: Text = ""


class Instrument(_Event):
    """One row of the trades table: its `instrument` column, and the others by name."""

    type: str
    terms: dict[str, Term]
    portfolio: Text = ""


class PnlVector(_Event):
    """A trade's P&L from one group of risk factors, in each scenario."""

    data_set: str
    risk_class: str
    horizon: Number
    currency: str
    scenarios: Many[Term]
    pnl: Many[Number]
    factor: Text = ""
    portfolio: Text = ""


class TradeEvent(_Event):
    """A trade's whole new state."""

    trade_id: Text
    version: Annotated[int, Field(ge=0, lt=2**64)] = 0
    portfolio: Text = ""
    sensitivities: Many[Sensitivity] = []
    instruments: Many[Instrument] = []
    pnl_vectors: Many[PnlVector] = []
    cancelled: StrictBool = False
    skipped_in: Many[str] = []
    transfer: Text = ""
    transfer_risk: Text = ""
    transfer_documented: StrictBool = False
    transfer_eligible: StrictBool = False
    hedge_of: Text = ""

    def to_proto(self) -> events_pb2.TradeEvent:
        return events_pb2.TradeEvent(**self.model_dump(exclude_defaults=True))


class MarketEvent(_Event):
    type: str
    name: Text = ""
    tenor: Term = ""
    value: Term
    time: Day = ""

    def to_proto(self) -> events_pb2.MarketEvent:
        return events_pb2.MarketEvent(**self.model_dump())
