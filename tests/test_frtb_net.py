"""frtb.net's 5,903 Basel cases, each a portfolio of one CRIF file."""

from datetime import date
from pathlib import Path

import pytest

from tests.support.files import AMOUNTS, Rows, calc, outside_set, rows_of
from tests.support.servers import Server

AS_OF = date(2024, 4, 1)


@pytest.fixture(scope="module")
def cases() -> Path:
    return outside_set("frtb-net")


@pytest.fixture(scope="module")
def expected(cases) -> Rows:
    published = rows_of((cases / "expected.csv").read_text(), "case")
    for case, dispute in rows_of((cases / "disputed.csv").read_text(), "case").items():
        if dispute["test_against"] == "other":  # MAR23.8 charges gross notional; the workbook nets
            published[case] |= dict.fromkeys(("rrao", "total"), dispute["other_value"])
    assert len(published) == 5_903
    return published


def misses(found: Rows, expected: Rows) -> list[tuple[str, ...]]:
    assert found.keys() - {"/"} == expected.keys()
    return [
        (case, column, found[case][column], row[column])
        for case, row in expected.items()
        for column in AMOUNTS
        if not abs(float(found[case][column]) - float(row[column])) <= 0.01
    ]


def test_every_case_matches_through_calc(cases, expected):
    assert misses(calc(cases / "sensitivities.csv", "--as-of", AS_OF), expected) == []


def test_every_case_matches_through_the_live_server(cases, expected, launcher, mode_flags):
    server = Server(launcher, *mode_flags, as_of=AS_OF)

    server.frtb("publish", cases / "sensitivities.csv", "--wait")

    assert misses(rows_of(server.frtb("capital", "--format", "csv").stdout), expected) == []
    assert server.client.reconcile().breaks == ()
