"""One seed's trading day, with its faults."""

import asyncio
from collections import Counter
from itertools import count
from random import Random

from redis.asyncio import Redis

from frtb_api.v1.events_pb2 import MarketEvent, TradeEvent
from frtb_state import Deployment, StoreAddress
from tests.simulation.actors import PARTITIONS, Actor, Logs, Server, Worker
from tests.simulation.model import MARKET, Break, compare, home
from tests.simulation.network import Network, SteppedLoop, shard_of
from tests.simulation.trading import Trader
from tests.support.valkey import open_store

_DEPLOYMENT = Deployment("a simulation", PARTITIONS, "bcbs-2019", "USD", "sa")
_BURSTS = 8
_STEPS_IN_A_BURST = 20, 120
_STEPS_TO_RECOVER = 3_000
_HISTORY_SHOWN = 120


def simulate(url: str, seed: int) -> "World":
    """Raises `Break` at the first figure that the model does not bear out."""

    async def main() -> World:
        async with Redis.from_url(url) as redis:
            await redis.flushall()
            await redis.script_flush()
            async with open_store(url, deployment=_DEPLOYMENT) as store:
                world = World(Random(seed), redis, store.address)
            try:
                await world.run()
            except Exception as error:
                error.add_note("\n".join([f"Seed {seed}:", *world.history[-_HISTORY_SHOWN:]]))
                raise
            finally:
                await world.close()
        return world

    with asyncio.Runner(loop_factory=SteppedLoop) as runner:
        return runner.run(main())


