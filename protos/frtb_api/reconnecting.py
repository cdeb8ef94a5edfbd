"""A watch that outlasts its server."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import aclosing, closing
from dataclasses import replace
from time import sleep

from frtb_api.calls import Unavailable
from frtb_capital import Figures, NodeCapital

NO_CONNECTION = "no connection"

_RETRY_S = 0.5


class _Seen:
    """What the caller holds, if it has merged every push."""

    def __init__(self) -> None:
        self._figures: Figures | None = None
        self._away = False

    def take(self, push: Figures) -> Figures:
        if self._figures and self._away:
            # A new stream leaves out the nodes that were emptied meanwhile.
            emptied = {path: NodeCapital.empty(path) for path in self._figures.nodes}
            push = replace(push, nodes={**emptied, **push.nodes})
        self._figures, self._away = self._figures | push if self._figures else push, False
        return push

    def lose(self, error: Unavailable) -> Figures | None:
        """The last figures, marked stale, once for each outage."""
        if (last := self._figures) is None:  # more likely a wrong address than an outage
            raise error
        if self._away:
            return None
        self._away = True
        return Figures(replace(last.coverage, stale=NO_CONNECTION), last.nodes, last.limits)


def reconnecting(watch: Callable[[], Generator[Figures]]) -> Generator[Figures]:
    seen = _Seen()
    while True:
        try:
            with closing(watch()) as pushes:
                yield from map(seen.take, pushes)
        except Unavailable as error:
            if stale := seen.lose(error):
                yield stale
        sleep(_RETRY_S)


async def reconnecting_async(
    watch: Callable[[], AsyncGenerator[Figures]],
) -> AsyncGenerator[Figures]:
    seen = _Seen()
    while True:
        try:
            async with aclosing(watch()) as pushes:
                async for push in pushes:
                    yield seen.take(push)
        except Unavailable as error:
            if stale := seen.lose(error):
                yield stale
        await asyncio.sleep(_RETRY_S)
