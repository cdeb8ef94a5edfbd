"""Key names. A shard's keys share a hash tag, which keeps them on one node of a cluster."""

from typing import NamedTuple


def deployment_key(name: str) -> str:
    return f"frtb:{name}:deployment"


def as_of_flag_key(name: str) -> str:
    return f"frtb:{name}:as-of-flag"


class ShardKeys(NamedTuple):
    head: str  # hash: epoch, the fields of Head, and forwarded offsets
    changes: str  # stream: one entry a commit, whose id is the commit's number
    dead_letters: str  # stream
    trades: str  # hash: trade id to stored trade
    nets: str  # hash: net key to millionths
    portfolios: str  # hash used as a set: each one that has ever held a trade
    quotes: str  # hash: the latest of each market quote
    moved: str  # hash: market datum to the offset after the commit that last moved it

    @classmethod
    def of(cls, name: str, shard: str) -> "ShardKeys":
        return cls._make(f"frtb:{{{name}:{shard}}}:{table}" for table in cls._fields)
