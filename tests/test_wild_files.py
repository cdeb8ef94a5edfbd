"""CRIF files by others. They come with no expected capital, only with what to read or refuse."""

import csv
from pathlib import Path

import pytest

from tests.support.files import outside_set, rows_of, write_rates
from tests.support.processes import frtb


@pytest.fixture(scope="module")
def wild() -> Path:
    return outside_set("wild") / "frtb-sbm"


@pytest.fixture
def calc_at_some_rates(tmp_path):
    rates = write_rates(tmp_path / "rates.csv", EURUSD=1.08, GBPUSD=1.27, USDJPY=150)
    return lambda *more, exits=0: frtb("calc", "--format", "csv", rates, *more, exits=exits)


def count_rows(file: Path, holds) -> int:
    return sum(map(holds, csv.DictReader(file.read_text().splitlines())))


@pytest.mark.parametrize(
    ("name", "off_the_grid"),
    [
        ("GIRR_DELTA", False),
        ("CSR_NS_DELTA", False),
        ("EQ_DELTA", False),
        ("COMM_DELTA", True),
        ("FX_VEGA", True),
        ("GIRR_VEGA", True),
    ],
)
def test_a_sound_file_is_read_whole(wild, calc_at_some_rates, name, off_the_grid):
    done = calc_at_some_rates(wild / f"{name}.csv")

    [firm] = rows_of(done.stdout).values()
    assert firm["status"] == "ok"
    assert float(firm["total"]) > 0
    assert ["off the grid" in line for line in done.stderr.splitlines()] == [True] * off_the_grid


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("COMM_CURVATURE", "Label1 does not tell the upward shock from the downward one"),
        ("CSR_NS_CURVATURE", "Label1 does not tell the upward shock from the downward one"),
        ("FX_CURVATURE", "Qualifier is not a currency"),
    ],
)
def test_every_curvature_row_is_refused_in_a_few_lines(wild, calc_at_some_rates, name, reason):
    done = calc_at_some_rates(wild / f"{name}.csv", exits=2)

    assert "2,000 faults" in done.stderr
    assert reason in done.stderr
    assert len(done.stderr.splitlines()) < 10


def test_equity_vega_is_refused_on_repo_and_read_on_spot(wild, calc_at_some_rates):
    file = wild / "EQ_VEGA.csv"
    repos = count_rows(file, lambda row: row["Label2"] == "REPO")

    refused = calc_at_some_rates(file, exits=2)
    skipped = calc_at_some_rates(file, "--skip-bad")

    assert f"{repos:,} faults" in refused.stderr
    assert "Label2 has no vega" in refused.stderr
    [firm] = rows_of(skipped.stdout).values()
    assert float(firm["total"]) > 0
    assert firm["status"].startswith("incomplete")
    assert skipped.stderr.count("off the grid") == 1


def test_without_rates_only_the_dollar_rows_can_be_used(wild):
    file = wild / "EQ_DELTA.csv"
    foreign = count_rows(file, lambda row: row["AmountCurrency"] != "USD")

    done = frtb("calc", file, exits=2)

    assert f"{foreign:,} faults" in done.stderr
    assert "has no exchange rate to USD" in done.stderr
