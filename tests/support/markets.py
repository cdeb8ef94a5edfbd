"""Instruments and quotes as events, and a market that moves at random."""

from datetime import timedelta
from random import Random

from frtb_api import Instrument, MarketEvent, TradeEvent
from frtb_capital import built_in_rules
from tests.support.instruments import AS_OF, UNIVERSE, Row, all_quotes, market_rows

_NUMBERS = ("fx", "rate", "basis", "spread", "cds", "price", "commodity", "vol", "swaption_vol")


def opening_market() -> list[MarketEvent]:
    return [MarketEvent(**quote._asdict()) for quote in all_quotes(built_in_rules())]


def instrument_trade(trade_id: str, portfolio: str, terms: Row, version: int = 0) -> TradeEvent:
    others = {name: cell for name, cell in terms.items() if name != "instrument"}
    leg = Instrument(type=terms["instrument"], terms=others)
    return TradeEvent(trade_id=trade_id, version=version, portfolio=portfolio, instruments=[leg])


def shares(name: str, quantity: int) -> Row:
    currency = UNIVERSE.currency.get(name, "USD")
    return {"instrument": "share", "underlying": name, "currency": currency, "quantity": quantity}


def quote(type: str, name: str, value: object, **more: str) -> MarketEvent:
    return MarketEvent(type=type, name=name, value=str(value), **more)


class RandomMarket:
    def __init__(self, rng: Random) -> None:
        self._rng = rng
        self._rows = {kind: [r for r in market_rows() if r["type"] == kind] for kind in _NUMBERS}
        self._days = 0

    def move(self) -> Row:
        """A tick, a downgrade or a new day, as a row of a market file."""
        rng = self._rng
        match rng.choices(("tick", "downgrade", "day"), (8, 2, 1))[0]:
            case "tick":
                row = rng.choice(self._rows[rng.choice(_NUMBERS)])
                return row | {"value": f"{float(row['value']) * rng.uniform(0.9, 1.1):.6f}"}
            case "downgrade":
                name, rating = rng.choice(UNIVERSE.issuers), rng.choice(("BB", "B-", "CCC"))
                return {"type": "rating", "name": name, "tenor": "", "value": rating}
        self._days = min(self._days + rng.randint(1, 12), 60)
        day = AS_OF + timedelta(self._days)
        return {"type": "date", "name": "", "tenor": "", "value": day.isoformat()}
