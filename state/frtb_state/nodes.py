"""Connections to one Redis, or to the nodes of a cluster. No command is ever sent twice.

This is not redis-py's cluster client, which starts a thread and an event loop for each command of a
transaction, and without its own timeouts would wait for ever on a node that hangs.
"""

import asyncio
import random
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any, Self

from redis import RedisError, ResponseError
from redis.asyncio import ConnectionPool, Redis
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.crc import key_slot

from frtb_capital import BadInput
from frtb_state.errors import StoreUnavailable, calls, redis_call
from frtb_state.url import options_of

CONNECTIONS_MAX = 400  # to each node. A server waits on one for each of up to 256 partitions.

Node = tuple[str, int]

_HUNG_UP = re.compile("SSL|reset by peer|closed by (the )?server|Broken pipe|Timeout connecting")
_TLS_HINT = "If it uses TLS, and only then, write rediss://, and check --redis-ca and --redis-cert."

# These come after the URL's own options, since the promise rests on them.
_FIXED = {
    "decode_responses": True,
    "protocol": 2,
    "socket_timeout": None,  # see redis_call
    "retry": Retry(NoBackoff(), 0),  # the first may have been done, or Redis may have lost data
    "retry_on_timeout": False,
    "retry_on_error": (),
    "max_connections": CONNECTIONS_MAX,
}


class _Pool(ConnectionPool):
    """A burst waits its turn, where redis-py's pool would fail the calls beyond its size."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._room = asyncio.Semaphore(self.max_connections)
        self._opened_after: dict[AbstractConnection, int] = {}
        self.lent: set[AbstractConnection] = set()

    async def get_connection(self, *_: Any, **__: Any) -> AbstractConnection:
        await self._room.acquire()
        try:
            connection: AbstractConnection = await super().get_connection()  # type: ignore[no-untyped-call]
        except BaseException:
            self._room.release()
            raise
        self.lent.add(connection)
        return connection

    async def ensure_connection(self, connection: AbstractConnection) -> None:
        # After a failure the name may lead to another server, while the old one still answers.
        if self._opened_after.get(connection) != calls.failures:
            self._opened_after[connection] = calls.failures
            await connection.disconnect(nowait=True)
        await super().ensure_connection(connection)

    async def release(self, connection: AbstractConnection) -> None:
        if connection in self.lent:
            self.lent.remove(connection)
            self._room.release()
        await super().release(connection)


class _Route(ConnectionPool):
    """It lends a connection to whichever node holds the key."""

    def __init__(self, nodes: "Nodes", key: str) -> None:
        super().__init__(**_FIXED)  # type: ignore[arg-type]
        self._nodes, self._key = nodes, key
        self._lenders: dict[AbstractConnection, ConnectionPool] = {}

    async def get_connection(self, *_: Any, **__: Any) -> AbstractConnection:
        pool = (await self._nodes.now_holding(self._key)).connection_pool
        connection: AbstractConnection = await pool.get_connection()  # type: ignore[no-untyped-call]
        self._lenders[connection] = pool
        return connection

    async def release(self, connection: AbstractConnection) -> None:
        await self._lenders.pop(connection).release(connection)


class Nodes:
    """`cluster` is some of a cluster's nodes, and is empty for a Redis that stands alone."""

    def __init__(self, url: str, cluster: Sequence[Node] = ()) -> None:
        self.cluster = tuple(cluster)
        self._options = {"socket_connect_timeout": 5} | options_of(url) | _FIXED
        self._named = self._client(self._options)
        self._clients: dict[Node, Redis] = {}
        self._slots: list[tuple[range, Node]] = []
        self._mapped_after = -1
        self._mapping = asyncio.Lock()

    @classmethod
    async def find(cls, url: str) -> Self:
        """The server says whether it is part of a cluster."""
        nodes = cls(url)
        try:
            async with redis_call():
                try:
                    await nodes._learn(nodes._named)
                except ResponseError as error:
                    if error.status_code not in ("ERR", "NOPERM"):  # as one that stands alone says
                        raise
        except BaseException as error:
            await nodes.aclose()
            if isinstance(error, StoreUnavailable) and _HUNG_UP.search(str(error)):
                raise StoreUnavailable(f"{str(error).rstrip('.')}. {_TLS_HINT}") from None
            raise
        return nodes

    def holding(self, key: str) -> Redis:
        """For this key, and others with its hash tag, wherever they move."""
        return Redis(connection_pool=_Route(self, key)) if self.cluster else self._named

    @asynccontextmanager
    async def call(self, key: str) -> AsyncIterator[Redis]:
        async with redis_call():
            yield await self.now_holding(key)

    async def now_holding(self, key: str) -> Redis:
        if not self.cluster:
            return self._named
        await self._map()
        slot = key_slot(key.encode())
        for slots, node in self._slots:
            if slot in slots:
                return self._node(node)
        raise ConnectionError(f"no node of the cluster serves slot {slot}")

    async def primaries(self) -> list[Redis]:
        if not self.cluster:
            return [self._named]
        await self._map()
        return list(map(self._node, {node for _, node in self._slots}))

    async def aclose(self) -> None:
        clients = self._named, *self._clients.values()
        await asyncio.gather(*(client.aclose() for client in clients), return_exceptions=True)

    async def _map(self) -> None:
        if self._mapped_after == calls.failures:
            return
        async with self._mapping:
            # The URL's name may outlast every address. Any one node may be out of date, or hang.
            clients = [self._named, *map(self._node, self.cluster)]
            random.shuffle(clients)
            failures = calls.failures
            while self._mapped_after != failures:
                try:
                    async with asyncio.timeout(calls.timeout_s / 4):
                        await self._learn(clients.pop())
                    self._mapped_after = failures
                except (RedisError, OSError):
                    if not clients:
                        raise

    async def _learn(self, client: Redis) -> None:
        asked = client.connection_pool.connection_kwargs.get("host", "localhost")
        slots, known = [], set()
        for first, last, *holders in await client.execute_command("CLUSTER", "SLOTS"):  # type: ignore[no-untyped-call]
            primary, *replicas = ((host or asked, port) for host, port, *_ in holders)
            slots.append((range(first, last + 1), primary))
            known.update([primary, *replicas])
        if not slots:
            raise ConnectionError("the cluster has no slots assigned")
        if "path" in self._options:
            raise BadInput("A cluster's nodes are reached over TCP. Give redis://HOST:PORT.")
        self._slots, self.cluster = slots, tuple(known)

    def _node(self, node: Node) -> Redis:
        if node not in self._clients:
            self._clients[node] = self._client(self._options | {"host": node[0], "port": node[1]})
        return self._clients[node]

    @staticmethod
    def _client(options: dict[str, Any]) -> Redis:
        try:
            (pool := _Pool(**options)).make_connection()  # type: ignore[no-untyped-call]
        except (TypeError, RedisError):
            raise BadInput("--redis has an option after its ? that is not known.") from None
        return Redis.from_pool(pool)
