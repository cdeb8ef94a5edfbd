"""Past each stated limit, the answer is a refusal that names it."""

import io
import json
from zipfile import ZipFile

import grpc
import polars as pl
import pytest
import xlsxwriter

from frtb_api import BadInput, TradeEvent, events, wire
from frtb_api.calls import CHANNEL_OPTIONS
from frtb_api.v1 import events_pb2
from frtb_api.v1.capital_pb2 import PublishRequest
from frtb_api.wire import rows
from frtb_capital import amounts, built_in_rules, portfolio, rules
from frtb_formats import content
from frtb_formats.book import read_book
from frtb_service.eod import adjusting, uploads
from frtb_service.pretrade import checks, limit_setting, what_if
from frtb_service.settings import Settings, load_rules
from frtb_streams.bookings import Admission
from frtb_streams.decoding import decode_trade, salvage
from frtb_streams.nodes import NODES_MAX
from tests.support.desks import Desk, totals, zloty
from tests.support.processes import ROOT
from tests.support.servers import Server

ROW = {"RiskType": "FX_DELTA", "Qualifier": "PLN", "Bucket": "", "Label1": "", "Label2": ""} | {
    "Amount": "1",
    "AmountCurrency": "USD",
}
EMPTY_ROW = b"\x22\x00"


@pytest.fixture
def publish(embedded_server):
    with grpc.insecure_channel(embedded_server.address, CHANNEL_OPTIONS) as channel:

        def refusal(request):
            with pytest.raises(grpc.RpcError) as refused:
                channel.unary_unary("/frtb_api.v1.CapitalService/Publish")(request)
            return refused.value.code().name, refused.value.details()

        yield refusal


def test_the_manual_states_each_limit_as_the_code_has_it():
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")
    defaults = Settings(rules=built_in_rules())
    stated = {
        "a gRPC message": f"{wire.MESSAGE_BYTES_MAX >> 20} MiB, and {rows.ROWS_MAX:,} rows",
        "an event": f"{events.EVENT_BYTES_MAX >> 20} MiB",
        "rows in a trade": f"{events.TRADE_ROWS_MAX:,}",
        "levels in a path": f"{portfolio.DEPTH_MAX}",
        "a name": f"{portfolio.NAME_LENGTH_MAX} characters",
        "an amount": f"under {amounts.AMOUNT_MAX:.0e}".replace("+", ""),
        "nodes": f"{defaults.max_nodes:,}",
        "watchers": f"{defaults.max_watchers:,}",
        "open holds": f"{checks.HOLDS_MAX:,}, of up to {checks.HOLD_MAX.days} days",
        "a check": f"{checks.TRADES_MAX:,} trades, and {checks.BYTES_MAX >> 20} MiB",
        "a what-if": f"{what_if.TRADES_MAX:,} trades, and {what_if.SCENARIOS_MAX} scenarios",
        "capital limits": f"{limit_setting.LIMITS_MAX:,}",
        "adjustments": f"{adjusting.ADJUSTMENTS_MAX:,}",
        "a file": f"{content.MAX_BYTES >> 30} GiB",
        "files in a call": f"{uploads.FILES_MAX:,}",
        "a rule file": f"{rules.FILE_BYTES_MAX >> 20} MiB",
    }

    assert [name for name, most in stated.items() if f"| {name} | {most}" not in manual] == []
    assert defaults.max_nodes == NODES_MAX


def test_a_message_of_too_many_rows_is_refused_before_it_is_parsed(publish):
    event = EMPTY_ROW * (rows.ROWS_MAX + 1)
    as_bytes = events_pb2.Sensitivity(risk_type=event.decode())  # its first field is text too

    code, details = publish(as_bytes.SerializeToString())

    assert (code, "1,000,000 rows" in details) == ("RESOURCE_EXHAUSTED", True)


def test_a_request_that_is_no_message_is_an_invalid_argument(publish):
    code, details = publish(b"\xff\xff\xff")

    assert (code, "not a PublishRequest" in details) == ("INVALID_ARGUMENT", True)


