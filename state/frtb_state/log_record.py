"""Which logs the stored offsets belong to."""

from collections.abc import Mapping
from typing import Any

from frtb_state.errors import redis_call
from frtb_state.keys import logs_key
from frtb_state.store import Store

_LOSS = ":loss"  # no topic has a colon in its name


class LogRecord:
    def __init__(self, store: Store) -> None:
        self._key = logs_key(store.name)
        self._redis = store.nodes.holding(self._key)

    async def ids(self) -> dict[str, str]:
        """Of the topics, by name."""
        async with redis_call():
            fields: Any = await self._redis.hgetall(self._key)
        return {topic: id for topic, id in fields.items() if topic != _LOSS}

    async def adopt(self, ids: Mapping[str, str]) -> dict[str, str]:
        """The first id that a topic was seen with stays."""
        for topic in ids.keys() - (await self.ids()).keys():
            async with redis_call():
                await self._redis.hsetnx(self._key, topic, ids[topic])
        return await self.ids()

    async def loss(self) -> str:
        """How a log was seen to have lost events that the state holds, if ever."""
        async with redis_call():
            cause: Any = await self._redis.hget(self._key, _LOSS)
        return cause or ""

    async def note_loss(self, cause: str) -> None:
        async with redis_call():
            await self._redis.hsetnx(self._key, _LOSS, cause)
