"""What can go wrong with the store."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import RedisError

from frtb_capital import FrtbError


class StoreUnavailable(FrtbError):
    """Redis did not do as asked. If that was a commit, it may still have happened."""


class Fenced(FrtbError):
    """Another writer has claimed the shard, and nothing was written."""


class StateMismatch(FrtbError):
    """The stored state cannot be continued as asked."""


@contextmanager
def redis_errors() -> Iterator[None]:
    try:
        yield
    except (RedisError, OSError) as error:
        raise StoreUnavailable(f"Redis is unavailable: {error}") from error
