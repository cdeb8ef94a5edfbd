"""Printing results in the format that was asked for."""

import json
import shutil
import sys
from typing import TYPE_CHECKING

import click

from frtb_capital import FIRM, Figures
from frtb_capital.errors import counted
from frtb_formats import export
from frtb_service.cli import tables
from frtb_service.cli.terminal import align, echo_csv, warn

if TYPE_CHECKING:
    from frtb_api import Reconciliation

_BREAK_COLUMNS = ("kind", "portfolio", "item", "recomputed", "found")


def show_figures(figures: Figures, form: str, breakdown: bool = False) -> None:
    if form == "json":
        click.echo(json.dumps(export.figures_json(figures)))
    elif form == "csv":
        rows = export.bucket_rows(figures) if breakdown else export.node_rows(figures)
        header = export.BUCKET_COLUMNS if breakdown else export.NODE_COLUMNS
        echo_csv(export.csv_text([header, *rows]))
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        _show_table(tables.tree(figures, width))
        for node in figures.nodes.values() if breakdown else ():
            click.echo()
            _show_table(tables.breakdown(node))
        click.secho(tables.caption(figures.coverage), dim=True)
    warn_of_doubts(figures)


def warn_of_doubts(figures: Figures) -> None:
    top = FIRM if FIRM in figures.nodes else min(figures.nodes, key=len)
    if (status := figures.status(top)) != "ok":
        warn([f"the capital of {top} is {status}"])
    if refused := figures.coverage.dead_letters:
        warn([f"events refused so far: {refused:,}. The worker's log has each reason."])


def show_reconciliation(result: "Reconciliation", form: str) -> None:
    if form == "json":
        names = "trades", "repriced", "not_repriced", "nets", "nodes", "break_count"
        counts = {name: getattr(result, name) for name in names}
        breaks = [each._asdict() for each in result.breaks]
        click.echo(
            json.dumps({**export.coverage_json(result.coverage), **counts, "breaks": breaks})
        )
    elif form == "csv":
        rows = [each._replace(portfolio=export.as_text(each.portfolio)) for each in result.breaks]
        echo_csv(export.csv_text([_BREAK_COLUMNS, *rows]))
    else:
        if result.breaks:
            _show_table(align([_BREAK_COLUMNS, *result.breaks], [False, False, False, True, True]))
        found = counted(result.break_count, "break") if result.break_count else "no breaks"
        repriced = f" ({result.repriced:,} repriced)" if result.repriced else ""
        click.echo(
            f"Reconciled {counted(result.trades, 'trade')}{repriced}, "
            f"{counted(result.nets, 'net')} and {counted(result.nodes, 'node')}: {found}."
        )
        click.secho(tables.caption(result.coverage), dim=True)
    warn(f"the server is {doubt}" for doubt in result.coverage.doubts())
    if result.not_repriced:
        warn([f"the market moved meanwhile: {counted(result.not_repriced, 'trade')} not repriced"])
    if result.break_count > len(result.breaks):
        warn([f"only the first {len(result.breaks):,} breaks are listed"])


def _show_table(lines: list[str]) -> None:
    click.secho(lines[0], bold=True)
    click.echo("\n".join(lines[1:]))
