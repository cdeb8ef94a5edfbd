"""A new live book, from the shards as they were read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from frtb_capital import BadInput, Contribution, LiveBook
from frtb_capital.errors import counted, quoted
from frtb_capital.factors import TRADE_COUNT
from frtb_capital.method import Method
from frtb_pricing import Market
from frtb_state import ShardState
from frtb_state.frames import nets_frame, nets_of
from frtb_state.records import contributions, key_fields


class Built(NamedTuple):
    book: LiveBook
    market: Market
    damage: str = ""  # why the book lacks some of the stored nets


def build(states: Sequence[ShardState], market: Market, method: Method) -> Built:
    """Nets that cannot be read are left out, since a repair needs a server that runs."""
    method = market.inform(method.on(market.as_of))
    try:
        return Built(_book_of(states, market, method), market)
    except Exception:  # damage can take any form
        if not (lost := {key for state in states for key in _unreadable(state, method)}):
            raise
    first = " ".join(filter(None, key_fields(min(lost))))
    damage = (
        f"{counted(len(lost), 'stored net')} cannot be read, the first being {quoted(first)}. "
        "Run frtb reconcile --repair."
    )
    return Built(_book_of([_without(lost, s) for s in states], market, method), market, damage)


def _book_of(states: Sequence[ShardState], market: Market, method: Method) -> LiveBook:
    book = LiveBook(method)
    book.set_rates(market.rates())
    for state in states:
        book.apply(Contribution(portfolio, TRADE_COUNT, 0) for portfolio in state.portfolios)
    nets = nets_of(states)
    if any(column.has_nulls() for column in nets):
        raise BadInput("A stored net's key is cut short.")
    book.load(nets)
    return book


def _unreadable(state: ShardState, method: Method) -> list[str]:
    nets = nets_frame(dict(zip(state.net_keys, state.net_micros, strict=True)))
    scratch = LiveBook(method)
    return [key for key, micros in nets.iter_rows() if micros is None or not _fits(key, scratch)]


def _fits(key: str, book: LiveBook) -> bool:
    try:
        book.apply(contributions([(key, 1)]))
    except Exception:
        return False
    return True


def _without(keys: set[str], state: ShardState) -> ShardState:
    nets = {k: n for k, n in zip(state.net_keys, state.net_micros, strict=True) if k not in keys}
    return replace(state, net_keys=[*nets], net_micros=[*nets.values()])
