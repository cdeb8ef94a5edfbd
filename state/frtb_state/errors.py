"""What can go wrong with the store."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from redis import RedisError

from frtb_capital import FrtbError


class StoreUnavailable(FrtbError):
    """Redis did not do as asked. If that was a commit, it may still have happened."""


class ChangesMissed(StoreUnavailable):
    """The changes that Redis holds do not continue from the reader's, so it must load again."""


class Fenced(FrtbError):
    """Another writer has claimed the shard, and nothing was written."""


class StateMismatch(FrtbError):
    """The stored state cannot be continued as asked."""


@asynccontextmanager
async def redis_call(timeout: float = 15) -> AsyncIterator[None]:
    # Not redis-py's own timeout: on Python 3.11 that can swallow a cancellation.
    try:
        async with asyncio.timeout(timeout):
            yield
    except TimeoutError:
        raise StoreUnavailable(f"Redis did not answer within {timeout:g} seconds.") from None
    except (RedisError, OSError) as error:
        raise StoreUnavailable(f"Redis is unavailable: {error}") from error
