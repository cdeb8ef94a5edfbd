"""The printed forms, on which scripts depend."""

import json
import re
import signal

import pytest

from tests.support.books import AS_OF
from tests.support.files import AMOUNTS, rows_of, write_crif
from tests.support.processes import frtb


@pytest.fixture(params=["calc", "capital"])
def show(request, server, desk, book):
    """The desk's figures, from the file and from the server in turn."""
    if request.param == "calc":
        return lambda *flags: frtb("calc", book, "--as-of", AS_OF, "--portfolio", desk.path, *flags)
    desk.send(desk.trade("A", 1_000_000, "Rates"), desk.trade("B", -600_000, "Credit"))
    return lambda *flags: server.frtb("capital", desk.path, *flags)


def test_csv_has_the_agreed_columns_first_and_a_sorted_row_for_each_node(show, desk):
    header, *rows = [line.split(",") for line in show("--format", "csv").stdout.splitlines()]

    assert header[:7] == ["portfolio", *AMOUNTS]
    assert [(row[0], float(row[6])) for row in rows] == [
        (desk.path, 60_000),
        (desk / "Credit", 90_000),
        (desk / "Rates", 150_000),
    ]
    assert all(re.fullmatch(r"\d+\.\d{2,}", cell) for row in rows for cell in row[1:7])


def test_json_has_the_breakdown_and_says_what_it_covers(show, desk):
    answer = json.loads(show("--format", "json", "--depth", 0).stdout)

    assert [answer[key] for key in ("rules", "currency", "as_of")] == [
        "bcbs-2019",
        "USD",
        "2026-12-21",
    ]
    [node] = answer["nodes"]
    assert (node["portfolio"], node["status"], node["trades"]) == (desk.path, "ok", 2)
    assert [node[name] for name in AMOUNTS] == pytest.approx([60e3, 60e3, 60e3, 0, 0, 60e3])
    assert [bucket["bucket"] for bucket in node["charges"][0]["buckets"]] == ["PLN"]


def test_a_table_in_a_pipe_is_plain_lines_with_whole_paths(show, desk):
    text = show().stdout

    header, *rows, caption = text.splitlines()
    assert (header.split()[0], header.split()[-1]) == ("portfolio", "total")
    assert (desk / "Rates", "150,000.00") in [(row.split()[0], row.split()[-1]) for row in rows]
    assert caption.startswith("USD, as of 2026-12-21, rules bcbs-2019")
    assert "\x1b" not in text


def test_a_breakdown_goes_down_to_the_bucket(show):
    assert re.search(r"^FX delta .*\n +PLN( +60,000\.00){3}$", show("--breakdown").stdout, re.M)
    buckets = rows_of(show("--breakdown", "--format", "csv").stdout, "bucket")
    assert float(buckets["PLN"]["medium"]) == 60_000


def test_publish_reports_in_each_form(server, book):
    def report(form: str) -> str:
        return server.frtb("publish", book, "--format", form).stdout

    assert report("table") == "Published 2 trades and 0 quotes.\n"
    assert report("csv") == "trades,quotes,skipped_trades,status\n2,0,0,ok\n"
    assert json.loads(report("json"))["trades"] == 2


def test_a_clean_reconciliation_in_csv_is_a_header_alone(server):
    done = server.frtb("reconcile", "--format", "csv")

    assert done.stdout == "kind,portfolio,item,recomputed,found\n"


def test_watch_in_a_pipe_gives_a_line_for_each_change_in_each_form(launcher, server, desk):
    command = "watch", desk.path, "--server", server.address, "--format"
    table, in_csv, in_json = (launcher.frtb(*command, form) for form in ("table", "csv", "json"))
    for watch in (table, in_csv, in_json):
        watch.line(desk.path)

    desk.send(desk.trade("A", 1000))

    for watch in (table, in_csv, in_json):
        watch.line(desk.path, "150.0")
        assert watch.stop(signal.SIGINT) == 0
        assert watch.stderr == f"warning: {desk.path} holds no trades yet\n"
    assert [line.split()[2] for line in table.lines] == ["0.00", "150.00"]
    assert [line.split(",")[6] for line in in_csv.lines] == ["total", "0.0000", "150.0000"]
    assert [round(json.loads(line)["nodes"][0]["total"]) for line in in_json.lines] == [0, 150]


def test_warnings_go_to_stderr_and_leave_the_result_readable(desk, tmp_path):
    file = write_crif(tmp_path / "book.csv", [desk.trade("A", 1000), desk.trade("B", "lots")])

    done = frtb("calc", file, "--skip-bad", "--format", "json")

    assert json.loads(done.stdout)["nodes"][0]["status"] == "incomplete: 1 trade skipped"
    assert "line 3 ('lots')" in done.stderr
    assert "warning: the capital of / is incomplete" in done.stderr
