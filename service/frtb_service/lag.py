"""How long events have waited, and whether that is too long to be ready."""

from collections import deque
from time import monotonic

from frtb_api.status import PartitionStatus
from frtb_capital import Position
from frtb_capital.errors import counted

LAG_CHECK_S = 1.0
LAG_MAX_S = 5.0

_ENDS_KEPT = 3_600


class Lag:
    """Where the log ended, and when, for as long as that end is not covered."""

    def __init__(self, most_s: float = LAG_MAX_S) -> None:
        self.most_s = most_s
        self._ends: deque[tuple[float, Position]] = deque()
        self._first: Position | None = None
        self._last = Position()

    def note(self, end: Position, position: Position) -> None:
        """The log reached `end` one check ago. What is covered reaches `position` now."""
        if self._first is None:
            self._first = end
        elif not position.events_behind(self._first) or end.events_behind(self._first):
            self._first = Position()
        self._last, seen_at = end, monotonic() - LAG_CHECK_S
        # An end that is past the present one was of a log that has since been replaced.
        while self._ends and (
            not position.events_behind(oldest := self._ends[0][1]) or end.events_behind(oldest)
        ):
            self._ends.popleft()
        if len(self._ends) == _ENDS_KEPT:
            seen_at = self._ends.pop()[0]
        self._ends.append((seen_at, end))

    def seconds(self, position: Position) -> float:
        waiting = (monotonic() - at for at, end in self._ends if position.events_behind(end))
        return next(waiting, 0.0)

    def reasons(self, position: Position) -> list[str]:
        """Why it is not ready, if so. No one knows how long the backlog at a start has waited."""
        if self._first is None:
            return ["starting"]
        events = counted(position.events_behind(self._last), "event")
        if position.events_behind(self._first):
            return [f"catching up with {events} from before its start. Is a worker running?"]
        if (seconds := self.seconds(position)) > self.most_s:
            return [f"behind by {events}, for {seconds:.0f} s. Are enough workers running?"]
        return []

    def partition(
        self, name: str, number: int | None, position: Position, dead_letters: int
    ) -> PartitionStatus:
        """The market's has no number."""
        offset, end = (
            each.market if number is None else each.trades.get(number, 0)
            for each in (position, self._last)
        )
        return PartitionStatus(name, offset, max(0, end - offset), dead_letters)
