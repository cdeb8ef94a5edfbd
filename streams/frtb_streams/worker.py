"""The Faust application: it consumes the trade and the market topic, exactly once."""

import asyncio
import logging
from collections.abc import AsyncIterable, Awaitable, Iterator
from contextlib import contextmanager, suppress
from typing import cast

import faust

from frtb_capital import Position
from frtb_state import Fenced, StateMismatch, Store, StoreUnavailable
from frtb_streams.bookings import Admission
from frtb_streams.continuity import Continuity, LogBroken
from frtb_streams.faust_driver import Fetch, FetchConsumer, FetchTransport, Unparsed
from frtb_streams.intake import Intake
from frtb_streams.kafka import KafkaLog, KafkaUnavailable
from frtb_streams.kafka_errors import kafka_errors
from frtb_streams.market_partition import MarketPartition
from frtb_streams.market_view import MarketView
from frtb_streams.partition import Partition
from frtb_streams.trade_partition import TradePartition

log = logging.getLogger(__name__)

SESSION_TIMEOUT_S = 6.0  # the least that brokers allow by default

_STOP_TIMEOUT_S = 10
_WATCH_EVERY_S = 1.0


class _App(faust.App):
    logger = logging.getLogger("faust")

    class BootStrategy(faust.app.BootStrategy):
        enable_kafka_producer = False  # we forward through our own

    async def on_first_start(self) -> None:
        """Faust would make a folder for its tables. Ours are in Redis."""


class Worker:
    def __init__(
        self,
        kafka: KafkaLog,
        store: Store,
        admission: Admission,
        name: str,
        crif_for: str = "",
        session_timeout: float = SESSION_TIMEOUT_S,
    ) -> None:
        self.consuming = asyncio.Event()  # set once it has joined the group
        self.fault = ""  # why it makes no progress, and the cure
        self._kafka = kafka
        self._session_timeout = session_timeout
        self._continuity: Continuity
        self._store = store
        self._admission = admission
        self._intake = Intake(kafka, admission, crif_for)
        self._view = MarketView(store, admission.currency)
        self._tasks: set[asyncio.Task[None]] = set()
        self._warned: set[str] = set()
        self._failure: asyncio.Future[None] = asyncio.Future()
        # Named after the state: two states in one group would get half the trades each.
        self._group = f"{name}-{store.state_id}"

    async def run(self) -> None:
        """Until cancelled, or until an error that waiting cannot cure."""
        self._continuity = await Continuity.begin(self._kafka, self._store)
        app = self._app()
        self._spawn(self._run(app))
        self._spawn(self._watch(cast(FetchConsumer, app.consumer)))  # the start waits to join
        self._spawn(self._view.follow())
        try:
            await self._failure
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(app.stop(), _STOP_TIMEOUT_S)
            for task in self._tasks:
                task.cancel()

    async def _run(self, app: faust.App) -> None:
        with kafka_errors():  # the brokers may have gone since the topics were opened
            await app.start()
            await app.wait_until_stopped()
            raise app.crash_reason or RuntimeError("Faust has stopped")

    async def _watch(self, consumer: FetchConsumer) -> None:
        while True:
            await asyncio.sleep(_WATCH_EVERY_S)
            try:
                await self._require_group(consumer)
                if consumer.paused:
                    await self._continuity.end_after(Position())  # which may tell why
                await self._continuity.verify(within_s=_WATCH_EVERY_S)
                self.fault = consumer.paused
            except (LogBroken, KafkaUnavailable, StoreUnavailable) as error:
                if str(error) not in (self.fault, consumer.paused):
                    log.warning("input is paused: %s", error)
                self.fault = str(error)

    async def _require_group(self, consumer: FetchConsumer) -> None:
        try:
            await consumer.check()
        except KafkaUnavailable as error:
            if not self.consuming.is_set():  # a wrong setting or a missing right
                self._fail(error)
            raise

    def _spawn(self, job: Awaitable[None]) -> None:
        async def guarded() -> None:
            try:
                await job
            except Exception as error:
                self._fail(error)

        self._tasks.add(task := asyncio.create_task(guarded()))
        task.add_done_callback(self._tasks.discard)

    def _fail(self, error: BaseException) -> None:
        if not self._failure.done():
            self._failure.set_exception(error)

    def _app(self) -> faust.App:
        topics = self._kafka.topics
        app = _App(
            self._group,
            broker=[f"kafka://{host}" for host in topics.hosts.split(",")],
            loop=asyncio.get_running_loop(),
            web_enabled=False,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_recovery_delay=0,
        )
        app.transport = FetchTransport(app, topics, self._claim, self._session_timeout)
        app.on_rebalance_complete.connect(self._on_joined)
        fetches = app.topic(topics.trades, topics.market, schema=Unparsed(), acks=False)
        app.agent(fetches, name="commit_fetches")(self._commit_fetches)
        return app

    async def _on_joined(self, *_: object, **__: object) -> None:
        self.consuming.set()

    async def _claim(self, topic: str, number: int) -> Partition:
        await self._continuity.verify()
        if number >= (1 if topic == self._kafka.topics.market else len(self._store.partitions)):
            raise LogBroken(f"The topic {topic} has been repartitioned.")
        try:
            partition = await self._claim_in_redis(topic, number)
        except StateMismatch as mismatch:
            self._fail(mismatch)
            raise
        self._spawn(partition.watch())
        if isinstance(partition, TradePartition):
            self._spawn(self._keep_priced(partition))
        return partition

    async def _claim_in_redis(self, topic: str, number: int) -> Partition:
        store = self._store
        if topic == self._kafka.topics.market:
            return await MarketPartition.claim(store, self._admission.currency)
        await store.verify()
        return await TradePartition.claim(
            store.partitions[number], self._view, self._admission.regime, self._admission.nodes_max
        )

    async def _keep_priced(self, partition: TradePartition) -> None:
        with self._released_on_error(partition):
            await partition.keep_priced()

    async def _commit_fetches(self, messages: AsyncIterable[list[Fetch]]) -> None:
        async for fetches in messages:
            for fetch in fetches:
                self._spawn(self._handle(fetch))  # no two are of one partition

    async def _handle(self, fetch: Fetch) -> None:
        try:
            with self._released_on_error(fetch.partition):
                await self._commit(fetch)
        finally:
            fetch.handled.set_result(None)

    async def _commit(self, fetch: Fetch) -> None:
        await self._continuity.verify()  # a fetch finds its topic by name
        if isinstance(fetch.partition, MarketPartition):
            await self._intake.take_quotes(fetch.partition, fetch.records, fetch.end)
        elif isinstance(fetch.partition, TradePartition):
            await self._intake.take_trades(fetch.partition, fetch.records, fetch.end)
        for warning in self._intake.warnings - self._warned:
            log.warning("%s", warning)
            self._warned.add(warning)

    @contextmanager
    def _released_on_error(self, partition: Partition) -> Iterator[None]:
        """The partition is then claimed again, and resumes from what Redis holds."""
        try:
            yield
        except BaseException as error:
            partition.released.set()
            if isinstance(error, StoreUnavailable | KafkaUnavailable | LogBroken):
                log.warning("%s will resume: %s", partition.writer.shard.name, error)
            elif isinstance(error, Fenced):
                log.info("%s Nothing was written", error)
            elif not isinstance(error, Exception):
                raise
            else:
                self._fail(error)  # another try would meet the same error
