"""The Redis tables. No other package knows a key name or a stored format."""

from frtb_state.errors import ChangesMissed, Fenced, StateMismatch, StoreUnavailable
from frtb_state.records import Amounts, Change, DeadLetter, Head, Leg, StoredTrade
from frtb_state.shard import Shard, ShardState
from frtb_state.store import Deployment, Store, StoreAddress
from frtb_state.writer import Batch, NotNew, Writer

__all__ = (
    "Amounts",
    "Batch",
    "Change",
    "ChangesMissed",
    "DeadLetter",
    "Deployment",
    "Fenced",
    "Head",
    "Leg",
    "NotNew",
    "Shard",
    "ShardState",
    "StateMismatch",
    "Store",
    "StoreAddress",
    "StoreUnavailable",
    "StoredTrade",
    "Writer",
)
