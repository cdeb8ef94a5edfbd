"""Reconciliation's first step: are the stored amounts what the instruments give at this market?"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import isclose

from frtb_api import Break
from frtb_capital import RiskFactor, RuleSet
from frtb_capital.amounts import MICROS, format_micros
from frtb_capital.errors import quoted
from frtb_capital.factors import COUNT
from frtb_pricing import DATE
from frtb_state import ShardState, StoredTrade
from frtb_state.records import contributions, has_legs
from frtb_streams.market_view import StoredMarket
from frtb_streams.valuation import valued

# The worker may have run on another processor, whose exp() differs in the last place. A bump of one
# basis point magnifies that.
A_CENT = MICROS // 100
FLOAT_NOISE = 1e-9

_PRICED_AT_ONCE = 20_000  # bounds memory


@dataclass
class PriceCheck:
    repriced: int = 0
    not_repriced: int = 0
    breaks: list[Break] = field(default_factory=list)


def check_prices(
    partitions: Iterable[ShardState], market: StoredMarket, rules: RuleSet
) -> PriceCheck:
    """A trade that a tick has yet to reach cannot be checked, and is counted as such."""
    check = PriceCheck()
    for shard in partitions:
        pending = market.moved_since(shard.head.priced_at)
        trade_ids = [trade_id for trade_id, text in shard.trades.items() if has_legs(text)]
        for start in range(0, len(trade_ids), _PRICED_AT_ONCE):
            piece = trade_ids[start : start + _PRICED_AT_ONCE]
            stored = [StoredTrade.unpack(shard.trades[trade_id]) for trade_id in piece]
            fresh = valued(stored, market.market, rules)
            for trade_id, found, right in zip(piece, stored, fresh, strict=True):
                if DATE in pending or not pending.isdisjoint(right.needs):
                    check.not_repriced += 1
                    continue
                check.repriced += 1
                if found.amounts != right.amounts:
                    check.breaks += _differences(trade_id, right, found)
    return check


def shown(factor: RiskFactor, amount: int | None) -> str:
    return str(amount or 0) if factor.risk_class == COUNT else format_micros(amount or 0)


def _differences(trade_id: str, right: StoredTrade, found: StoredTrade) -> Iterator[Break]:
    amounts = dict.fromkeys(found.amounts, 0) | right.amounts
    for key, (portfolio, factor, a) in zip(amounts, contributions(amounts.items()), strict=True):
        b = found.amounts.get(key, 0)
        allowed = 0 if factor.risk_class == COUNT else A_CENT
        if not isclose(a, b, abs_tol=allowed, rel_tol=FLOAT_NOISE):
            item = f"trade {quoted(trade_id)}: {factor}"
            yield Break("price", portfolio, item, shown(factor, a), shown(factor, b))
