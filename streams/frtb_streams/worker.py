"""The Faust application: it consumes the trade and the market topic, exactly once."""

import asyncio
import logging
from collections.abc import AsyncIterable
from contextlib import suppress

import faust

from frtb_state import Fenced, StateMismatch, Store, StoreUnavailable, Writer
from frtb_streams.bookings import Admission
from frtb_streams.faust_driver import Fetch, FetchTransport, Unparsed
from frtb_streams.intake import TradeIntake, take_quotes
from frtb_streams.kafka import KafkaLog, KafkaUnavailable

log = logging.getLogger(__name__)

_STOP_TIMEOUT_S = 10


class _App(faust.App):
    logger = logging.getLogger("faust")

    async def on_first_start(self) -> None:
        """Faust would make a folder for its tables. Ours are in Redis."""


class Worker:
    def __init__(self, kafka: KafkaLog, store: Store, admission: Admission, name: str) -> None:
        self.consuming = asyncio.Event()  # set once it has joined the group
        self._kafka = kafka
        self._store = store
        self._intake = TradeIntake(kafka, admission)
        self._warned: set[str] = set()
        self._failure: asyncio.Future[None] = asyncio.Future()
        # Named after the state: two states in one group would get half the trades each.
        self._group = f"{name}-{store.state_id}"

    async def run(self) -> None:
        """Until cancelled, or until an error that waiting cannot cure."""
        app = self._app()
        running = asyncio.create_task(self._run(app))
        try:
            await self._failure
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(app.stop(), _STOP_TIMEOUT_S)
            running.cancel()

    async def _run(self, app: faust.App) -> None:
        try:
            await app.start()
            await app.wait_until_stopped()
            raise app.crash_reason or RuntimeError("Faust has stopped")
        except Exception as error:
            self._fail(error)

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
        app.transport = FetchTransport(app, topics.hosts, self._claim)
        app.on_rebalance_complete.connect(self._on_joined)
        fetches = app.topic(topics.trades, topics.market, schema=Unparsed(), acks=False)
        app.agent(fetches, name="commit_fetches")(self._commit_fetches)
        return app

    async def _on_joined(self, *_: object, **__: object) -> None:
        self.consuming.set()

    async def _claim(self, topic: str, partition: int) -> Writer:
        store, topics = self._store, self._kafka.topics
        shards = [store.market] if topic == topics.market else store.partitions
        try:
            if partition >= len(shards):
                raise StateMismatch(
                    f"The topic {topic} has gained partitions, which moves trades between them. "
                    "Begin a new state with another --data or --name."
                )
            await store.verify()
            writer = await Writer.claim(shards[partition])
            start, end = await self._kafka.span(topic, partition)
            if not start <= writer.head.offset <= end:
                raise StateMismatch(
                    f"The state resumes {topic} partition {partition} at offset "
                    f"{writer.head.offset}, but the log runs from {start} to {end}. Was it trimmed "
                    "or recreated? Begin a new state on new topics, and publish the book again."
                )
        except StateMismatch as mismatch:
            self._fail(mismatch)
            raise
        return writer

    async def _commit_fetches(self, fetches: AsyncIterable[Fetch]) -> None:
        async for fetch in fetches:
            committed = False
            try:
                await self._commit(fetch)
                committed = True
            except Fenced as fenced:
                log.info("%s", fenced)
            except (StoreUnavailable, KafkaUnavailable) as error:
                log.warning("a batch will be read again: %s", error)
                await asyncio.sleep(1)
            except Exception as error:
                self._fail(error)  # Faust would restart the agent, and meet the same error
            finally:
                fetch.committed.set_result(committed)

    async def _commit(self, fetch: Fetch) -> None:
        if fetch.writer.shard is self._store.market:
            await take_quotes(fetch.writer, fetch.records, fetch.end)
            return
        await self._intake.take(fetch.writer, fetch.records, fetch.end)
        for warning in self._intake.warnings - self._warned:
            log.warning("%s", warning)
            self._warned.add(warning)