class World:
    def __init__(self, rng: Random, redis: Redis, address: StoreAddress) -> None:
        self.network = Network(Random(rng.random()))  # so the faults do not depend on the traffic
        self.history = self.network.history
        self.faults = Counter()
        self.actors: list[Actor] = []  # the dead too
        self._rng = rng
        self._redis = redis
        self._address = address
        self._logs = Logs(self.network)
        self._trader = Trader(rng, trades=rng.choice((4, 12)))
        self._unsent: list[TradeEvent | MarketEvent] = []
        self._saved: dict[str, bytes] = {}
        self._checked: dict[Server, object] = {}
        self._names = count(1)
        self._workers = [self._start_worker(), self._start_worker()]
        self._server = self._start_server()
        self._owners = {number: rng.choice(self._workers) for number in range(MARKET, PARTITIONS)}

    @property
    def current_figures(self) -> int:
        """How many of those that were checked claimed to be current."""
        return sum(server.current_figures for server in self._checked)

    async def run(self) -> None:
        rng = self._rng
        for quote in self._trader.opening_market():
            self._deliver(quote)
        self._tell_workers()
        # Each seed has a mix of its own, since frequent faults of one kind hide those of another.
        faults = self._crash_worker, self._crash_server, self._reassign, self._suspend, self._rewind
        rates = {fault: rng.choice((0, 0.005, 0.02)) for fault in faults}
        rates |= {self._trade: rng.choice((0.05, 0.2)), self._save: 0.03}
        self.network.fault_rate = rng.choice((0, 0.01, 0.03))
        for _ in range(_BURSTS):
            for _ in range(rng.randint(*_STEPS_IN_A_BURST)):
                for act, rate in rates.items():
                    if rng.random() < rate:
                        await act()
                if rng.random() < 0.02:
                    self._server.learn_of_the_end()
                await self._step()
            await self._recover()  # before a later event can hide a wrong trade or price
        await self._end_the_day()

    async def close(self) -> None:
        for actor in self.actors:
            actor.kill()
        await self.network.loop.settle()
        for actor in self.actors:
            await actor.store.close()

    async def _step(self) -> None:
        await self.network.step()
        for actor in self.actors:
            if actor.failure:
                raise actor.failure
        if self._checked.get(server := self._server) != (coverage := server.engine.coverage()):
            self._checked[server] = coverage
            server.check(server.figures())

    async def _end_the_day(self) -> None:
        """The server that lived through it, and then one that loads what is stored."""
        for event in self._unsent:
            self._deliver(event)
        for _ in range(2):
            await self._recover()
            compare(self._server.figures(), self._trader.trades.values(), self._trader.quotes)
            self._server.kill()
            self._server = self._start_server()

    async def _recover(self) -> None:
        self.network.note("a lull")
        self._tell_workers()
        for _ in range(_STEPS_TO_RECOVER):
            self._server.learn_of_the_end()
            if not any((coverage := self._server.engine.coverage()).doubts()):
                return
            await self._step()
        raise Break(f"It did not recover: {coverage}, and the logs end at {self._logs.model.end}")

    async def _trade(self) -> None:
        """An event waits among the unsent, and may be sent more than once."""
        rng, trader = self._rng, self._trader
        match rng.choices(("trade", "unversioned", "tick", "garbage"), (5, 2, 3, 1))[0]:
            case "trade":
                self._unsent.append(trader.trade())
            case "unversioned":
                self._deliver(trader.unversioned_trade())
            case "tick":
                self._unsent.append(trader.tick())
            case "garbage":
                trade_id, value = trader.garbage()
                self._logs.append(home(trade_id, PARTITIONS), value)
        while self._unsent and rng.random() < 0.55:
            self._deliver(self._unsent[at := rng.randrange(len(self._unsent))])
            if rng.random() < 0.8:
                del self._unsent[at]

    def _deliver(self, event: TradeEvent | MarketEvent) -> None:
        if isinstance(event, MarketEvent):
            number = MARKET
        elif event.version and self._rng.random() < 0.2:
            number = self._rng.randrange(PARTITIONS)  # as a producer that hashes differently
        else:
            number = home(event.trade_id, PARTITIONS)
        self._logs.append(number, event.SerializeToString())

    async def _crash_worker(self) -> None:
        self._workers.remove(worker := self._rng.choice(self._workers))
        self._note("crash", worker.name)
        worker.kill()
        self._workers.append(self._start_worker())
        for number in [number for number, owner in self._owners.items() if owner is worker]:
            self._hand_over(number, self._rng.choice(self._workers))

    async def _crash_server(self) -> None:
        self._note("crash", self._server.name)
        self._server.kill()
        self._server = self._start_server()

    async def _reassign(self) -> None:
        """The old holder is a zombie until it is told."""
        number = self._rng.choice(list(self._owners))
        self._note("zombie", f"{self._owners[number].name} on {number}")
        self._hand_over(number, next(w for w in self._workers if w is not self._owners[number]))

    async def _suspend(self) -> None:
        actor = self._rng.choice([*self._workers, self._server])
        self._note("suspension", actor.name)
        self.network.suspended[actor.name] = self.network.loop.now + self._rng.uniform(0.2, 2)

    async def _save(self) -> None:
        self.network.note("Redis saves")
        self._saved = {key: await self._redis.dump(key) for key in await self._shard_keys()}

    async def _rewind(self) -> None:
        """Redis goes back to what it last saved: all of it, or one shard as in a cluster."""
        shards = ["market", *(f"trades-{number}" for number in range(PARTITIONS))]
        lost = set(self._rng.choice((shards, [self._rng.choice(shards)])))
        self._note("lost writes", " ".join(sorted(lost)))
        if keys := [key for key in await self._shard_keys() if shard_of(key) in lost]:
            await self._redis.delete(*keys)
        for key, dump in self._saved.items():
            if shard_of(key) in lost:
                await self._redis.restore(key, 0, dump)
        if self._rng.random() < 0.5:
            self.network.break_connections(lost)
        else:  # behind a proxy, and with a server that is slow to look
            self.network.suspended[self._server.name] = self.network.loop.now + 3

    async def _shard_keys(self) -> list[str]:
        return list(filter(shard_of, map(bytes.decode, await self._redis.keys())))

    def _hand_over(self, number: int, worker: Worker) -> None:
        self._owners[number] = worker
        worker.assign(number)

    def _tell_workers(self) -> None:
        for worker in self._workers:
            worker.assigned.clear()
        for number, worker in self._owners.items():
            worker.assign(number)

    def _start_worker(self) -> Worker:
        worker = Worker(f"worker {next(self._names)}", self._address, self.network, self._logs)
        worker.start(fetch_size=self._rng.choice((1, 3, 20)))
        self.actors.append(worker)
        return worker

    def _start_server(self) -> Server:
        server = Server(f"server {next(self._names)}", self._address, self.network, self._logs)
        server.start()
        self.actors.append(server)
        return server

    def _note(self, fault: str, subject: str) -> None:
        self.faults[fault] += 1
        self.network.note(f"{fault.upper()}: {subject}")
