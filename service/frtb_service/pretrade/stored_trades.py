"""Reading trades from the store as the live book holds them, while both move."""

import asyncio
from collections import defaultdict
from collections.abc import Collection, Mapping

from frtb_service.engine import Engine
from frtb_service.pretrade.seen_ids import SeenIds
from frtb_state import Change, Head, Shard, StoredTrade, StoreUnavailable
from frtb_streams.homes import home_of


class StoredTrades:
    def __init__(self, engine: Engine) -> None:
        self.seen = SeenIds(engine)
        self._engine = engine
        self._follower = engine.follower

    async def read(self, trade_ids: Collection[str]) -> dict[str, StoredTrade]:
        """Those that are stored. They match the book until the caller next awaits."""
        follower = self._follower
        if not (follower.stale or any(map(self.seen.may_hold, trade_ids))):
            return {}
        shards, by_shard = follower.store.partitions, defaultdict(list)
        for trade_id in trade_ids:
            by_shard[shards[home_of(trade_id, len(shards))]].append(trade_id)
        wanted, changed_at = set(trade_ids), dict[Shard, int]()

        def observe(shard: Shard, change: Change) -> None:
            if not wanted.isdisjoint(change.trades):
                changed_at[shard] = change.head.commits

        follower.observers.append(observe)
        try:
            while True:
                loads = follower.loads
                reads = {shard: await shard.trades(own) for shard, own in by_shard.items()}
                await self._reach({shard: head for shard, (head, _) in reads.items()}, loads)
                if loads == follower.loads and all(
                    commits <= reads[shard][0].commits for shard, commits in changed_at.items()
                ):
                    return {name: t for _, trades in reads.values() for name, t in trades.items()}
        finally:
            follower.observers.remove(observe)

    async def catch_up(self) -> None:
        """Until the book holds all that the store holds now, and all that any server has seen."""
        store, loads = self._follower.store, self._follower.loads
        shards = [*store.partitions, store.market]
        heads = await asyncio.gather(*(shard.head() for shard in shards))
        await self._reach(dict(zip(shards, heads, strict=True)), loads)

    async def _reach(self, heads: Mapping[Shard, Head], loads: int) -> None:
        follower = self._follower
        while True:
            if follower.stale:
                raise StoreUnavailable(follower.stale)
            reached = all(follower.head(s).commits >= head.commits for s, head in heads.items())
            if reached or follower.loads != loads:
                return
            await self._engine.changed()
