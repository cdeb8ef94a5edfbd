"""Each kind of file gives its clean sample's book, however it is saved or handed over."""

import csv
import gzip
import io
import re
import sys
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from frtb_capital import BadInput, built_in_rules
from frtb_formats.book import read_book
from frtb_formats.export import node_columns
from frtb_formats.frames import to_pandas, to_polars
from frtb_formats.layout import Dialect
from tests.support.books import AS_OF
from tests.support.processes import ROOT

SAMPLES = {  # and how many lines of each: a whole number of series
    "book.csv": None,
    "trades.csv": None,
    "reference.csv": None,
    "market.csv": None,
    "ima/pnl.csv": None,
    "ima/scenarios.csv": 101,
    "ima/daily.csv": 251,
}
KEYWORDS = {"RiskType", "AmountCurrency", "CreditQuality", "instrument", "currency", "side", "type"}
KEYWORDS |= {"option", "sector", "rating", "country", "period", "data_set", "risk_class"}
CRIF = "RiskType,Qualifier,Bucket,Label1,Label2,Amount,AmountCurrency"


def read(*sources, **dialect):
    return read_book(sources, built_in_rules(), method="ima", dialect=Dialect(**dialect))


def content(book):
    legs = [(leg.trade_id, leg.portfolio, leg.instrument) for leg in book.legs]
    return sorted(book.contributions.rows()), legs, sorted(book.quotes)


@cache
def sample(name):
    """The header, the rows with their numbers and dates as such, and the book."""

    def value(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return date.fromisoformat(cell)
        return Decimal(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell

    lines = (ROOT / "examples" / name).read_text("utf-8").splitlines()[: SAMPLES[name]]
    header, *rows = csv.reader(lines)
    book = read(pl.DataFrame(rows, header, orient="row"))
    assert any(content(book))
    return header, [list(map(value, row)) for row in rows], content(book)


def as_text(header, rows, separator, number, day, ending="\n", words=str):
    def cell(name, value):
        if isinstance(value, str):
            if ratio := re.fullmatch(r"([\d.]+)(%|bp|Y)", value):
                return ratio[1].replace(".", number(Decimal("1.5"))[1]) + ratio[2]
            return words(value) if name in KEYWORDS else value
        if isinstance(value, date):
            return day(value)
        return value if name == "Qualifier" else number(value)  # a name is compared as written

    out = io.StringIO()
    lines = [header, *(map(cell, header, row) for row in rows)]
    csv.writer(out, delimiter=separator, lineterminator=ending).writerows(lines)
    return out.getvalue()


def in_brackets(number):
    return f"({-number:,f})" if number < 0 else f"{number:,f}"


def german(header, rows):
    def number(value):
        return in_brackets(value).translate(str.maketrans(",.", ".,"))

    text = as_text(header, rows, ";", number, lambda day: f"{day:%d.%m.%Y}", "\r\n", str.upper)
    return f"Übersicht;;\r\n\r\n{text};;\r\n".encode("cp1252"), {"decimal_mark": ","}


def american(header, rows):
    header, rows = [*header[::-1], "Remark"], [[*row[::-1], "seen, twice"] for row in rows]
    text = as_text(header, rows, ",", in_brackets, lambda d: f"{d.month}/{d.day}/{d.year}", "\r")
    return gzip.compress(text.encode("utf-8-sig")), {"decimal_mark": ".", "date_order": "mdy"}


def unicode_text(header, rows):
    def serial(day):
        return str((day - date(1899, 12, 30)).days)

    text = as_text(header, rows, "\t", "{:.12E}".format, serial, words=str.lower)
    return text.encode("utf-16"), {}


def pasted(header, rows):
    header = [name.upper().replace("_", "-").replace(" ID", "-ID") for name in header]
    text = as_text(header, rows, "|", "{:f}".format, lambda day: f"{day:%d-%b-%Y}")
    return text.replace(" ", "\xa0").replace("|", " | ").replace("\n", "\n\n").encode(), {}


def workbook(header, rows):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        for down, row in enumerate([["Risk, as of today"], [], header, *rows]):
            sheet.write_row(down, 1, row)
    return saved.getvalue(), {}


def in_pandas(header, rows):
    """A column may mix numbers, dates and text."""
    kinds = {Decimal: float, date: pd.Timestamp, str: lambda text: text or None}
    return pd.DataFrame([[kinds[type(v)](v) for v in row] for row in rows], columns=header), {}


def in_polars(header, rows):
    text = as_text(header, rows, ",", str, str).encode()
    return pl.read_csv(text, try_parse_dates=True, infer_schema_length=None), {}


def parquet(header, rows):
    in_polars(header, rows)[0].write_parquet(saved := io.BytesIO())
    return saved.getvalue(), {}


WAYS = german, american, unicode_text, pasted, workbook, parquet, in_pandas, in_polars


@pytest.mark.parametrize("save", WAYS)
@pytest.mark.parametrize("name", SAMPLES)
def test_however_saved_the_book_is_the_same(name, save, monkeypatch):
    header, rows, expected = sample(name)
    saved, dialect = save(header, rows)
    if isinstance(saved, bytes):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(saved)))
    assert content(read("-" if isinstance(saved, bytes) else saved, **dialect)) == expected


