"""The HTTP port for Prometheus and for probes. It asks no one who they are, and shows no desk."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import REGISTRY, CollectorRegistry, disable_created_metrics, generate_latest
from prometheus_client.core import CounterMetricFamily as Count
from prometheus_client.core import GaugeMetricFamily as Level
from prometheus_client.core import InfoMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from frtb_api.status import Status
from frtb_capital import FIRM, BadInput
from frtb_capital.limits import LimitState
from frtb_service.engine import Engine
from frtb_service.status import status_of

_CLOSE_S = 1.0


class Monitor:
    """It answers on the event loop, so an answer shows that the loop is turning."""

    def __init__(self) -> None:
        self.status: Callable[[], Status] | None = None  # until the state is open
        self._engine: Engine | None = None

    def show(self, engine: Engine) -> None:
        self._engine, self.status = engine, lambda: status_of(engine)

    @asynccontextmanager
    async def listening(self, address: str) -> AsyncIterator[str]:
        """Yields the address, with the port that was chosen if it was 0."""
        disable_created_metrics()  # type: ignore[no-untyped-call]
        app = web.Application()
        app.router.add_get("/metrics", self._metrics)
        app.router.add_get("/ready", self._ready)
        app.router.add_get("/live", self._live)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_CLOSE_S)
        await runner.setup()
        host, _, port = address.rpartition(":")
        try:
            try:
                await web.TCPSite(runner, host.strip("[]"), int(port)).start()
            except OSError:
                raise BadInput(
                    f"Cannot listen on {address}. Is another process there? Choose another with "
                    "--metrics."
                ) from None
            yield f"{host}:{runner.addresses[0][1]}"
        finally:
            await runner.cleanup()

    def collect(self) -> Iterator[Metric]:
        yield from REGISTRY.collect()
        status = self.status() if self.status else None
        yield Level("frtb_ready", "1 if /ready says so.", bool(status and status.ready))
        if status:
            yield from _of_status(status)
        if self._engine:
            yield from _of_engine(self._engine)

    async def _metrics(self, _: web.Request) -> web.Response:
        (registry := CollectorRegistry()).register(self)
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(registry), headers=headers)

    async def _ready(self, _: web.Request) -> web.Response:
        reasons = self.status().reasons if self.status else ("starting",)
        text = "\n".join(reasons or ["ready"]) + "\n"
        return web.Response(text=text, status=503 if reasons else 200)

    async def _live(self, _: web.Request) -> web.Response:
        return web.Response(text="live\n")


def _of_status(status: Status) -> Iterator[Metric]:
    coverage = status.coverage
    build = {"version": status.version, "rules": coverage.rules, "method": coverage.method}
    yield InfoMetricFamily("frtb", "The release and its settings.", build)
    yield Level("frtb_stale", "1 if Redis or Kafka cannot be followed.", bool(coverage.stale))
    yield Level("frtb_lag_seconds", "The wait of the oldest event left.", status.lag_seconds)
    behind = Level("frtb_lag_events", "Events that have waited a second.", labels=["partition"])
    letters = Level("frtb_dead_letters", "Refused events that are open.", labels=["partition"])
    for partition in status.partitions:
        behind.add_metric([partition.name], partition.behind)
        letters.add_metric([partition.name], partition.dead_letters)
    yield from (behind, letters)


def _of_engine(engine: Engine) -> Iterator[Metric]:
    book = engine.follower.book
    firm, uses = book.capital(FIRM), engine.limit_uses(engine.board.limits)
    breaches = sum(use.state is LimitState.BREACH for use in uses)
    yield Level("frtb_watchers", "Open watches.", engine.watches.count)
    yield Level("frtb_watched_scopes", "Those that differ.", len(engine.watches.feeds()))
    yield Level("frtb_nodes", "Nodes of the portfolio tree.", len(book.tree.nodes))
    yield Level("frtb_incomplete", "1 if the firm's figure lacks a trade.", not firm.complete)
    yield Level("frtb_open_breaches", "Limits that are in breach.", breaches)
    yield Count("frtb_recomputed_buckets", "Since the book was loaded.", book.tree.recomputed)
