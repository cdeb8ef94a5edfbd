"""What can go wrong with the store."""

from dataclasses import dataclass
from typing import Any

from redis import RedisError
from redis.exceptions import AskError, AuthenticationError, NoPermissionError, TryAgainError

from frtb_capital import FrtbError
from frtb_state.deadline import Deadline

TIMEOUT_S = 15.0

_REFUSALS = {
    "OOM": "Redis is full. Raise its maxmemory",
    "MISCONF": "Redis cannot write to its disk. Make room there",
    "NOREPLICAS": "Redis has fewer replicas than its min-replicas-to-write. Bring them back",
}


class StoreUnavailable(FrtbError):
    """Redis did not do as asked. If that was a commit, it may still have happened."""


class WritesRefused(StoreUnavailable):
    """Redis answers, and for now takes no writes."""


class ChangesMissed(StoreUnavailable):
    """The changes that Redis holds do not continue from the reader's, so it must load again."""


class Fenced(FrtbError):
    """Another writer has claimed the shard, and nothing was written."""


class StateMismatch(FrtbError):
    """The stored state cannot be continued as asked."""


@dataclass
class Calls:
    """This process's calls to Redis."""

    timeout_s: float = TIMEOUT_S
    failures: int = 0  # each may mean a failover, so what was learnt before it is not used again


calls = Calls()


class redis_call:
    """`longer_s` is for a call that blocks, or reads a great deal."""

    def __init__(self, longer_s: float = 0) -> None:
        self._timeout_s = calls.timeout_s + longer_s

    async def __aenter__(self) -> None:
        # Not redis-py's own timeout: on Python 3.11 that can swallow a cancellation.
        self._deadline = Deadline(self._timeout_s)

    async def __aexit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if self._deadline.end(error):
            error = TimeoutError()
        if error and isinstance(error, RedisError | OSError):
            if refusal := _REFUSALS.get(getattr(error, "status_code", None) or ""):
                raise WritesRefused(f"{refusal}, and work resumes.") from error
            calls.failures += 1
            raise StoreUnavailable(_explained(error, self._timeout_s)) from None


def _explained(error: Exception, timeout_s: float) -> str:
    if isinstance(error, TimeoutError):
        return f"Redis did not answer within {timeout_s:g} seconds."
    if isinstance(error, AuthenticationError):
        return (
            "Redis wants another user or password. Name the user in --redis, and give the password "
            "in --redis-password-file or FRTB_REDIS_PASSWORD."
        )
    # Both Redis and redis-py quote a command's arguments, which may be a password or a trade.
    text = str(error).rpartition(" of pipeline caused error: ")[2].partition(", with args")[0]
    if isinstance(error, NoPermissionError):
        return f"Redis refuses this user: {text}. The manual lists what its ACL must allow."
    if isinstance(error, AskError | TryAgainError):
        return "Redis Cluster has moved keys. If this lasts, let the user run CLUSTER SLOTS."
    return f"Redis is unavailable: {text}"