@pytest.fixture
def read_text(tmp_path):
    def read_text(*lines, **dialect):
        (path := tmp_path / "file.csv").write_text("\n".join(lines), "utf-8")
        return read(path, **dialect)

    return read_text


def test_a_unit_may_follow_either_mark_but_a_comma_before_it_can_be_in_doubt(read_text):
    rows = "type;name;tenor;value", "rate;USD-SOFR;0,5Y;(0,25 %)", "spread;Acme;1Y;1.250bp"
    assert [(q.tenor, Decimal(q.value)) for q in read_text(*rows).quotes] == [
        ("6M", Decimal("-0.0025")),
        ("1Y", Decimal("0.000125")),
    ]
    with pytest.raises(BadInput, match=r"line 2: .*'1,250bp'.*--decimal-mark"):
        read_text(rows[0], "spread;Acme;1Y;1,250bp")


@pytest.mark.parametrize(
    "time",
    [
        "21.12.2026 14:30",
        "12/21/2026 2:30:00 PM",
        "2026-12-21 2:30 pm",
        "21 Dec 2026, 14:30:00.000",
        "46377.6041666667",
        "2026-12-21T15:30+01:00",
        datetime(2026, 12, 21, 9, 30, tzinfo=ZoneInfo("America/New_York")),
    ],
)
@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_the_time_of_a_quote(time, frame):
    quote = {"type": ["fx"], "name": ["EURUSD"], "value": [1.08], "time": [time]}
    assert read(frame(quote)).quotes[0].time == "2026-12-21T14:30:00.000000Z"


def test_a_time_whose_day_is_in_doubt_is_refused(read_text):
    with pytest.raises(BadInput, match=r"line 2: '03/04/2027'.*--date-order"):
        read_text("type,name,value,time", "fx,EURUSD,1.08,03/04/2027 14:30")


@pytest.mark.parametrize(
    ("written", "order", "as_of"),
    [
        (["21/12/2026"], None, AS_OF),
        (["12/21/2026", "21-Dec-2026", "46377"], None, AS_OF),
        (["03/04/2027"], "mdy", date(2027, 3, 4)),
        (["03/04/2027"], None, None),
        (["2026-12-21", "2026-12-22"], None, None),
    ],
)
def test_the_valuation_date_is_used_or_else_warned_of(read_text, written, order, as_of):
    rows = (f"FX_DELTA,PLN,,,,5,USD,{day}" for day in written)
    book = read_text(f"{CRIF},ValuationDate", *rows, date_order=order)
    assert book.as_of == as_of
    assert ["ValuationDate" in text for text in book.warnings] == [True] * (as_of is None)


def test_a_simm_file_is_refused_whole_even_if_bad_rows_may_be_skipped():
    simm = pl.DataFrame({"RiskType": ["Risk_IRCurve", "Param_AddOnFixedAmount"], "AmountUSD": 5})
    with pytest.raises(BadInput, match=r"frame 1 is a SIMM file.*'Risk_IRCurve'"):
        read_book([simm], built_in_rules(), skip_bad=True)


def test_a_named_index_is_read_and_a_faulty_row_is_named():
    rows = {"RiskType": "FX_DELTA", "Qualifier": "PLN", "AmountUSD": [1.234, float("nan")]}
    frame = pd.DataFrame(rows, pd.Index([7, 8], name="Trade ID"))
    book = read_book([frame], built_in_rules(), skip_bad=True, dialect=Dialect(decimal_mark=","))
    assert book.contributions.select("trade_id", "micros").rows() == [("7", 1_234_000)]
    assert [(fault.source, fault.examples) for fault in book.faults] == [("frame 1", [(3, "")])]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("book.csv", "takes a list"),
        (pd.DataFrame({"RiskType": []}), "takes a list"),
        (pl.DataFrame({"RiskType": []}), "takes a list"),
        ([{"RiskType": []}], "frame 1 is a dict"),
        ([pd.Series([1])], "frame 1 is a Series"),
        ([pd.DataFrame([[1, 2]])], "no known header"),
        ([pd.DataFrame(columns=["RiskType", "Amount", "Amount"])], "more than once"),
    ],
)
def test_what_is_no_list_of_frames_is_refused(given, message):
    with pytest.raises(BadInput, match=message):
        read_book(given, built_in_rules())


@pytest.mark.parametrize("convert", [to_polars, to_pandas])
def test_figures_as_a_frame_keep_names_and_digits(convert):
    row = {"Portfolio": ["=A1"], "RiskType": "FX_DELTA", "Qualifier": "PLN", "AmountUSD": 1 / 8}
    figures = read_book([pl.DataFrame(row)], built_in_rules()).capital(AS_OF)
    nodes, buckets = convert(figures), convert(figures, breakdown=True)
    assert list(nodes.columns) == node_columns(figures)
    assert list(nodes["portfolio"]) == ["/", "=A1"]
    assert list(nodes["total"]) == list(buckets["medium"])[:2] == [pytest.approx(0.01875)] * 2
    assert list(buckets["bucket"])[1] == "PLN"
