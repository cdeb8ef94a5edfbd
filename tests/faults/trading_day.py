"""A fleet under load and under audit, for a test or the long run to break."""

import asyncio
import csv
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AsyncExitStack, ExitStack, contextmanager, suppress
from random import Random
from threading import Event

from aiokafka import AIOKafkaProducer

from frtb_api import AsyncClient, Client, Figures, Position, Reconciliation
from tests.faults.audit import Audit
from tests.faults.fleet import Fleet
from tests.faults.load import Load
from tests.simulation.model import compare
from tests.simulation.trading import reference_data
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif, write_table
from tests.support.processes import DEADLINE_S, frtb, wait_until

WATCHERS = ("Client.watch", "AsyncClient.watch")  # of the first server, as is `frtb watch`

_CALL_TIMEOUT_S = 2
_READERS = ("server 1", "server 2", *WATCHERS)


@contextmanager
def trading_day(fleet: Fleet, seed: int) -> Iterator["TradingDay"]:
    with ExitStack() as stack:
        yield TradingDay(fleet, Random(seed), stack)


class TradingDay:
    def __init__(self, fleet: Fleet, rng: Random, stack: ExitStack) -> None:
        self.fleet = fleet
        self._begun, self._traded, self._over = Event(), Event(), Event()
        watched = fleet.servers[0].address
        self.screen = fleet.launcher.frtb("watch", "--format", "csv", "--server", watched)
        threads = stack.enter_context(ThreadPoolExecutor())
        stack.callback(self._over.set)
        self._jobs: list[Future] = [threads.submit(asyncio.run, self._run(rng))]
        self.wait_until(self._begun.is_set, "trading to begin")
        client = stack.enter_context(Client(watched))
        self._jobs.append(threads.submit(self.audit.watch, WATCHERS[0], client))
        self.screen.line("portfolio")
        self.catch_up()

    def check(self) -> None:
        """Raises whatever has gone wrong so far."""
        self.fleet.check()
        for job in self._jobs:
            if job.done():
                job.result()

    def wait_until(self, probe: Callable[[], object], what: str) -> None:
        wait_until(lambda: self.check() or probe(), what)

    def catch_up(self, events: int = 20) -> None:
        """Until some more events are confirmed, and every reader has them and is current."""
        enough = self.load.counts["events"] + events
        self.wait_until(lambda: self.load.counts["events"] >= enough, "events to be confirmed")
        self._until_all_read(self.load.position)

    def close(self) -> Reconciliation:
        """Ends the trading. Every reader must then show what `frtb calc` makes of it."""
        load, audit = self.load, self.audit
        load.stopping = True
        self.wait_until(self._traded.is_set, "the last events to be confirmed")
        for reader in _READERS:
            self._eventually(reader, lambda: self._compare(audit.latest[reader]))  # noqa: B023
        calculated = self._calc()
        self._eventually("frtb watch", lambda: self._compare_screen(calculated))
        for server in self.fleet.servers:
            live = frtb("capital", "--format", "csv", "--server", server.address)
            assert_equal_to_the_cent(rows_of(live.stdout), calculated)
        self.wait_until(lambda: not audit.model.end.events_behind(load.position), "the logs")
        assert load.confirmed <= audit.logged
        self.wait_until(lambda: not audit.unchecked, "every figure to be checked")
        with Client(self.fleet.servers[0].address, DEADLINE_S) as client:
            result = client.reconcile()
        assert result.breaks == ()
        return result

    def _until_all_read(self, position: Position) -> None:
        for reader in _READERS:

            def has_read() -> None:
                coverage = self.audit.latest[reader].coverage  # noqa: B023
                assert not any(coverage.doubts()), coverage
                assert not coverage.position.events_behind(position), (coverage, position)

            self.wait_until(lambda: reader in self.audit.latest, reader)  # noqa: B023
            self._eventually(reader, has_read)

    def _eventually(self, reader: str, assertion: Callable[[], None]) -> None:
        """If it never holds, the error is its own."""

        def holds() -> bool:
            with suppress(AssertionError):
                assertion()
                return True
            return False

        try:
            self.wait_until(holds, f"{reader} to catch up")
        except AssertionError:
            self.check()
            assertion()
            raise

    def _compare(self, figures: Figures) -> None:
        assert not any(figures.coverage.doubts()), figures.coverage
        compare(figures, self.load.trader.trades.values(), self.load.trader.quotes)

    def _compare_screen(self, calculated: dict) -> None:
        shown = {row["portfolio"]: row for row in csv.DictReader(self.screen.lines)}
        assert "stale" not in shown["/"]["status"]
        assert_equal_to_the_cent(shown, calculated)

    def _calc(self) -> dict:
        folder, trader = self.fleet.launcher.folder, self.load.trader
        shares = (
            {"portfolio": trade.portfolio, "trade_id": name, "instrument": leg.type, **leg.terms}
            for name, trade in trader.trades.items()
            for leg in trade.instruments
        )
        quotes = (
            {"type": quote.type, "name": quote.name, "tenor": "", "value": quote.value}
            for quote in (*reference_data(), *trader.quotes.values())
        )
        return calc(
            write_crif(folder / "confirmed-sensitivities.csv", trader.trades.values()),
            write_table(folder / "confirmed-shares.csv", shares),
            write_table(folder / "confirmed-market.csv", quotes),
        )

    async def _run(self, rng: Random) -> None:
        fleet = self.fleet
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            clients = [await enter(AsyncClient(s.address, _CALL_TIMEOUT_S)) for s in fleet.servers]
            producer = AIOKafkaProducer(bootstrap_servers=fleet.kafka, enable_idempotence=True)
            await producer.start()
            stack.push_async_callback(_stop, producer)
            self.load = Load(rng, clients, producer, f"{fleet.name}-trades")
            self.audit = audit = Audit(self.load)
            jobs = [
                self._trade(),
                audit.read_logs(fleet),
                audit.watch_async(WATCHERS[1], clients[0]),
                *map(audit.poll, _READERS, clients),
            ]
            tasks = list(map(asyncio.create_task, jobs))
            for task in tasks:
                stack.callback(task.cancel)
            self._begun.set()
            while not self._over.is_set():
                for task in (await asyncio.wait(tasks, timeout=0.1))[0]:
                    task.result()

    async def _trade(self) -> None:
        await self.load.run()
        self._traded.set()


async def _stop(producer: AIOKafkaProducer) -> None:
    """It would wait for ever for a broker that is gone."""
    await asyncio.wait([asyncio.create_task(producer.stop())], timeout=5)
