"""As `asyncio.timeout`, with one timer for all of a loop's calls. A timer for each costs as much as
sending a short command, and nearly every one would be cancelled."""

import asyncio
from functools import lru_cache
from math import inf


class Deadline:
    """It cancels the task that made it, unless it has ended by then."""

    __slots__ = ("_cancelling", "_task", "_watch", "at", "passed")

    def __init__(self, seconds: float) -> None:
        if (task := asyncio.current_task()) is None:
            raise RuntimeError("A deadline needs a task.")
        self._task, self._cancelling, self.passed = task, task.cancelling(), False
        self._watch = watch = _watch_of(task.get_loop())
        self.at = watch.loop.time() + seconds
        watch.add(self)

    def end(self, error: BaseException | None) -> bool:
        """Whether the error is this deadline's doing, and no one else has cancelled the task."""
        self._watch.open.discard(self)
        is_alone = self.passed and self._task.uncancel() <= self._cancelling
        return is_alone and isinstance(error, asyncio.CancelledError)

    def expire(self) -> None:
        self.passed = True
        self._task.cancel()


class _Watch:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self.open: set[Deadline] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._due = inf

    def add(self, deadline: Deadline) -> None:
        self.open.add(deadline)
        if deadline.at < self._due:
            if self._timer:
                self._timer.cancel()
            self._due, self._timer = deadline.at, self.loop.call_at(deadline.at, self._ring)

    def _ring(self) -> None:
        now = max(self.loop.time(), self._due)  # a timer can be a moment early
        deadlines, self.open, self._timer, self._due = self.open, set(), None, inf
        for deadline in deadlines:
            if deadline.at <= now:
                deadline.expire()
            else:
                self.add(deadline)


_watch_of = lru_cache(maxsize=8)(_Watch)
