"""Files to give to the command, and reading what it prints."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

import pytest

from frtb_api import Sensitivity, TradeEvent
from frtb_formats import export
from tests.support.books import AS_OF
from tests.support.processes import ROOT, frtb

EXAMPLE_BOOK = ROOT / "examples" / "book.csv"
AMOUNTS = ("sbm_low", "sbm_medium", "sbm_high", "drc", "rrao", "total")

_HEADERS = {
    "risk_type": "RiskType",
    "qualifier": "Qualifier",
    "bucket": "Bucket",
    "label1": "Label1",
    "label2": "Label2",
    "amount": "Amount",
    "amount_currency": "AmountCurrency",
    "end_date": "EndDate",
    "credit_quality": "CreditQuality",
    "covered_bond": "CoveredBondInd",
}

Rows = dict[str, dict[str, str]]


def write_crif(path: Path, trades: Iterable[TradeEvent]) -> Path:
    def line(trade: TradeEvent, row: Sensitivity) -> list[str]:
        cells = (getattr(row, field) for field in _HEADERS)
        return [row.portfolio or trade.portfolio, trade.trade_id, *cells]

    with path.open("w", encoding="utf-8", newline="") as file:
        out = csv.writer(file)
        out.writerow(["Portfolio ID", "Trade ID", *_HEADERS.values()])
        out.writerows(line(trade, row) for trade in trades for row in trade.sensitivities)
    return path


def write_rates(path: Path, **rates: float) -> Path:
    lines = (f"fx,{pair},,{value}\n" for pair, value in rates.items())
    path.write_text("type,name,tenor,value\n" + "".join(lines))
    return path


def rows_of(text: str, key: str = "portfolio") -> Rows:
    return {row[key]: row for row in csv.DictReader(io.StringIO(text))}


def calc(*arguments: object) -> Rows:
    return rows_of(frtb("calc", "--as-of", AS_OF, "--format", "csv", *arguments).stdout)


def assert_equal_to_the_cent(live: Rows, calculated: Rows) -> None:
    """A server also lists nodes that were emptied, which no file can hold."""
    assert live.keys() >= calculated.keys()
    for path, row in live.items():
        expected = calculated.get(path, dict.fromkeys((*AMOUNTS, "trades"), "0"))
        for column in (*AMOUNTS, "trades"):
            wanted = pytest.approx(float(expected[column]), abs=0.005, rel=0)
            assert float(row[column]) == wanted, (path, column)


def assert_capital_is_calc(server, trades: Iterable[TradeEvent], portfolio: str = "/") -> None:
    """The server's figures, against `frtb calc` on each trade's last state."""
    book = write_crif(server.data.with_suffix(".csv"), {t.trade_id: t for t in trades}.values())
    live = export.csv_text(
        [
            export.node_columns(figures := server.client.capital(portfolio)),
            *export.node_rows(figures),
        ]
    )
    assert_equal_to_the_cent(rows_of(live), calc(book, "--portfolio", portfolio))


def outside_set(name: str) -> Path:
    """Others' test cases, whose licences keep them out of this repository."""
    folder = ROOT.parent / "shared" / "conformance" / name
    if not folder.is_dir():
        pytest.skip(f"../shared/conformance/{name} is not beside the repository")
    return folder


def write_table(path: Path, rows: Iterable[dict[str, str]]) -> Path:
    """Its columns are all that the rows have."""
    rows = list(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        out = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        out.writeheader()
        out.writerows(rows)
    return path
