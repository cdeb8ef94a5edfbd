"""Commands that run a server or a worker."""

import asyncio
import gc
import logging
import sys
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any

import click

from frtb_capital import BadInput
from frtb_service.cli import options, redis_options
from frtb_service.cli.kafka_flags import kafka_flags
from frtb_service.cli.logs import log_as
from frtb_service.settings import LOCAL_KAFKA, Settings

EXIT_FAILED = 1

_monitoring = options.together(
    options.flag("--metrics", metavar="HOST:PORT", help="Serve /metrics, /ready and /live there."),
    options.flag("--max-lag", default=5.0, metavar="SECONDS", help="Past it, it is not ready."),
    options.flag(
        "--log-format",
        type=click.Choice(["text", "json"]),
        default="text",
        read=log_as,
        is_eager=True,
        help="Of standard error.",
    ),
)


@click.command()
@options.flag("--kafka", type=click.Choice([LOCAL_KAFKA]), help="Play it through Apache Kafka.")
@options.flag("--web", is_flag=True, help="Play on for the dashboard, until Ctrl-C.")
def demo(kafka: str | None, web: bool) -> None:
    """Play a short trading day in a live table, reconcile, and end.

    Example: frtb demo --web
    """
    from frtb_service.cli.demo import play_day
    from frtb_service.running import run_until_signalled

    if web:
        from frtb_service.cli.demo_web import play_for_browser

        run_until_signalled(lambda: play_for_browser(kafka))
    elif not run_until_signalled(lambda: play_day(kafka)):
        sys.exit(EXIT_FAILED)


@click.command()
@options.flag("--data", type=Path, default="frtb-data", metavar="DIR", help="For embedded parts.")
@options.flag("--kafka", metavar="HOSTS|local", help="Take events from Kafka. local starts one.")
@options.flag("--redis", metavar="URL", help="Keep the state there, not in an embedded Valkey.")
@redis_options.flags
@options.flag("--listen", default="127.0.0.1:50051", metavar="HOST:PORT", help="Port 0 picks one.")
@options.flag("--web-listen", metavar="HOST:PORT", help="The dashboard.  [default: 127.0.0.1:8050]")
@options.flag("--web-host", metavar="NAME", multiple=True, help="A name that browsers know it by.")
@options.flag("--no-web", is_flag=True, help="Serve no dashboard.")
@options.flag("--no-worker", is_flag=True, help="Leave the topics to `frtb worker`.")
@options.flag("--waive-unpriced", is_flag=True, help="Let checks pass while trades are unpriced.")
@options.flag("--closes", type=Path, metavar="DIR", help="Keep them there.  [default: DATA/closes]")
@options.flag("--restore", type=Path, metavar="DIR", help="Begin the state from this close.")
@options.flag("--rebuild", is_flag=True, help="Carry the state over to these rules and settings.")
@options.flag("--skip-crif", is_flag=True, help="In a rebuild, drop sensitivities that do not fit.")
@options.flag("--reconcile-every", type=float, metavar="SECONDS", help="Reconcile on a schedule.")
@options.flag("--history-every", default=30.0, metavar="SECONDS", help="Between intraday points.")
@options.flag("--max-watchers", default=10_000, metavar="N", help="More are refused.")
@options.flag("--grace", default=5.0, metavar="SECONDS", help="For calls in flight, on SIGTERM.")
@kafka_flags
@_monitoring
@options.door
@options.method
@options.deployment
def serve(no_worker: bool, no_web: bool, **flags: Any) -> None:
    """Run the server. It prints a line that starts with "ready".

    Example: frtb serve --kafka broker:9092 --redis redis://cache:6379
    """
    from frtb_service.running import quickly_running_server

    if no_worker and not flags["kafka"]:
        raise BadInput("--no-worker needs --kafka: without Kafka there are no workers.")
    if flags["rebuild"] and flags["restore"]:
        raise BadInput("Restore first. Then start again, with --rebuild in place of --restore.")
    if flags["skip_crif"] and not flags["rebuild"]:
        raise BadInput("--skip-crif needs --rebuild.")
    flags["redis"] = redis_options.take_url(flags)
    settings = Settings.from_flags(worker=not no_worker, web=not no_web, **flags)
    _run(quickly_running_server, settings, young_objects=4_000)


@click.command()
@options.flag("--kafka", metavar="HOSTS", required=True, help="The server's brokers.")
@options.flag("--redis", metavar="URL", required=True, help="The server's Redis.")
@redis_options.flags
@kafka_flags
@_monitoring
@options.allow_anonymous
@options.method
@options.deployment
def worker(**flags: Any) -> None:
    """Run a stream worker alone. Workers share the partitions.

    Example: frtb worker --kafka broker:9092 --redis redis://cache:6379
    """
    from frtb_service.server import running_worker

    if flags["kafka"] == LOCAL_KAFKA:
        raise BadInput(
            "A worker joins the server's Kafka. Give the kafka= address of its ready line."
        )
    flags["redis"] = redis_options.take_url(flags)
    _run(running_worker, Settings.from_flags(**flags), young_objects=150_000)


def _run(
    running: Callable[[Settings], AbstractAsyncContextManager[dict[str, str]]],
    settings: Settings,
    young_objects: int,
) -> None:
    """A server collects garbage a millisecond at a time. A worker waits until its batches end."""
    from frtb_service.running import run_until_signalled

    async def job() -> None:
        async with running(settings) as addresses:
            gc.freeze()  # so that what was loaded at the start is never walked
            gc.set_threshold(young_objects, 2, 350)
            click.echo(" ".join(["ready", *(f"{k}={v}" for k, v in addresses.items())]))
            try:
                await asyncio.Future()
            finally:
                logging.getLogger(__name__).info("stopping")

    gc.set_threshold(3_000_000)  # a start makes many objects, and hardly any garbage
    run_until_signalled(job)
