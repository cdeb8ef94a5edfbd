"""The files of `frtb report`, for the live figures or for a close."""

import asyncio
from pathlib import Path

from pydantic import BaseModel

from frtb_api import AsyncClient
from frtb_capital import FIRM, BadInput, built_in_rules
from frtb_capital.portfolio import parse_portfolio
from frtb_formats.book import read_book
from frtb_formats.reports import LAYOUTS, Report
from frtb_formats.reports.sources import report_of_book
from frtb_formats.reports.text import sheet_csv
from frtb_formats.reports.xlsx import workbook


class Wanted(BaseModel):
    portfolio: str = FIRM
    close: str = ""  # blank for the live figures
    sheet: str = ""  # as CSV; blank for a workbook of them all


async def report_file(wanted: Wanted, client: AsyncClient) -> bytes:
    if wanted.sheet not in ("", *LAYOUTS):
        raise BadInput(f"sheet is one of {', '.join(LAYOUTS)}, or blank for a workbook.")
    portfolio = parse_portfolio(wanted.portfolio)
    if wanted.close:
        # The service verifies the close, and decides whether the caller may see it whole.
        close = (await client.closed_capital(wanted.close, FIRM, depth=0)).close
        report = await asyncio.to_thread(_of_close, Path(close.folder), portfolio)
    else:
        report = Report.live(portfolio, *await client.report_figures(portfolio))
    return await asyncio.to_thread(_written, report, wanted.sheet)


def _of_close(folder: Path, portfolio: str) -> Report:
    book = read_book([folder], built_in_rules())  # a close brings its own rules
    assert book.as_of
    return report_of_book(book, book.as_of, portfolio, None, (), allow_unpriced=False)


def _written(report: Report, sheet: str) -> bytes:
    if sheet:
        return sheet_csv(report, LAYOUTS[sheet](report)).encode()
    return workbook(report, [layout(report) for layout in LAYOUTS.values()])
