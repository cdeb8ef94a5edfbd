"""Changing a shard from outside its log: a repair, a rebuild, or the dropping of ended trades.

This is safe beside a writer in any process. That writer's next commit is refused, and it claims the
shard again, as after a rebalance.
"""

import json
import re
from collections.abc import Mapping
from importlib.resources import files
from itertools import islice
from typing import NamedTuple, TypeVar
from uuid import uuid4

from frtb_state.errors import StoreUnavailable, redis_call
from frtb_state.records import LINE_END, Amounts, StoredTrade, mark_of, portfolio_of
from frtb_state.shard import Shard
from frtb_state.writer import Batch

_MEND = files(__package__).joinpath("mend.lua").read_text()
_TRADES_PER_COMMIT = 1_000
_NETS_PER_COMMIT = 5_000
_ATTEMPTS = 100

T = TypeVar("T")


class Swap(NamedTuple):
    stored: str  # a trade that is no longer stored so is left as it is
    old: StoredTrade  # what the nets are taken to hold of it
    new: StoredTrade | None  # None drops it


async def repair(
    shard: Shard, repairs: int, swaps: Mapping[str, Swap], corrections: Amounts
) -> int:
    """Each correction is added to its net, so the commits since it was found do not matter.

    `repairs` is the head's count at that time, which keeps a second repair from adding it again.
    Returns the new count. Every server then builds its live book afresh.
    """
    commits: list[tuple[Mapping[str, Swap], Amounts]] = [
        *((piece, {}) for piece in _pieces(swaps, _TRADES_PER_COMMIT)),
        *(({}, piece) for piece in _pieces(corrections, _NETS_PER_COMMIT)),
    ]
    if len(swaps) <= _TRADES_PER_COMMIT and len(corrections) <= _NETS_PER_COMMIT and commits:
        commits = [(swaps, corrections)]
    for done, commit in enumerate(commits):
        await _commit(shard, repairs + done, *commit, is_repair=True)
    return repairs + len(commits)


async def announce(shard: Shard, repairs: int) -> int:
    """A repair that changes nothing, so that every server looks at the state afresh."""
    await _commit(shard, repairs, {}, {}, is_repair=True)
    return repairs + 1


async def drop(shard: Shard, stored: Mapping[str, str]) -> int:
    """Forget trades that have no amounts, if they are still stored as given. Returns how many."""
    dropped = 0
    for piece in _pieces(stored, _TRADES_PER_COMMIT):
        swaps = {name: Swap(text, StoredTrade.unpack(text), None) for name, text in piece.items()}
        dropped += await _commit(shard, (await shard.head()).repairs, swaps, {}, is_repair=False)
    return dropped


async def _commit(
    shard: Shard, repairs: int, swaps: Mapping[str, Swap], corrections: Amounts, is_repair: bool
) -> int:
    keys, script = shard.keys, shard.redis.register_script(_MEND)
    for _ in range(_ATTEMPTS):
        if (await shard.head()).repairs != repairs:
            raise StoreUnavailable("Another repair came first. Reconcile again.")
        stored = await shard.fields(keys.trades, swaps)
        swaps = {name: swap for name, swap in swaps.items() if stored.get(name) == swap.stored}
        batch = Batch(0, amounts=dict(corrections))
        for name, (_, old, new) in swaps.items():
            batch.replace(name, old, new or StoredTrade(0, {}))
        before = await shard.fields(keys.nets, batch.amounts)
        nets = {key: _number(before.get(key, "")) + step for key, step in batch.amounts.items()}
        steps = {"commits": 1, "repairs": is_repair, "priced_trades": batch.new_priced_trades}
        mend = {
            "epoch": (epoch := uuid4().hex),
            "mark": str(mark_of(epoch)),
            "repairs": str(repairs),
            "steps": {field: f"{step:d}" for field, step in steps.items()},
            "trades": [
                (name, s.stored, s.new.pack() if s.new else "") for name, s in swaps.items()
            ],
            "trade_ids": LINE_END.join(swaps),
            "nets": [(key, before.get(key, ""), str(net or "")) for key, net in nets.items()],
            "portfolios": list({portfolio_of(key) for key, net in nets.items() if net}),
        }
        tables = [keys.head, keys.changes, keys.trades, keys.nets, keys.portfolios]
        async with redis_call():
            if await script(tables, [json.dumps(mend)]):
                return len(swaps)
    raise StoreUnavailable(f"{shard.name} is too busy to be changed. Try again.")


def _number(net: str) -> int:
    """What is not a number has been counted as zero."""
    return int(net) if re.fullmatch(r"[+-]?[0-9]{1,38}", net) else 0


def _pieces(items: Mapping[str, T], size: int) -> list[dict[str, T]]:
    rest = iter(items.items())
    return list(iter(lambda: dict(islice(rest, size)), {}))
