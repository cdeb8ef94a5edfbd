"""Key names. A shard's keys share a hash tag, which keeps them on one node of a cluster."""

from typing import NamedTuple


def deployment_key(name: str) -> str:
    return f"frtb:{name}:deployment"


class ShardKeys(NamedTuple):
    head: str  # hash: epoch, commits, offset, dead_letters, and forwarded offsets
    changes: str  # stream: one entry a commit, whose id is the commit's number
    dead_letters: str  # stream
    trades: str  # hash: trade id to stored trade
    nets: str  # hash: net key to millionths
    portfolios: str  # hash used as a set: each one that has ever held a trade
    rates: str  # hash: currency pair to rate

    @classmethod
    def of(cls, name: str, shard: str) -> "ShardKeys":
        return cls._make(f"frtb:{{{name}:{shard}}}:{table}" for table in cls._fields)
