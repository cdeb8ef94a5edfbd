"""Time and the network, under the control of a seed.

The product's code runs as it is, on a real Valkey. But each of its commands waits here until it is
drawn, one at a time, so a seed always gives the same history.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random

from redis import ConnectionError as RedisConnectionError
from redis import ResponseError

STEP_S = 0.02

_HASH_TAG = re.compile(r"^frtb:\{[^:]*:(.*?)\}")


class SteppedLoop(asyncio.SelectorEventLoop):
    """Its clock moves only when told to, and it has no threads."""

    now = 0.0

    def time(self) -> float:
        return self.now

    def run_in_executor(self, _, job, *arguments):
        done = self.create_future()
        done.set_result(job(*arguments))
        return done

    async def settle(self) -> None:
        """Until every other task waits for the network or for the clock."""
        await asyncio.sleep(0)
        while self._ready:  # noqa: ASYNC110
            await asyncio.sleep(0)


@dataclass(eq=False)
class Call:
    caller: str
    name: str
    places: set[str]  # the shards or the log that it reads or writes
    run: Callable[[], Awaitable[object]]
    error: Callable[[str], Exception] = RedisConnectionError
    waits_until: float = 0  # a blocking read, which is answered once it finds something
    writes: bool = False
    answer: asyncio.Future = field(default_factory=asyncio.Future)
    reply: Callable[[], None] | None = None  # once it has run

    def fail(self) -> None:
        if not self.answer.done():
            self.answer.set_exception(self.error("the simulation cut the connection"))


class Network:
    def __init__(self, rng: Random) -> None:
        self.fault_rate = 0.0
        self.history: list[str] = []
        self.suspended: dict[str, float] = {}  # callers, and until when
        self.loop: SteppedLoop = asyncio.get_running_loop()
        self._rng = rng
        self._due: list[Call] = []
        self._blocked: list[Call] = []

    def note(self, text: str) -> None:
        self.history.append(f"{self.loop.now:7.2f} {text}")

    async def send(self, call: Call) -> object:
        self._due.append(call)  # it stays on its way if the caller is cancelled
        return await call.answer

    def route(self, redis, caller: str) -> None:
        """From now on, the client's commands come through here."""
        execute, make_pipeline = redis.execute_command, redis.pipeline

        async def command(*words, **options):
            until = 0.0
            if words[0] == "XREAD" and b"BLOCK" in words:
                at = words.index(b"BLOCK")
                until = self.loop.now + int(words[at + 1]) / 1_000
                words = words[:at] + words[at + 2 :]
            run = partial(execute, *words, **options)
            call = Call(caller, words[0], _shards(words), run, waits_until=until)
            call.writes = any(str(word).endswith(":dead_letters") for word in words)  # a commit
            return await self.send(call)

        def pipeline(*how, **options):
            made = make_pipeline(*how, **options)
            run = made.execute

            async def execute_later():
                words = [word for words, _ in made.command_stack for word in words]
                return await self.send(Call(caller, "MULTI", _shards(words), run))

            made.execute = execute_later
            return made

        redis.execute_command, redis.pipeline = command, pipeline

    def wake(self, places: set[str]) -> None:
        self._unblock(lambda call: call.places & places)

    def break_connections(self, places: set[str]) -> None:
        """A call that is due may not have left its caller yet, and then knows of no break."""
        for call in [*self._blocked, *self._due]:
            if call.places & places and (call in self._blocked or self._rng.random() < 0.5):
                self.note(f"{call.caller}: {call.name} is cut")
                (self._blocked if call in self._blocked else self._due).remove(call)
                call.fail()

    async def step(self) -> None:
        now = self.loop.now = self.loop.now + STEP_S
        await self.loop.settle()
        self._unblock(lambda call: call.waits_until <= now)
        if free := [call for call in self._due if self.suspended.get(call.caller, 0) <= now]:
            self._due.remove(call := self._rng.choice(free))
            await self._carry(call)
            await self.loop.settle()

    async def _carry(self, call: Call) -> None:
        fate = "answered"
        if self._rng.random() < self.fault_rate * (5 if call.writes else 1):
            fate = self._rng.choice(("lost", "run, and its reply is lost", "run twice"))
        if fate == "lost":
            call.fail()
        elif call.reply is None:
            if fate == "run twice" and call.name != "MULTI":
                await self._run(call)
            if not await self._run(call) and self.loop.now < call.waits_until:
                call.reply = None
                self._blocked.append(call)
                return
            if fate == "answered" and self._rng.random() < 0.3:
                fate = "run, and its reply is on its way"
                self._due.append(call)
        if fate == "run, and its reply is lost":
            call.fail()
        elif fate in ("answered", "run twice") and not call.answer.done():
            call.reply()
        self.note(f"{call.caller}: {call.name} {' '.join(sorted(call.places))} is {fate}")

    async def _run(self, call: Call) -> object:
        try:
            result = await call.run()
        except ResponseError as refusal:
            call.reply = partial(call.answer.set_exception, refusal)
            return refusal
        call.reply = partial(call.answer.set_result, result)
        if call.writes:
            self.wake(call.places)
        return result

    def _unblock(self, is_due: Callable[[Call], object]) -> None:
        self._due += filter(is_due, self._blocked)
        self._blocked = [call for call in self._blocked if not is_due(call)]


def shard_of(key: object) -> str | None:
    found = isinstance(key, str) and _HASH_TAG.match(key)
    return found[1] if found else None


def _shards(words) -> set[str]:
    return set(filter(None, map(shard_of, words)))
