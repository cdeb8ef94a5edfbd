"""From trade events and moves to what they would add to the nets."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, Protocol

from frtb_api.pretrade import NodeImpact
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import BadInput, Contribution, RiskFactor
from frtb_capital.errors import counted, quoted, some
from frtb_capital.factors import COUNT, TRADE_COUNT
from frtb_capital.method import Tally
from frtb_capital.move import Move
from frtb_capital.placer import Placer
from frtb_capital.portfolio import parse_portfolio
from frtb_capital.routing import routed
from frtb_capital.transfers.boundary import Boundary
from frtb_formats.methods import Regime
from frtb_formats.sides import UNNAMED
from frtb_pricing import Market
from frtb_state import Amounts, Leg, StoredTrade
from frtb_state.records import contributions, portfolio_of
from frtb_streams.bookings import Admission, Booking, parse_trade_id
from frtb_streams.marks import links_in
from frtb_streams.valuation import valued
from frtb_streams.versions import UNKNOWN, next_state

REPLACES = "it replaces"


class Request(Protocol):
    @property
    def trades(self) -> Sequence[TradeEvent]: ...

    @property
    def moves(self) -> Sequence[pb.DeskMove]: ...


@dataclass(slots=True)
class Order:
    """Checked events. `settle` fills in what they do to the stored trades."""

    bookings: list[Booking] = field(default_factory=list)
    moves: list[tuple[str, str]] = field(default_factory=list)
    warnings: set[str] = field(default_factory=set)
    old: dict[str, StoredTrade] = field(default_factory=dict)
    new: dict[str, StoredTrade] = field(default_factory=dict)
    links: set[str] = field(default_factory=set)  # the transfers that it books, ends or hedges
    _decided: list[Contribution] = field(default_factory=list)
    _portfolios: set[str] | None = None
    _listed: tuple[list[Amounts], list[Contribution]] = ([], [])

    @classmethod
    def admit(cls, request: Request, admission: Admission, size: int = 0) -> "Order":
        """`size` is the request's in bytes, if it is known."""
        order = cls()
        for number, trade in enumerate(request.trades):
            try:
                order.bookings.append(admission.admit(trade, order.warnings, size))
            except BadInput as fault:
                raise BadInput(f"trades[{number}] {quoted(trade.trade_id)}: {fault}") from None
        if len(order.bookings) > 1:
            sent = Counter(booking.trade_id for booking in order.bookings)
            if twice := [name for name, times in sent.items() if times > 1]:
                order.warnings.add(f"{REPLACES} its own earlier trade of the id {some(twice)}")
        for move in request.moves:
            order.moves.append((parse_trade_id(move.trade_id), parse_portfolio(move.portfolio)))
        return order

    @property
    def trade_ids(self) -> set[str]:
        return {*(each.trade_id for each in self.bookings), *(name for name, _ in self.moves)}

    def settle(self, stored: Mapping[str, StoredTrade]) -> None:
        """Raises `BadInput` for what booking would refuse or ignore. `price` comes next."""
        self.old = {trade_id: stored.get(trade_id, UNKNOWN) for trade_id in sorted(self.trade_ids)}
        self.new, self._portfolios = dict(self.old), None
        try:
            for booking in self.bookings:
                trade_id = booking.trade_id
                self.new[trade_id] = _booked(self.new[trade_id], booking)
            for trade_id, portfolio in self.moves:
                self.new[trade_id] = _moved(self.new[trade_id], portfolio)
        except BadInput as fault:
            raise BadInput(f"Trade {quoted(trade_id)}: {fault}") from None

    def portfolios(self) -> set[str]:
        if self._portfolios is None:
            trades = (*self.old.values(), *self.new.values())
            self._portfolios = {each for trade in trades for each in trade.portfolios()}
        return set(self._portfolios)

    def changes(self) -> dict[str, Amounts]:
        """By trade. An amount that stays the same is kept, as a zero."""
        changes = {}
        for trade_id, old in self.old.items():
            changes[trade_id] = change = dict(self.new[trade_id].amounts)
            for key, micros in old.amounts.items():
                change[key] = change.get(key, 0) - micros
        return changes

    def decide_transfers(self, boundary: Boundary) -> set[str]:
        """Once it is priced. Returns the portfolios of the other trades that it moves in or out."""
        self.links = links_in(trade.amounts for trade in (*self.old.values(), *self.new.values()))
        if self.links:
            after = boundary.copy(self.links)
            self._decided = list(after.take(amounts_of(self.changes().values())))
            self.warnings.update(after.warnings())
        return {each.portfolio for each in self._decided}

    def move(self, placer: Placer) -> Move:
        """Once its transfers are decided."""
        if self.links:
            amounts = self._decided
        elif any(trade.amounts for trade in self.old.values()):
            amounts = amounts_of(self.changes().values())
        else:
            amounts = self._new_amounts()
        return Move(amounts, placer, self.portfolios())

    def gaps(self, placer: Placer) -> str:
        """What the new states lack, in words."""
        counts: dict[RiskFactor, int] = {}
        currencies = set()
        for _, factor, micros in routed(placer.method, self._new_amounts()):
            if factor.risk_class == COUNT:
                counts[factor] = counts.get(factor, 0) + micros
            elif factor.currency not in placer.worth:
                currencies.add(factor.currency)
        counts.pop(TRADE_COUNT, None)  # the one count that is no gap
        lacks = Tally.of(counts, currencies).gaps() if counts or currencies else ()
        return ", ".join([*lacks, *self._nameless()])

    def _new_amounts(self) -> list[Contribution]:
        if self._listed[0] != (amounts := [trade.amounts for trade in self.new.values()]):
            self._listed = amounts, amounts_of(amounts)
        return self._listed[1]

    def _nameless(self) -> Iterator[str]:
        """Rows without an id may be meant to add to those booked, whose risk they would remove."""
        for booking in self._replacing():
            for home in self.old[booking.trade_id].portfolios():
                if booking.trade_id == UNNAMED.format(home) and booking.amounts:
                    yield f"rows need a Trade ID, or they replace those booked in {quoted(home)}"

    def _replacing(self) -> list[Booking]:
        return [each for each in self.bookings if self.old[each.trade_id] is not UNKNOWN]

    def notes(self) -> tuple[str, ...]:
        """A reused id takes the old trade's risk away, which should surprise no one."""
        sent = {each.trade_id for each in self._replacing() if each.amounts or each.legs}
        notes = sorted(self.warnings)
        if replaced := [name for name in sorted(sent) if self.old[name].content()]:
            notes.append(f"{REPLACES} {counted(len(replaced), 'booked trade')}: {some(replaced)}")
        return tuple(notes)


