"""Whether a Redis can be trusted with the book. It asks INFO, since managed ones disable CONFIG."""

import logging
from contextlib import suppress
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import ResponseError

from frtb_state.errors import StateMismatch, WritesRefused, redis_call
from frtb_state.nodes import Nodes

log = logging.getLogger(__name__)

# It writes nothing. Its first line makes Redis refuse it wherever it would refuse a commit.
_WOULD_WRITE = "#!lua\nreturn 1"


async def require_fit(nodes: Nodes) -> None:
    async with redis_call():
        infos = [await _info(redis, "memory", "persistence") for redis in await nodes.primaries()]
    for info in infos:
        if fault := _eviction(info):
            raise StateMismatch(fault)
    if not all("maxmemory_policy" in info for info in infos):
        log.warning("Redis does not tell its maxmemory-policy. It must be noeviction")
    if any(info.get("aof_enabled") == 0 for info in infos):
        log.warning("Redis has appendonly off, so a restart loses its last writes")


async def present_fault(nodes: Nodes) -> str:
    """Why a Redis that can be read is of no use for now, if it is."""
    try:
        async with redis_call():
            for redis in await nodes.primaries():
                if fault := _eviction(await _info(redis, "memory")):
                    return fault
                await redis.eval(_WOULD_WRITE, 0)
    except WritesRefused as refusal:
        return str(refusal)
    return ""


def _eviction(info: dict[str, Any]) -> str:
    if (policy := info.get("maxmemory_policy", "noeviction")) == "noeviction":
        return ""
    return (
        f"Redis may evict keys: its maxmemory-policy is {policy}. Set it to noeviction, which on "
        "a managed Redis is among the instance's parameters."
    )


async def _info(redis: Redis, *sections: str) -> dict[str, Any]:
    with suppress(ResponseError):
        return await redis.info(*sections)
    return {}
