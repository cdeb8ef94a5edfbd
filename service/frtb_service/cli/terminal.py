"""Writing to a terminal, or plainly to a pipe."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

import click

_PLAIN_PROGRESS_EVERY_S = 3.0


def printable(text: str, lines: bool = False) -> str:
    """Users' names stay text: an escape code is shown, not obeyed."""
    if text.isprintable():
        return text
    kept = "\n" if lines else ""
    return "".join(c if c.isprintable() or c in kept else repr(c)[1:-1] for c in text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {printable(warning, lines=True)}", err=True)


def align(rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> list[str]:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in rows
    ]


@contextmanager
def progress(task: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with how much is done. Without a total it shows a spinner."""
    if not sys.stderr.isatty():
        yield _plain_progress(task, total)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    count = (BarColumn(), "{task.completed:,}/{task.total:,}") if total else ()
    columns: list[Any] = [SpinnerColumn(), task, *count, TimeElapsedColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task(task, total=total)
        yield lambda done: bar.update(row, completed=done)


def _plain_progress(task: str, total: int | None) -> Callable[[int], None]:
    shown_at = monotonic()

    def show(done: int) -> None:
        nonlocal shown_at
        if monotonic() - shown_at > _PLAIN_PROGRESS_EVERY_S:
            shown_at = monotonic()
            click.echo(f"{task}: {done:,} of {total or 0:,}", err=True)

    return show
