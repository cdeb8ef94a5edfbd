"""Key names. A shard's keys share a hash tag, which keeps them on one node of a cluster."""

from typing import NamedTuple


def deployment_key(name: str) -> str:
    return f"frtb:{name}:deployment"


def as_of_flag_key(name: str) -> str:
    return f"frtb:{name}:as-of-flag"


def logs_key(name: str) -> str:
    return f"frtb:{name}:logs"  # hash: each topic's id


def journal_key(name: str, action: str) -> str:
    return f"frtb:{name}:journal:{action}"  # stream


def adjustments_key(name: str) -> str:
    return f"frtb:{name}:adjustments"  # hash, by id


def history_key(name: str, node: str) -> str:
    # A stream. The node is in hex, so that no name can look like a hash tag or another table.
    return f"frtb:{name}:history:{node.encode().hex()}"


class ShardKeys(NamedTuple):
    head: str  # hash: epoch, the fields of Head, and forwarded offsets
    changes: str  # stream: one entry a commit, whose id is the commit's number
    dead_letters: str  # stream: those that are open
    trades: str  # hash: trade id to stored trade
    nets: str  # hash: net key to millionths
    portfolios: str  # hash used as a set: each one that has ever held a trade
    quotes: str  # hash: the latest of each market quote
    moved: str  # hash: market datum to the offset after the commit that last moved it
    settled_letters: str  # stream: dead letters that were resent or dismissed

    @classmethod
    def of(cls, name: str, shard: str) -> "ShardKeys":
        return cls._make(f"frtb:{{{name}:{shard}}}:{table}" for table in cls._fields)


class LedgerKeys(NamedTuple):
    """Limits, holds and decisions. One script reads and writes them all."""

    head: str  # hash: the number of the last entry
    entries: str  # stream: each change to the limits or the holds, whose id is its number
    limits: str  # hash
    holds: str  # hash: check id to hold
    decisions: str  # stream
    answered: str  # hash: a caller's check id to its place among the decisions

    @classmethod
    def of(cls, name: str) -> "LedgerKeys":
        return cls._make(f"frtb:{{{name}:ledger}}:{table}" for table in cls._fields)
