"""Putting back the limits and holds that Redis has lost, from a server that had seen them.

No log can replay them. Where it is unclear what was lost, the limit or the hold stays.
"""

from collections.abc import Mapping
from datetime import datetime

from frtb_capital.limits import Limit
from frtb_state.ledger import Entry
from frtb_state.ledger_records import Hold


def lost_from(stored: Entry, limits: Mapping[str, Limit], holds: Mapping[str, Hold]) -> Entry:
    def is_lost(key: str) -> bool:
        kept = stored.limits.get(key)
        return kept is None or _changed_at(kept) < _changed_at(limits[key])

    return Entry(
        {key: limits[key] for key in filter(is_lost, limits)},
        {name: hold for name, hold in holds.items() if hold.trades and name not in stored.holds},
    )


def _changed_at(limit: Limit) -> datetime:
    return (limit.increase or limit).set_at