class Tried(NamedTuple):
    """What a what-if finds for one candidate."""

    nodes: tuple[NodeImpact, ...]
    gaps: str
    warnings: tuple[str, ...]


@contextmanager
def about(candidate: int, among: int) -> Iterator[None]:
    try:
        yield
    except BadInput as fault:
        raise BadInput(f"candidates[{candidate}]: {fault}" if among > 1 else str(fault)) from None


def price(orders: Iterable[Order], market: Market, regime: Regime) -> None:
    """All their instruments in one go, which costs little more than one."""
    due = [(order, name) for order in orders for name, trade in order.new.items() if trade.legs]
    if due:
        trades = valued([order.new[name] for order, name in due], market, regime)
        for (order, name), trade in zip(due, trades, strict=True):
            order.new[name] = trade


def amounts_of(changes: Iterable[Amounts]) -> list[Contribution]:
    return list(contributions(chain.from_iterable(map(dict.items, changes))))


def _booked(old: StoredTrade, booking: Booking) -> StoredTrade:
    new = next_state(old, booking)
    if booking.version and booking.version <= old.version:
        raise BadInput(
            f"Version {old.version} is booked, so this would be ignored. Raise the version."
        )
    if not (old.amounts or old.legs or new.amounts or new.legs):
        raise BadInput("It is not booked, so it cannot be cancelled. Check its id.")
    return new


def _moved(trade: StoredTrade, portfolio: str) -> StoredTrade:
    if len(homes := trade.portfolios()) > 1:
        raise BadInput(
            "It is in several portfolios. To move a side of it, send its whole new state."
        )
    if not homes:
        raise BadInput("It is not booked, so it cannot be moved. Check its id.")
    return trade._replace(
        amounts={
            portfolio + key.removeprefix(portfolio_of(key)): n for key, n in trade.amounts.items()
        },
        legs=tuple(Leg(portfolio, leg.instrument) for leg in trade.legs),
    )
