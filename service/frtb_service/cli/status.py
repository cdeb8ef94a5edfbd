"""`frtb status`."""

import json
import sys
from typing import TYPE_CHECKING, Any

import click

from frtb_service.cli import options
from frtb_service.cli.connection import connect
from frtb_service.cli.terminal import EXIT_NO, align, echo_table, say

if TYPE_CHECKING:
    from frtb_api.status import Status


@click.command()
@options.flag("--format", "form", type=click.Choice(["table", "json"]), default="table")
@options.server
@options.timeout
def status(form: str, server: str, timeout: float) -> None:
    """Say whether the server is ready, and how far it has come. Exit 1 if it is not ready.

    Example: frtb status --format json
    """
    with connect(server, timeout) as client:
        found = client.status()
    if form == "json":
        click.echo(json.dumps(_fields(found)))
    else:
        _show(found)
    if not found.ready:
        sys.exit(EXIT_NO)


def _show(found: "Status") -> None:
    coverage = found.coverage
    say("ready" if found.ready else f"not ready: {' '.join(found.reasons)}")
    facts = [
        ["figures", "; ".join(coverage.doubts()) or "current"],
        ["lag", f"{found.lag_seconds:.0f} s" if found.lag_seconds else "under 1 s"],
        ["basis", f"{coverage.rules}, {coverage.method}, {coverage.currency}, {coverage.as_of}"],
        ["watchers", f"{found.watchers:,}"],
        ["release", f"{found.version}, up since {found.started_at:%Y-%m-%d %H:%M:%S} UTC"],
    ]
    click.echo("\n".join(["", *align(facts, [False, False]), ""]))
    rows = [[name, *(f"{count:,}" for count in counts)] for name, *counts in found.partitions]
    header = ["partition", "offset", "behind", "dead letters"]
    echo_table(align([header, *rows], [False, True, True, True]))


def _fields(found: "Status") -> dict[str, Any]:
    coverage = found.coverage
    return {
        "ready": found.ready,
        "reasons": found.reasons,
        "stale": coverage.stale,
        "behind": coverage.behind,
        "lag_seconds": round(found.lag_seconds, 3),
        "repricing": coverage.repricing,
        "dead_letters": coverage.dead_letters,
        "rules": coverage.rules,
        "method": coverage.method,
        "currency": coverage.currency,
        "as_of": coverage.as_of.isoformat(),
        "watchers": found.watchers,
        "version": found.version,
        "started_at": found.started_at.isoformat(timespec="seconds"),
        "partitions": [partition._asdict() for partition in found.partitions],
    }
