"""Printing results in the format that was asked for."""

import json
import shutil
import sys

import click

from frtb_capital import FIRM, Figures
from frtb_formats import export
from frtb_service.cli import tables
from frtb_service.cli.terminal import echo_csv, echo_table, warn


def show_figures(figures: Figures, form: str, breakdown: bool = False) -> None:
    if form == "json":
        click.echo(json.dumps(export.figures_json(figures)))
    elif form == "csv":
        rows = export.bucket_rows(figures) if breakdown else export.node_rows(figures)
        header = export.BUCKET_COLUMNS if breakdown else export.node_columns(figures)
        echo_csv(export.csv_text([header, *rows]))
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        echo_table(tables.tree(figures, width))
        for node in figures.nodes.values() if breakdown else ():
            click.echo()
            echo_table(tables.breakdown(node, tables.has_scenarios(figures)))
        click.secho(tables.caption(figures.coverage), dim=True)
    warn_of_doubts(figures)


def warn_of_doubts(figures: Figures) -> None:
    top = FIRM if FIRM in figures.nodes else min(figures.nodes, key=len, default=None)
    if top is None:  # the caller may see none
        warn(f"the figures are {doubt}" for doubt in figures.coverage.doubts())
    elif (status := figures.status(top)) != "ok":
        warn([f"the capital of {top} is {status}"])
    if refused := figures.coverage.dead_letters:
        warn([f"events refused so far: {refused:,}. See `frtb rejects`."])
