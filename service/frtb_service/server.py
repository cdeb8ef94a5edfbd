"""Putting a server or a worker together from its settings."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frtb_capital import BadInput, Coverage, FrtbError
from frtb_capital.errors import counted
from frtb_capital.rules import fingerprint
from frtb_formats.close.archive import Archive
from frtb_formats.close.folder import CloseFolder
from frtb_pricing import DATE, Quote
from frtb_service.access.door import Door
from frtb_service.access.rpc import AccessService
from frtb_service.compiling import compile_formulas
from frtb_service.embedded.child import Child
from frtb_service.embedded.folder import locked_folder
from frtb_service.embedded.kafka import local_kafka
from frtb_service.embedded.valkey import embedded_valkey
from frtb_service.engine import Engine
from frtb_service.eod.auditor import Auditor
from frtb_service.eod.clerk import Clerk
from frtb_service.eod.history import record_history
from frtb_service.eod.office import Office
from frtb_service.eod.rebuild import rebuild
from frtb_service.eod.restore import open_restored
from frtb_service.eod.rpc import EndOfDayService
from frtb_service.lag import Lag
from frtb_service.listener import Service, listening
from frtb_service.pretrade import start_pretrade
from frtb_service.pretrade.keeper import Keeper
from frtb_service.rejects.rpc import RejectService
from frtb_service.report_rpc import ReportService
from frtb_service.rpc import CapitalService
from frtb_service.running import run_until_signalled
from frtb_service.settings import LOCAL_KAFKA, Settings
from frtb_service.status import WorkerStatus
from frtb_service.status_rpc import StatusService
from frtb_service.web.opening import Dashboard
from frtb_state import Deployment, Store
from frtb_state.errors import calls as redis_calls
from frtb_streams.bookings import Admission
from frtb_streams.continuity import Continuity
from frtb_streams.direct import DirectPublisher
from frtb_streams.kafka_security import OPEN, KafkaSecurity
from frtb_streams.publisher import Checked, Publisher

if TYPE_CHECKING:
    from frtb_service.monitor import Monitor
    from frtb_streams.kafka import KafkaLog
    from frtb_streams.worker import Worker

__all__ = "run_until_signalled", "running_server", "running_worker"

log = logging.getLogger(__name__)

_STOP_AGAIN_S = 12  # longer than a worker takes to leave its group


@dataclass
class Parts:
    """What has been started. It stops in reverse order, and a part that fails ends the whole."""

    stack: AsyncExitStack
    tasks: asyncio.TaskGroup
    addresses: dict[str, str] = field(default_factory=dict)

    def spawn(self, job: Coroutine[Any, Any, None]) -> None:
        self.stack.push_async_callback(_cancel, self.tasks.create_task(job))

    def adopt(self, name: str, child: Child) -> str:
        self.spawn(child.watch())
        self.addresses[name] = child.address
        return child.address


@asynccontextmanager
async def running_server(
    settings: Settings, valkey: Child | None = None
) -> AsyncIterator[dict[str, str]]:
    """Yields its addresses, once its figures cover every event that was confirmed before.

    `valkey` is its embedded one, if the caller has locked the data folder and started it.
    """
    door = Door(settings)
    door.require_safe("--listen", settings.listen)
    admission = Admission(settings.rules, settings.currency, settings.method, settings.max_nodes)
    async with _parts() as parts:
        web = parts.stack.enter_context(Dashboard(settings, door)) if settings.web else None
        monitor = await _start_monitor(parts, settings, door)
        store, kafka = await _connect(parts, settings, admission, valkey)
        continuity = await Continuity.begin(kafka, store) if kafka else None
        engine = Engine(store, admission.regime)
        engine.lag.most_s, engine.watches.most = settings.max_lag, settings.max_watchers
        engine.follower.has_log = kafka is not None
        await engine.follower.load()
        parts.spawn(engine.follower.run())
        publisher = kafka or DirectPublisher(store, admission, engine.applied)
        if isinstance(publisher, DirectPublisher):
            parts.spawn(publisher.run())
        await _move_date(settings.as_of, engine, publisher)
        engine.expect(backlog := await kafka.end() if kafka else engine.follower.applied)
        parts.spawn(engine.track_lag(continuity))
        office = await _start_office(parts, settings, engine, admission, publisher)
        pretrade = await start_pretrade(
            office.auditor, admission, parts.spawn, settings.waive_unpriced
        )
        services: list[Service] = [
            AccessService(),
            CapitalService(engine, admission, publisher, office.auditor),
            EndOfDayService(office),
            RejectService(engine, admission, publisher),
            ReportService(engine),
            StatusService(engine),
            pretrade,
        ]
        gates = _start_gates(parts, door, office, pretrade.keeper)
        front = await parts.stack.enter_async_context(AsyncExitStack())
        address = await front.enter_async_context(
            listening(settings.listen, engine, services, door, gates, settings.grace)
        )
        if monitor:
            monitor.show(engine)
        if settings.worker:
            if kafka:
                await _start_worker(parts, settings, store, kafka, admission)
                parts.stack.push_async_callback(front.aclose)  # calls in flight need the worker
            if behind := engine.coverage().behind:
                log.info("catching up with %s", counted(behind, "event"))
            await engine.cover(backlog)
        if (as_of := engine.coverage().as_of) != (settings.as_of or date.today()):
            log.warning("the as-of date is %s, as stored. To move it, publish a date event", as_of)
        parts.spawn(compile_formulas(engine.follower))
        if web:
            parts.addresses["web"] = web.url
            parts.spawn(web.run())
        yield {"grpc": address, **parts.addresses}


@asynccontextmanager
async def running_worker(settings: Settings) -> AsyncIterator[dict[str, str]]:
    admission = Admission(settings.rules, settings.currency, settings.method, settings.max_nodes)
    async with _parts() as parts:
        monitor = await _start_monitor(parts, settings, Door(settings))
        store, kafka = await _connect(parts, settings, admission)
        if kafka is None:
            raise ValueError("a worker needs Kafka")
        worker = await _start_worker(parts, settings, store, kafka, admission)
        if monitor:
            basis = Coverage(
                settings.rules.id, settings.currency, store.opening_date, method=settings.method
            )
            status = WorkerStatus(store, kafka, Lag(settings.max_lag), basis, lambda: worker.fault)
            monitor.status = status
            parts.spawn(status.run())
        yield parts.addresses


@asynccontextmanager
async def _parts() -> AsyncIterator[Parts]:
    try:
        async with asyncio.TaskGroup() as tasks, AsyncExitStack() as stack:
            yield Parts(stack, tasks)
    except* (FrtbError, BrokenPipeError) as errors:
        error: BaseException = errors
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from None


async def _start_monitor(parts: Parts, settings: Settings, door: Door) -> "Monitor | None":
    """First, so that a long start is not taken for a dead process."""
    if settings.metrics is None:
        return None
    door.require_safe("--metrics", settings.metrics, anonymous=True)
    from frtb_service.monitor import Monitor  # aiohttp is slow to import

    address = await parts.stack.enter_async_context(
        (monitor := Monitor()).listening(settings.metrics)
    )
    parts.addresses["metrics"] = address
    return monitor


async def _connect(
    parts: Parts, settings: Settings, admission: Admission, valkey: Child | None = None
) -> tuple[Store, "KafkaLog | None"]:
    enter = parts.stack.enter_async_context
    url, hosts = settings.redis, settings.kafka
    redis_calls.timeout_s = settings.redis_timeout
    security = _kafka_security(settings)
    if not valkey and (url is None or hosts == LOCAL_KAFKA):
        parts.stack.enter_context(locked_folder(settings.data))
    if hosts == LOCAL_KAFKA:
        hosts = parts.adopt("kafka", await enter(local_kafka(settings.data / "kafka")))
    if url is None:
        valkey = valkey or await enter(embedded_valkey(settings.data / "valkey"))
        await valkey.ready()
        url = parts.adopt("redis", valkey)

    kafka, source, partitions = None, "Publish calls (no Kafka)", 1
    if hosts:
        from frtb_streams.kafka import KafkaLog, open_topics  # aiokafka is slow to import

        topics = await open_topics(hosts, *settings.topic_names, settings.partitions, security)
        kafka = await enter(KafkaLog.connect(topics))
        source = f"{topics.trades} and {topics.market} on Kafka cluster {topics.cluster_id}"
        partitions = topics.partitions
        parts.addresses["topics"] = f"{topics.trades},{topics.market}"

    made_with = fingerprint(settings.rules), settings.currency, settings.method
    deployment = Deployment(source, partitions, *made_with, admission.fit.rules_name)
    if settings.rebuild:
        await rebuild(url, settings.name, deployment, admission, settings.skip_crif)
    if settings.restore:
        close = CloseFolder(settings.restore)
        store = await open_restored(url, settings.name, deployment, close, kafka)
    else:
        store = await Store.open(url, settings.name, deployment, settings.as_of or date.today())
    parts.stack.push_async_callback(store.close)
    return store, kafka


def _kafka_security(settings: Settings) -> KafkaSecurity:
    security = KafkaSecurity.of(
        settings.kafka_tls,
        settings.kafka_ca,
        settings.kafka_cert,
        settings.kafka_key,
        settings.kafka_sasl,
        settings.kafka_user,
        settings.kafka_password_file,
    )
    if security != OPEN and settings.kafka in (None, LOCAL_KAFKA):
        raise BadInput("The flags for Kafka's TLS and SASL need your own brokers in --kafka.")
    return security


async def _start_office(
    parts: Parts, settings: Settings, engine: Engine, admission: Admission, publisher: Publisher
) -> Office:
    archive = Archive(Path.cwd() / (settings.closes or settings.data / "closes"))
    await asyncio.to_thread(archive.tidy)
    if settings.restore:
        await asyncio.to_thread(archive.keep, CloseFolder(settings.restore))
    auditor = Auditor(engine, clerk := Clerk())
    parts.stack.push_async_callback(clerk.stop)
    parts.spawn(record_history(engine, auditor.daybook, settings.history_every))
    if settings.reconcile_every:
        parts.spawn(auditor.reconcile_every(settings.reconcile_every))
    return Office(auditor, archive, admission, publisher)


def _start_gates(parts: Parts, door: Door, office: Office, keeper: Keeper) -> list[Any]:
    """None where callers are not checked, so that no call pays for one."""
    if door.callers is None:
        return []
    from frtb_service.access.gate import Gate  # its libraries are slow to import

    parts.spawn(door.callers.follow_file())
    return [Gate(door.callers, office, keeper)]


async def _move_date(as_of: date | None, engine: Engine, publisher: Publisher) -> None:
    """Only a new --as-of moves it: a restart with the same flags must not undo a day's roll."""
    store = engine.follower.store
    if as_of and as_of != await store.as_of_flag():
        if as_of != engine.coverage().as_of:
            await publisher.publish(Checked([], [Quote(DATE, "", "", as_of.isoformat())], ()))
        await store.set_as_of_flag(as_of)


async def _start_worker(
    parts: Parts, settings: Settings, store: Store, kafka: "KafkaLog", admission: Admission
) -> "Worker":
    from frtb_streams.worker import Worker  # Faust is slow to import

    crif_for = settings.crif_for or (admission.fit.made_for if settings.has_own_topic else "")
    worker = Worker(kafka, store, admission, settings.name, crif_for, settings.session_timeout)
    parts.spawn(worker.run())
    await worker.consuming.wait()
    return worker


async def _cancel(task: asyncio.Task[None]) -> None:
    if not task.cancelling():
        task.cancel()
    while not (await asyncio.wait([task], timeout=_STOP_AGAIN_S))[0]:
        task.cancel()  # a library may have swallowed the first