def test_a_long_refusal_in_another_script_reaches_the_caller(publish):
    trades = [{"trade_id": "\U0001d11e" * 99, "portfolio": "\U0001d11e" * 501} for _ in range(10)]
    for trade in trades:
        trade["sensitivities"] = [{}]

    code, details = publish(PublishRequest(trades=trades).SerializeToString())

    assert (code, details[:21], details[-3:]) == (
        "INVALID_ARGUMENT",
        "Nothing was published",
        "...",
    )


@pytest.mark.parametrize(
    ("make", "refusal"),
    [
        (lambda: b"\n\1T" + EMPTY_ROW * (events.TRADE_ROWS_MAX + 1), "500,000 rows"),
        (
            lambda: events_pb2.TradeEvent(trade_id="T", hedge_of="x" * 2**24).SerializeToString(),
            "16 MiB",
        ),
        (lambda: json.dumps({"trade_id": "T", **dict.fromkeys(range(10**5))}).encode(), "fields"),
        (lambda: b'{"sensitivities": [' + b"{}," * rows.ROWS_MAX + b"{}]}", "1,000,000 rows"),
    ],
)
def test_a_record_that_is_too_large_is_refused(make, refusal):
    with pytest.raises(BadInput, match=refusal):
        Admission(built_in_rules(), "USD").admit(decode_trade(value := make()), set())

    assert value.startswith(b"{") or salvage(value).trade_id == "T"


def test_past_the_most_nodes_only_a_trade_that_makes_more_is_refused(launcher):
    server = Server(launcher)
    desk = Desk(server.client)
    desk.send(*(desk.trade(name, 1000, name) for name in "ABC"))
    server.process.stop()
    server.command += ["--max-nodes", 4]  # fewer than are stored
    server.start()
    desk.client = server.client

    receipt = desk.client.publish([desk.trade("D", 1000, "A"), desk.trade("B", 5000, "New")])

    [refused] = receipt.refused
    assert "past 4 nodes" in refused
    figures = desk.client.capital(desk.path, at_least=receipt.position)
    assert totals(figures) == {desk.path: 600, desk / "A": 300, desk / "B": 150, desk / "C": 150}
    assert figures.status(desk / "B").startswith("incomplete: 1 trade skipped")
    rows_elsewhere = TradeEvent(trade_id="E", sensitivities=[zloty(1, portfolio="Other")])
    assert desk.client.publish([rows_elsewhere]).refused


def workbook(path, text="PLN", count=1, stray=None):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ROW)
        for number in range(1, count + 1):
            sheet.write_row(number, 0, (ROW | {"Qualifier": text}).values())
        if stray is not None:
            sheet.write("XFD20000", stray, book.add_format({"bold": True}))
    return path


def test_a_stray_cell_far_out_is_refused_and_a_stray_format_is_not(tmp_path):
    with pytest.raises(BadInput, match="column XFD and row 20,000"):
        read_book([workbook(tmp_path / "cell.xlsx", stray="x")], built_in_rules())

    assert read_book([workbook(tmp_path / "format.xlsx", stray="")], built_in_rules()).trade_ids


@pytest.mark.parametrize("kind", ["xlsx", pl.String, pl.Categorical])
def test_a_small_file_that_repeats_a_long_text_counts_each_time(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MAX_BYTES", 10**6)
    path, text = tmp_path / "book", "x" * 20_000
    if kind == "xlsx":
        workbook(path, text, count=100)
    else:
        pl.DataFrame([ROW | {"Qualifier": text}] * 100).cast(kind).write_parquet(path)

    with pytest.raises(BadInput, match="more than the limit"):
        read_book([path], built_in_rules())


def test_a_workbook_that_understates_its_size_is_damaged(tmp_path):
    with ZipFile(workbook(tmp_path / "a.xlsx")) as old, ZipFile(packed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
        new.getinfo("xl/styles.xml").file_size = 1
    (tmp_path / "b.xlsx").write_bytes(packed.getvalue())

    with pytest.raises(BadInput, match="damaged"):
        read_book([tmp_path / "b.xlsx"], built_in_rules())


def test_a_rule_file_without_an_end_is_refused():
    with pytest.raises(BadInput, match="over 4 MiB"):
        load_rules("/dev/zero")
