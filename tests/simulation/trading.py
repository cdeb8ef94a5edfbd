"""A seeded stream of bookings, amendments, moves, cancels, ticks and garbage."""

from datetime import UTC, datetime, timedelta
from itertools import count
from random import Random

from frtb_api.v1.events_pb2 import Instrument, MarketEvent, Sensitivity, TradeEvent

PORTFOLIOS = ("London/FX", "London/Equity", "Tokyo")
# Each issuer's sector, the equity bucket of that sector (MAR21.72), and its rating.
ISSUERS = {"Acme": ("basic_materials", "7", "BBB"), "Larkspur": ("technology", "8", "A")}
TICKING = {("fx", "EURUSD"): 1.08, ("price", "Acme"): 100.0, ("price", "Larkspur"): 40.0}
NOT_AN_EVENT = b"\0"  # neither protobuf nor JSON starts so

_LARGE_AND_AMERICAN = {"country": "US", "market_cap": "9e9"}
_OPENING = datetime(2026, 12, 21, 8, tzinfo=UTC)


def fx_trade(
    trade_id: str, version: int, portfolio: str, amount: object, name="PLN", currency="USD"
) -> TradeEvent:
    delta = Sensitivity(
        risk_type="FX_DELTA", qualifier=name, amount=str(amount), amount_currency=currency
    )
    return TradeEvent(
        trade_id=trade_id, version=version, portfolio=portfolio, sensitivities=[delta]
    )


def reference_data() -> list[MarketEvent]:
    return [
        MarketEvent(type=fact, name=name, value=value)
        for name, (sector, _, rating) in ISSUERS.items()
        for fact, value in {"sector": sector, "rating": rating, **_LARGE_AND_AMERICAN}.items()
    ]


class Trader:
    """It remembers the last state of each trade and quote, which is what a book must end on."""

    def __init__(self, rng: Random, trades: int) -> None:
        self.trades: dict[str, TradeEvent] = {}
        self.quotes: dict[tuple[str, str], MarketEvent] = {}
        self._rng = rng
        self._size = trades
        self._numbers = count(1)

    def opening_market(self) -> list[MarketEvent]:
        return [*reference_data(), *map(self._tick, TICKING)]

    def tick(self) -> MarketEvent:
        """Each is later than the last, so the order in which they arrive does not matter."""
        return self._tick(self._rng.choice(list(TICKING)))

    def trade(self) -> TradeEvent:
        return self._next_state(f"T{self._rng.randrange(self._size)}", next(self._numbers))

    def unversioned_trade(self) -> TradeEvent:
        """These must arrive in order, and applying an old one again would show."""
        return self._next_state(f"U{self._rng.randrange(self._size // 4)}", 0)

    def garbage(self) -> tuple[str, bytes]:
        """A key and a value."""
        trade_id = f"T{self._rng.randrange(self._size)}"
        if self._rng.random() < 0.5:
            return trade_id, NOT_AN_EVENT + self._rng.randbytes(20)
        faulty = fx_trade(trade_id, next(self._numbers), self._rng.choice(PORTFOLIOS), "NaN")
        return trade_id, faulty.SerializeToString()

    def _tick(self, datum: tuple[str, str]) -> MarketEvent:
        self.quotes[datum] = quote = MarketEvent(
            type=datum[0],
            name=datum[1],
            value=f"{TICKING[datum] * self._rng.uniform(0.8, 1.2):.4f}",
            time=(_OPENING + timedelta(seconds=next(self._numbers))).isoformat(),
        )
        return quote

    def _next_state(self, trade_id: str, version: int) -> TradeEvent:
        rng = self._rng
        event = TradeEvent(trade_id=trade_id, version=version, portfolio=rng.choice(PORTFOLIOS))
        size, old = rng.randint(1, 10_000) * rng.choice((1, 1, -1)), self.trades.get(trade_id)
        match rng.choices(("fx", "shares", "move", "cancel"), (3, 3, 2, 1))[0]:
            case "cancel":
                event.cancelled = True
            case "move" if old and not old.cancelled:
                event.sensitivities.extend(old.sensitivities)
                event.instruments.extend(old.instruments)
            case "shares":
                name = rng.choice(list(ISSUERS))
                terms = {"underlying": name, "currency": "USD", "quantity": str(size)}
                event.instruments.append(Instrument(type="share", terms=terms))
            case _:
                risk = rng.choice(("PLN", "CZK")), rng.choice(("USD", "EUR"))
                event = fx_trade(trade_id, version, event.portfolio, size * 100, *risk)
        self.trades[trade_id] = event
        return event
