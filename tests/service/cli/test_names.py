"""Users' names stay text, whatever they hold and whatever the locale."""

import json

import pytest

from frtb_api import TradeEvent
from tests.support.desks import zloty
from tests.support.files import calc, rows_of, write_crif
from tests.support.processes import frtb
from tests.support.terminal import Terminal

RETITLE = "\x1b]0;title\x07"
FOREIGN = "Zürich 東京"
LOCALES = {
    "C": {"LC_ALL": "C"},
    # Python takes the C locale for UTF-8, unless it is told not to.
    "strictly ASCII": {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0},
}


@pytest.fixture(params=LOCALES)
def locale(request):
    return LOCALES[request.param]


def test_a_name_like_a_formula_is_text_in_csv_and_unchanged_in_json(tmp_path):
    names = ["+1", "-1", "=1+1", "@SUM(A1)"]
    trades = [TradeEvent(trade_id=n, portfolio=n, sensitivities=[zloty(1)]) for n in names]
    file = write_crif(tmp_path / "book.csv", trades)

    nodes = json.loads(frtb("calc", file, "--format", "json").stdout)["nodes"]

    assert calc(file).keys() == {"/", *(f"'{name}" for name in names)}
    assert {node["portfolio"] for node in nodes} == {"/", *names}


@pytest.mark.parametrize("form", ["table", "json", "csv"])
def test_an_escape_code_in_a_name_is_shown_and_not_obeyed(desk, tmp_path, form):
    trades = [desk.trade("A", 1000, f"{RETITLE}Rates"), desk.trade("B", "\x1b[2Jlots")]
    file = write_crif(tmp_path / "book.csv", trades)

    with Terminal("calc", file, "--skip-bad", "--format", form) as terminal:
        assert terminal.wait() == 0

    assert b"]0;title" in terminal.raw
    assert RETITLE.encode() not in terminal.raw
    assert b"[2Jlots" in terminal.raw
    assert b"\x1b[2J" not in terminal.raw


def test_a_live_table_obeys_neither_escape_codes_nor_markup(server, desk):
    desk.send(desk.trade("A", 1000, f"{RETITLE}Rates"), desk.trade("B", 1000, "[red]FX"))

    with Terminal("watch", desk.path, "--server", server.address) as terminal:
        terminal.read_until("[red]FX")
        terminal.read_until("]0;title")

    assert RETITLE.encode() not in terminal.raw


def test_a_foreign_name_goes_from_a_file_to_the_server_and_back(server, desk, tmp_path, locale):
    file = write_crif(tmp_path / "book.csv", [desk.trade(FOREIGN, 1000, FOREIGN)])

    server.frtb("publish", file, "--wait", env=locale)

    assert desk / FOREIGN in frtb("calc", file, env=locale).stdout
    live = server.frtb("capital", desk.path, "--format", "csv", env=locale)
    assert desk / FOREIGN in rows_of(live.stdout)


def test_a_foreign_name_can_be_asked_for(server, desk, locale):
    desk.send(desk.trade("A", 1000, FOREIGN))

    assert "150.00" in server.frtb("capital", desk / FOREIGN, env=locale).stdout


def test_a_foreign_name_can_be_watched_in_a_terminal(server, desk, locale):
    desk.send(desk.trade("A", 1000, FOREIGN))

    with Terminal("watch", desk.path, "--server", server.address, env=locale) as terminal:
        terminal.read_until("150.00")
        assert terminal.interrupt() == 0


def test_progress_can_be_shown_in_a_terminal(server, book, locale):
    with Terminal("publish", book, "--wait", "--server", server.address, env=locale) as terminal:
        assert terminal.wait() == 0, terminal.lines

    assert any("Published 2 trades" in line for line in terminal.lines)
