"""`make_book.py 1000`, against figures from a separately written dense-matrix calculator."""

import sys
from pathlib import Path

import pytest

from tests.support.files import AMOUNTS, assert_equal_to_the_cent, calc, rows_of
from tests.support.processes import ROOT, run
from tests.support.servers import Server

# Basel rules, in USD, as of 2026-12-21.
FIRM = {
    "sbm_low": 59_430_612.25,
    "sbm_medium": 58_992_903.67,
    "sbm_high": 58_407_024.24,
    "drc": 40_210_644.65,
    "rrao": 1_371.29,
    "total": 99_642_628.18,
}


@pytest.fixture(scope="module")
def book(tmp_path_factory) -> Path:
    file = tmp_path_factory.mktemp("reference") / "book.csv"
    file.write_text(run(sys.executable, ROOT / "benchmarks" / "make_book.py", 1000).stdout)
    return file


def test_calc_gives_the_reference_figures(book):
    firm = calc(book)["/"]

    assert {name: float(firm[name]) for name in AMOUNTS} == pytest.approx(FIRM, abs=0.01, rel=0)


def test_the_live_server_gives_them_too_when_the_book_is_sent_twice(book, launcher, mode_flags):
    server = Server(launcher, *mode_flags)

    for _ in range(2):
        assert "99,642,628.18 USD" in server.frtb("publish", book, "--wait").stdout

    assert_equal_to_the_cent(rows_of(server.frtb("capital", "--format", "csv").stdout), calc(book))
