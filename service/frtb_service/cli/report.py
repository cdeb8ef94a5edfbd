"""Regulatory reports."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from frtb_capital import FIRM, BadInput, RuleSet
from frtb_formats.reports import LAYOUTS, Filer, Report, Sheet
from frtb_formats.reports.report import parse_lei
from frtb_formats.reports.saving import save_whole
from frtb_formats.reports.text import report_json, sheet_csv
from frtb_service.cli import options
from frtb_service.cli.connection import connect
from frtb_service.cli.files import _date_for, read_files
from frtb_service.cli.report_table import show_sheet
from frtb_service.cli.show import warn_of_doubts
from frtb_service.cli.terminal import activity, echo_csv, printable, warn

_CLOSE = re.compile(r"last|\d{4}-\d\d-\d\d(-v\d+)?|[0-9a-f]{12,64}")
_ONLY_FOR_FILES = ("rules", "currency", "as_of", "method", "skip_bad")


def _read_output(text: str) -> Path:
    path = Path(text)
    is_folder = text.endswith("/") or path.is_dir() or not path.suffix[1:].isalpha()
    if not (is_folder or path.suffix.lower() in (".xlsx", ".csv")):
        raise click.BadParameter(f"{text!r} is not a .xlsx file, a .csv file or a folder.")
    return path


@click.command()
@options.flag(
    "--portfolio", default=FIRM, metavar="PATH", read=options.read_portfolio, help="To report on."
)
@options.depth
@options.flag(
    "--sheet",
    type=click.Choice(list(LAYOUTS)),
    help="[default: all in a workbook, a folder or JSON, and else c91]",
)
@options.flag(
    "--output",
    "-o",
    metavar="FILE|DIR",
    read=_read_output,
    help="A .xlsx file, a .csv file, or a folder for both kinds.  [default: stdout]",
)
@options.output
@options.flag("--institution", metavar="NAME", help="To state on the report.")
@options.flag("--lei", metavar="CODE", read=parse_lei, help="Its legal entity identifier.")
@options.flag("--consolidation", type=click.Choice(["individual", "consolidated"]))
@options.flag("--accounting", metavar="STANDARD", help="Such as IFRS.")
@options.server
@options.timeout
@options.method
@options.optional_files
def report(
    portfolio: str,
    depth: int | None,
    sheet: str | None,
    output: Path | None,
    form: str,
    server: str,
    timeout: float,
    **given: Any,
) -> None:
    """Write COREP C 91.00, Pillar 3 MR1, and capital by desk and bucket.

    The figures are those of the files, or of a close (its folder, its name or "last"), or else
    those of the server.

    Example: frtb report examples/book.csv --portfolio London --output london.xlsx
    """
    filer = Filer(*(printable(given.pop(name) or "") for name in Filer._fields))
    inputs = given["files"] = _with_close_found(given["files"], server, timeout)
    if inputs:
        made = _from_files(portfolio, depth, **given)
    else:
        made = _from_server(portfolio, depth, server, timeout)
    made = replace(made, filer=filer)
    sheets = {name: LAYOUTS[name](made) for name in ([sheet] if sheet else LAYOUTS)}
    first = next(iter(sheets.values()))
    if output:
        _save(made, sheets, output, inputs)
    elif form == "json":
        click.echo(report_json(made, sheets))
    elif form == "csv":
        echo_csv(sheet_csv(made, first))
    else:
        show_sheet(made, first)
    warn_of_doubts(made.figures)
    warn(made.reservations)
    if not made.node.trades:
        warn([f"{portfolio} holds no trades"])


def _with_close_found(files: tuple[Path, ...], server: str, timeout: float) -> tuple[Path, ...]:
    """A close may be named as in the other commands. The server then says where it is."""
    if len(files) != 1 or files[0].exists() or not _CLOSE.fullmatch(name := str(files[0])):
        return files
    from frtb_formats.close.folder import CloseFolder, is_close

    with connect(server, timeout) as client:
        close = client.closed_capital(name, depth=0).close
    if is_close(folder := Path(close.folder)) and CloseFolder(folder).manifest.hash == close.hash:
        return (folder,)
    raise BadInput(f"{close.name} is in {folder} on the server's machine. Name a copy of it here.")


def _from_files(
    portfolio: str,
    depth: int | None,
    rules: RuleSet,
    currency: str,
    as_of: date | None,
    method: str,
    **reading: Any,
) -> Report:
    from frtb_formats.reports.sources import report_of_book

    book = read_files(rules, currency, method, (), **reading)
    names = [printable(path.name) for path in reading["files"]]
    with activity("computing"):
        as_of = _date_for(book, as_of)
        return report_of_book(book, as_of, portfolio, depth, names, reading["skip_bad"])


def _from_server(portfolio: str, depth: int | None, server: str, timeout: float) -> Report:

    for name in _ONLY_FOR_FILES:
        if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            flag = "--" + name.replace("_", "-")
            raise BadInput(f"{flag} cannot change the server's figures. Give files, or drop it.")
    with connect(server, timeout) as client, activity("computing"):
        figures, unweighted = client.report_figures(portfolio, depth=depth)
    return Report.live(portfolio, figures, unweighted)


def _save(made: Report, sheets: Mapping[str, Sheet], output: Path, inputs: Sequence[Path]) -> None:
    from frtb_formats.reports.xlsx import workbook

    with activity("writing"):
        match "" if output.is_dir() else output.suffix.lower():
            case ".xlsx":
                files = {output: workbook(made, sheets.values())}
            case ".csv":
                files = {output: sheet_csv(made, next(iter(sheets.values()))).encode()}
            case _:
                files = {output / "report.xlsx": workbook(made, sheets.values())}
                for name, sheet in sheets.items():
                    files[output / f"{name}.csv"] = sheet_csv(made, sheet).encode()
        for path in files:
            if any(path.resolve().is_relative_to(each.resolve()) for each in inputs):
                raise BadInput(f"{path} would change what is being read. Choose another --output.")
        save_whole(files)
    total = f"{made.node.total:,.2f} {made.figures.coverage.currency}"
    if made.adjustments:
        total += f", and {made.adjusted_total(made.portfolio):,.2f} with manual adjustments"
    doubt = f" ({made.warning})" if made.warning else ""
    written = ", ".join(map(str, files))
    click.echo(printable(f"Wrote {written}. The capital of {made.portfolio} is {total}{doubt}."))
