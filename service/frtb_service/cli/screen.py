"""Pushed figures: a table that redraws in a terminal, and one line a change in a pipe."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import chain

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from frtb_capital import Figures, NodeCapital
from frtb_capital.portfolio import levels_of
from frtb_formats import export
from frtb_service.cli import tables
from frtb_service.cli.terminal import echo_csv

_LINES_AROUND_TABLE = 5

Show = Callable[[Figures, str], None]  # the nodes that changed, and a note on why


@contextmanager
def screen(form: str) -> Iterator[Show]:
    if form == "table" and sys.stdout.isatty():
        with Live(auto_refresh=False) as live:
            yield _Board(live).show
    else:
        yield _Lines(form).show


class _Lines:
    def __init__(self, form: str) -> None:
        self._form = form
        self._header = [export.NODE_COLUMNS]

    def show(self, figures: Figures, note: str) -> None:
        if self._form == "json":
            click.echo(json.dumps(export.figures_json(figures)))
        elif self._form == "csv":
            echo_csv(export.csv_text(chain(self._header, export.node_rows(figures))))
            self._header = []
        else:
            lines = tables.plain_lines(figures, _now())
            click.echo("\n".join([note, *lines] if note else lines))


class _Board:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._nodes: dict[str, NodeCapital] = {}

    def show(self, figures: Figures, note: str) -> None:
        changes = {
            path: node.total - (self._nodes[path].total if path in self._nodes else 0.0)
            for path, node in figures.nodes.items()
            if self._nodes
        }
        self._nodes |= figures.nodes
        console = self._live.console
        fitting = Figures(figures.coverage, self._fitting(console))
        header, *rows = tables.tree(fitting, console.width, changes)
        text = Text.assemble((header + "\n", "bold"), *(row + "\n" for row in rows))
        text.highlight_regex(r"(?<=\s)\+[\d,]+\.\d\d", "red")
        text.highlight_regex(r"(?<=\s)-[\d,]+\.\d\d", "green")
        text.highlight_regex(r"(incomplete:|stale:|behind by|repricing).*", "bold yellow")
        text.append(f"{_now()}  {tables.caption(figures.coverage)}", style="dim")
        if len(fitting.nodes) < len(self._nodes):
            text.append("\nDeeper levels do not fit. Watch a portfolio to see them.", style="dim")
        if note:
            text.append(f"\n{note}")
        self._live.update(text, refresh=True)

    def _fitting(self, console: Console) -> dict[str, NodeCapital]:
        """As many whole levels as the window has lines for."""
        depths = {path: len(levels_of(path)) for path in self._nodes}
        ranked = sorted(depths.values())
        room = max(1, console.height - _LINES_AROUND_TABLE)
        too_deep = ranked[room] if len(ranked) > room else ranked[-1] + 1
        return {path: node for path, node in self._nodes.items() if depths[path] < too_deep}


def _now() -> str:
    return f"{datetime.now():%H:%M:%S.%f}"[:-3]
