"""The reconcile command."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from frtb_capital.errors import counted
from frtb_formats import export
from frtb_service.cli import comparing, options, tables
from frtb_service.cli.connection import connect
from frtb_service.cli.rows import echo_json
from frtb_service.cli.terminal import EXIT_NO, activity, align, echo_csv, echo_table, say, warn

if TYPE_CHECKING:
    from frtb_api import Reconciliation
    from frtb_api.end_of_day import Comparison, Repair

_BREAK_COLUMNS = ("kind", "portfolio", "item", "recomputed", "found")


@click.command()
@options.flag("--repair", is_flag=True, help="Rebuild what is derived from the stored trades.")
@options.flag(
    "--author", default="", metavar="NAME", help="For the journal.  [default: your user name]"
)
@comparing.against
@comparing.matching
@options.output
@options.server
@options.timeout
@options.optional_files
def reconcile(
    repair: bool,
    author: str,
    against: tuple[Path, ...],
    form: str,
    server: str,
    timeout: float,
    files: tuple[Path, ...],
    **flags: Any,
) -> None:
    """Check the live figures against a full recomputation, and against your own files.

    The stored trades are summed again, while trading goes on. Nets must agree exactly, and capital
    to the cent, at every node. A break exits 1.

    Example: frtb reconcile --against examples/book.csv
    """
    if repair and against:
        raise click.UsageError("--repair takes no files. To follow files, use `frtb sync`.")
    sent, found, repaired = comparing.files_against(against, files), None, None
    with connect(server, timeout) as client, activity("reconciling"):
        if repair:
            result = (repaired := client.repair(author=author)).after
        elif sent:
            found = client.compare(sent, author=author, **comparing.how_to_compare(**flags))
            result = found.reconciliation
        else:
            result = client.reconcile(author=author)
    if repaired:
        _show_repair(repaired, form)
    else:
        show_checks(result, found, form)
    if result.break_count or (found and found.counts):
        sys.exit(EXIT_NO)


def reconciliation_json(result: "Reconciliation") -> dict[str, Any]:
    names = "trades", "repriced", "not_repriced", "nets", "nodes", "break_count"
    counts = {name: getattr(result, name) for name in names}
    breaks = [each._asdict() for each in result.breaks]
    return {**export.coverage_json(result.coverage), **counts, "breaks": breaks}


def show_checks(result: "Reconciliation", found: "Comparison | None", form: str) -> None:
    if not found or form == "table":
        show_reconciliation(result, form)
    else:
        if form == "json":
            echo_json(reconciliation_json(result) | comparing.comparison_json(found))
        elif result.break_count:
            warn([f"the server also has {counted(result.break_count, 'break')} of its own"])
        _warn_of_doubts(result)
    if found:
        comparing.show_comparison(found, form)


def _show_repair(repaired: "Repair", form: str) -> None:
    if form == "json":
        before = {"before": reconciliation_json(repaired.before), "actions": repaired.actions}
        echo_json(reconciliation_json(repaired.after) | before)
        _warn_of_doubts(repaired.after)
        return
    if form == "csv":
        warn(f"repair: {action}" for action in repaired.actions)
    elif repaired.actions:
        show_reconciliation(repaired.before, form)
        for action in repaired.actions:
            say(f"Repair: {action}.")
    show_reconciliation(repaired.after, form)


def show_reconciliation(result: "Reconciliation", form: str) -> None:
    if form == "json":
        echo_json(reconciliation_json(result))
    elif form == "csv":
        rows = [each._replace(portfolio=export.as_text(each.portfolio)) for each in result.breaks]
        echo_csv(export.csv_text([_BREAK_COLUMNS, *rows]))
    else:
        if result.breaks:
            echo_table(align([_BREAK_COLUMNS, *result.breaks], [False, False, False, True, True]))
        found = counted(result.break_count, "break") if result.break_count else "no breaks"
        repriced = f" ({result.repriced:,} repriced)" if result.repriced else ""
        click.echo(
            f"Reconciled {counted(result.trades, 'trade')}{repriced}, "
            f"{counted(result.nets, 'net')} and {counted(result.nodes, 'node')}: {found}."
        )
        click.secho(tables.caption(result.coverage), dim=True)
    _warn_of_doubts(result)


def _warn_of_doubts(result: "Reconciliation") -> None:
    warn(f"the server is {doubt}" for doubt in result.coverage.doubts())
    if result.not_repriced:
        warn([f"the market moved meanwhile: {counted(result.not_repriced, 'trade')} not repriced"])
    if result.break_count > len(result.breaks):
        warn([f"only the first {len(result.breaks):,} breaks are listed"])
