"""Trades whose capital can be told at a glance, and a corner of a shared server to keep them in."""

from collections.abc import Callable, Iterator
from itertools import count

from frtb_api import Client, Figures, MarketEvent, Position, Sensitivity, TradeEvent
from frtb_api.calls import Event
from tests.support.processes import wait_until

_numbers = count(1)


def zloty(amount: object, currency: str = "USD", **cells: str) -> Sensitivity:
    """An FX delta. Alone in a node, such rows cost 15% of their net."""
    return Sensitivity(
        risk_type="FX_DELTA", qualifier="PLN", amount=amount, amount_currency=currency, **cells
    )


def rate(pair: str, value: float) -> MarketEvent:
    return MarketEvent(type="fx", name=pair, value=value)


def totals(figures: Figures) -> dict[str, float]:
    return {path: round(node.total, 2) for path, node in figures.nodes.items()}


def pushes_up_to(pushes: Iterator[Figures], position: Position) -> list[Figures]:
    seen = [next(pushes)]
    while seen[-1].coverage.position.events_behind(position):
        seen.append(next(pushes))
    return seen


def firm_when(client: Client, holds: Callable[[Figures], object], what: str) -> Figures:
    """For events that went straight to Kafka, and so have no receipt to wait on."""
    return wait_until(lambda: holds(figures := client.capital()) and figures, what)


def is_current(figures: Figures) -> bool:
    return not any(figures.coverage.doubts())


class Desk:
    """A portfolio and trade ids that no other test uses."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.path = f"Desk{next(_numbers)}"

    def __truediv__(self, book: str) -> str:
        return f"{self.path}/{book}"

    def id(self, name: object) -> str:
        return f"{self.path}-{name}"

    def trade(
        self, name: object, amount: object, book: str = "", version: int = 0, currency: str = "USD"
    ) -> TradeEvent:
        return TradeEvent(
            trade_id=self.id(name),
            version=version,
            portfolio=self / book,
            sensitivities=[zloty(amount, currency)],
        )

    def cancel(self, name: object, version: int = 0) -> TradeEvent:
        return TradeEvent(trade_id=self.id(name), version=version, cancelled=True)

    def send(self, *events: Event) -> Figures:
        """The desk's figures, once they cover the events."""
        return self.client.capital(self.path, at_least=self.client.publish(events).position)

    def total_after(self, *events: Event) -> float:
        return totals(self.send(*events))[self.path]
