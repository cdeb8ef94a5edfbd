import asyncio

import pytest

from frtb_state.deadline import Deadline

NEVER_S = 3_600


async def wait_within(seconds: float, event: asyncio.Event) -> str:
    deadline = Deadline(seconds)
    try:
        await event.wait()
    except asyncio.CancelledError as error:
        if deadline.end(error):
            return "late"
        raise
    deadline.end(None)
    return "in time"


def test_each_deadline_ends_its_own_task_whichever_was_set_first():
    async def scenario():
        done = asyncio.Event()
        waits = [asyncio.create_task(wait_within(s, done)) for s in (NEVER_S, 0.02, 0.01, 0.03)]
        early = await asyncio.wait_for(asyncio.gather(*waits[1:]), 60)
        done.set()
        return await waits[0], early, [task.cancelling() for task in waits]

    assert asyncio.run(scenario()) == ("in time", ["late"] * 3, [0] * 4)


def test_one_that_has_ended_cancels_nothing():
    async def scenario():
        Deadline(0).end(None)
        return await asyncio.create_task(wait_within(0.01, asyncio.Event()))

    assert asyncio.run(scenario()) == "late"


def test_a_cancellation_at_the_moment_of_the_deadline_is_not_swallowed():
    async def wait():
        deadline = Deadline(NEVER_S)
        deadline.expire()
        asyncio.current_task().cancel()
        with pytest.raises(asyncio.CancelledError) as raised:
            await asyncio.Event().wait()
        return deadline.end(raised.value)

    assert asyncio.run(wait()) is False
