"""A script with a connection of its own. Borrowing one for each call costs as much as the call."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hiredis import pack_command
from redis import RedisError
from redis.asyncio import Redis
from redis.asyncio.connection import AbstractConnection
from redis.exceptions import NoScriptError

from frtb_state.errors import calls


class QuickScript:
    """Call it within `redis_call`. Calls that overlap go through the pool."""

    def __init__(self, redis: Redis, text: str, keys: Sequence[str]) -> None:
        self._pool, self._script, self._keys = (
            redis.connection_pool,
            redis.register_script(text),
            keys,
        )
        self._start = "EVALSHA", self._script.sha, len(keys), *keys
        self._connection: AbstractConnection | None = None
        self._taken_after = 0  # failures
        self._busy = False

    async def __call__(self, *arguments: str) -> Any:
        if not self._busy:
            self._busy = True
            try:
                with suppress(NoScriptError):  # nothing was done, and the pool's way loads it
                    words: Any = *self._start, *arguments
                    return await self._call(pack_command(words))
            finally:
                self._busy = False
        return await self._script(self._keys, arguments)

    async def _call(self, command: bytes) -> Any:
        if (connection := self._connection) is None or not await self._is_sound(connection):
            self._connection = None
            if connection is not None:
                await self._pool.release(connection)
            failures = calls.failures
            connection = self._connection = await self._pool.get_connection()  # type: ignore[no-untyped-call]
            self._taken_after = failures
        # Either closes the connection if it is cancelled, so no one reads another's reply.
        await connection.send_packed_command(command, check_health=False)
        return await connection.read_response()

    async def _is_sound(self, connection: AbstractConnection) -> bool:
        if self._taken_after != calls.failures or not connection.is_connected:
            return False
        try:
            return not await connection.can_read()
        except RedisError:  # Redis has closed it, as it does with those that are idle
            return False
