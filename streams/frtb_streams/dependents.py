"""The index from each market datum to the trades that it can move."""

from collections import defaultdict
from collections.abc import Set

from frtb_pricing import DATE, likeness, unpack_instrument
from frtb_state import StoredTrade


class Dependents:
    def __init__(self) -> None:
        self._trades: dict[str, set[str]] = defaultdict(set)  # by datum
        self._likeness: dict[str, str] = {}  # by trade id

    def update(self, trade_id: str, old: StoredTrade, new: StoredTrade) -> None:
        for datum in old.needs - new.needs:
            self._trades[datum].discard(trade_id)
            if not self._trades[datum]:
                del self._trades[datum]
        for datum in new.needs - old.needs:
            self._trades[datum].add(trade_id)
        if not new.legs:
            self._likeness.pop(trade_id, None)
        elif new.legs != old.legs:
            self._likeness[trade_id] = likeness(unpack_instrument(new.legs[0].instrument))

    def of(self, data: Set[str]) -> list[str]:
        """Like trades come together, since those are valued in one array."""
        if DATE in data:
            trades = set(self._likeness)
        else:
            trades = set().union(*(self._trades.get(datum, ()) for datum in data))
        return sorted(trades, key=self._likeness.__getitem__)
