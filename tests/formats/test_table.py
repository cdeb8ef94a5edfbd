"""However a file was saved, read_table gives the same table or says what is wrong."""

import csv
import gzip
import io
import sys
from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import Any
from zipfile import ZipFile

import polars as pl
import pytest
import xlsxwriter

from frtb_capital.errors import BadInput
from frtb_formats import content, delimited
from frtb_formats.layout import Dialect, Layout, Table
from frtb_formats.table import read_table

RISK = Layout(
    kind="risk",
    columns={
        "trade": ("Trade ID",),
        "risk_type": ("RiskType",),
        "name": ("Qualifier",),
        "label": ("Label1", "Tenor"),
        "amount": ("Amount",),
        "end": ("EndDate",),
    },
    telling=("risk_type",),
    numbers=("amount",),
    labels=("label",),
    dates=("end",),
    distinct=("trade",),
)
MARKET = Layout(
    kind="market",
    columns={"type": ("type",), "name": ("name",), "value": ("value",)},
    telling=("type", "name", "value"),
    numbers=("value",),
)
HEADER = "Trade ID,RiskType,Qualifier,Label1,Amount,EndDate\n"
CLEAN = HEADER + "T1,CSR,Société,0.5,-1234.5,\nT2,DRC,Acme,,750000,2031-12-20\n"
ROWS = [
    ("T1", "CSR", "Société", "0.5", "-1234.5", ""),
    ("T2", "DRC", "Acme", "", "750000", "2031-12-20"),
]

Read = Callable[..., Table]


@pytest.fixture
def read(tmp_path: Path) -> Read:
    def write_and_read(saved: str | bytes, **dialect: Any) -> Table:
        path = tmp_path / "book[1].dat"
        path.write_bytes(saved.encode() if isinstance(saved, str) else saved)
        return read_table(path, [RISK, MARKET], Dialect(**dialect))

    return write_and_read


def cells(table: Table) -> list[tuple[str, ...]]:
    return table.rows.drop("line").rows()


def column_of(header: str, values: Sequence[str], separator: str = ";") -> str:
    return f"RiskType{separator}{header}\n" + "".join(f'X{separator}"{v}"\n' for v in values)


def workbook(**sheets: Sequence[Sequence[object]]) -> bytes:
    """A tuple is a formula and the value that it last had."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write_formula(down, across, cell[0], None, cell[1])
                    else:
                        sheet.write(down, across, cell)
    return saved.getvalue()


def parquet(frame: pl.DataFrame) -> bytes:
    saved = io.BytesIO()
    frame.write_parquet(saved)
    return saved.getvalue()


def zipped(text: str) -> bytes:
    saved = io.BytesIO()
    with ZipFile(saved, "w") as archive:
        archive.writestr("book.csv", text)
    return saved.getvalue()


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "titles": '"Q4" risk; draft\nRisk type,All\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n , ,\n,,,,,,,,\n"),
    "joined": CLEAN.replace("T2", "\ufeff" + HEADER.upper() + "T2"),
    "header spelling": CLEAN.replace("Trade ID,RiskType", "trade_id, RISK TYPE"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "quotes": CLEAN.replace("Acme", '"Acme"'),
    "spaces around quotes": CLEAN.replace("Acme", ' "Acme" '),
    "short row": CLEAN.replace("5,\n", "5\n"),
    "padded": CLEAN.replace("\n", ",,\n"),
    "extra columns": "".join(f"x,x,{line}\n" for line in CLEAN.splitlines()),
    "reordered": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("saved", SAME.values(), ids=SAME)
def test_however_saved_the_table_is_the_same(read: Read, saved: str | bytes) -> None:
    table = read(saved)
    assert cells(table) == ROWS
    assert table.warnings == ()


REFUSED = {
    "empty": ("", "is empty"),
    "blank": ("\ufeff\n ,,\n", "is empty"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
    "zero byte": (CLEAN.replace("Acme", "Ac\0me"), "line 3: a zero byte"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx"),
    "zip": (zipped(CLEAN), "Unpack it"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "incomplete gzip"),
    "cut xlsx": (workbook(Risk=[["RiskType"]])[:-99], "incomplete workbook"),
    "cut parquet": (parquet(pl.DataFrame({"RiskType": ["X"]}))[:-9], "incomplete Parquet"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "line 3: the text is not valid utf-16"),
    "mixed encodings": (CLEAN.encode() + CLEAN.encode("cp1252"), "line 5: .*--encoding"),
    "unknown header": ("a,b\n", "'a, b'.*risk file needs RiskType; .* needs type, name, value"),
    "header twice": ("RiskType,Amount,amount\n", "line 1: .*'amount' more than once"),
    "header sorted down": ("A1,FX,EUR,,5,\n" + CLEAN, "line 1: this looks like data"),
    "joined, other order": (CLEAN + "RiskType,Trade ID\n", "line 4: a second header"),
    "long row": (CLEAN + "T3,FX,EUR,,1,234,,x\n", "line 4: 'x' lies beyond"),
    "long row, padded header": ("RiskType,Amount,\nFX,1,234\n", "line 2: '234' lies beyond"),
    "open quote": (CLEAN.replace("Soc", '"Soc'), "line 2: the quote in '\"Soci"),
    "open quote, then a pair": (CLEAN.replace("Soc", '"Soc') + 'T3,"FX"\n', "line 2: the quote"),
    "two stray quotes": (
        CLEAN.replace("Soc", '"Soc').replace("Acme", 'Acme"'),
        "line 2: .*not closed until a later row",
    ),
    "1,234": (column_of("Amount", ["7", "1,234"], ","), "line 3: .*'1,234'.*--decimal-mark"),
    "1.234 among semicolons": (column_of("Amount", ["1.234"]), "line 2: .*'1.234'.*--decimal-mark"),
    "both marks": (column_of("Amount", ["1.5", "2,5"]), "line 3: '2,5' .* '1.5' on line 2"),
    "either date order": (column_of("EndDate", ["", "01/02/2031"]), "line 3: .*--date-order"),
    "dots do not settle slashes": (
        column_of("EndDate", ["20.12.2031", "01/02/2031"]),
        "line 3: .*--date-order",
    ),
    "both date orders": (column_of("EndDate", ["13/1/2031", "1/13/2031"]), "line 3: .*line 2"),
    "two sheets": (workbook(A=[["RiskType"]], B=[["RiskType"]]), "several sheets.*'A', 'B'"),
    "no sheet": (workbook(A=[], B=[["Notes"]]), "no known header.*'Notes'"),
    "parquet list": (parquet(pl.DataFrame({"RiskType": [["X"]]})), "'RiskType' holds a List"),
}


@pytest.mark.parametrize(("saved", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_file_and_cause(read: Read, saved: str | bytes, message: str) -> None:
    with pytest.raises(BadInput, match=rf"book\[1\]\.dat.*{message}"):
        read(saved)


def test_a_missing_file_and_a_folder(tmp_path: Path) -> None:
    with pytest.raises(BadInput, match="does not exist"):
        read_table(tmp_path / "absent.csv", [RISK])
    with pytest.raises(BadInput, match="is a folder"):
        read_table(tmp_path, [RISK])


@pytest.mark.parametrize("saved", [CLEAN * 99, gzip.compress(CLEAN.encode() * 99), workbook(A=[])])
def test_the_size_limit(read: Read, monkeypatch: pytest.MonkeyPatch, saved: str | bytes) -> None:
    monkeypatch.setattr(content, "MAX_BYTES", 8000)
    with pytest.raises(BadInput, match="more than the limit"):
        read(saved)


def test_standard_input(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    table = read_table("-", [RISK])
    assert (table.source, cells(table)) == ("standard input", ROWS)


@pytest.mark.parametrize(
    "saved",
    [
        "RiskType,Amount",
        "RiskType,Amount\n\n,\n",
        workbook(Risk=[["RiskType", "Amount"]]),
        parquet(pl.DataFrame(schema={"RiskType": pl.String, "Amount": pl.Float64})),
    ],
    ids=["csv", "empty rows", "xlsx", "parquet"],
)
def test_a_header_alone_is_an_empty_table(read: Read, saved: str | bytes) -> None:
    rows = read(saved).rows
    assert rows.is_empty()
    assert rows.schema == read(CLEAN).rows.schema


def test_columns_and_their_types(read: Read) -> None:
    table = read("Tenor,risk_type,label 1\n1,FX,2\n")
    assert table.headers == {"risk_type": "risk_type", "label": "label 1"}
    assert table.rows.rows() == [(2, "", "FX", "", "2", "", "")]
    text, category = pl.String, pl.Categorical
    assert table.rows.dtypes == [pl.UInt32, text, category, category, category, text, category]


def test_the_header_picks_the_layout(read: Read) -> None:
    table = read("type,name,value\nfx,EURUSD,1.085\n")
    assert (table.layout, cells(table), table.warnings) == (MARKET, [("fx", "EURUSD", "1.085")], ())


def test_windows_1252_is_a_guess_until_named(read: Read) -> None:
    guessed, named = read(CLEAN.encode("cp1252")), read(CLEAN.encode("cp850"), encoding="cp850")
    assert cells(guessed) == cells(named) == ROWS
    assert "line 2" in guessed.warnings[0] and "--encoding" in guessed.warnings[0]
    assert named.warnings == ()
    with pytest.raises(BadInput, match="'klingon', which is no known encoding"):
        read(CLEAN, encoding="klingon")


def test_inch_marks_are_text(read: Read) -> None:
    table = read('RiskType,Qualifier\nA,5" pipe\nB,6" pipe\n')
    assert table.rows["name"].to_list() == ['5" pipe', '6" pipe']


@pytest.mark.parametrize("block_bytes", [1, 40, 300, 2**22])
def test_lines_are_true_in_blocks_of_any_size(
    read: Read, monkeypatch: pytest.MonkeyPatch, block_bytes: int
) -> None:
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block_bytes)
    random, saved, expected = Random(block_bytes), io.StringIO(), []
    saved.write("Title\r\n\r\n" + HEADER)
    for trade in range(200):
        saved.write("\r\n" * random.choice([0, 0, 0, 1, 3]))
        name = random.choice(["Acme"] * 9 + ["Acme, Inc", 'The "A" Co', "Two\nlines", ""])
        expected.append((saved.getvalue().count("\n") + 1, f"T{trade}", name))
        csv.writer(saved).writerow([f"T{trade}", "EQ", name])
    assert read(saved.getvalue()).rows.select("line", "trade", "name").rows() == expected


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        (["1.5E+06", "+7", ".5", "0.12345678901234567890"], None),
        (["1,234", "2.5"], ["1234", "2.5"]),
        (["1,234", "2,5"], ["1.234", "2.5"]),
        (["1.234", "0,125"], ["1234", "0.125"]),
        (["1.234", "1.000.000"], ["1234", "1000000"]),
        (["1,234", "1,000,000", "12,34,567.8"], ["1234", "1000000", "1234567.8"]),
        (["1 234,5", "1\u202f234", "1,5E+06"], ["1234.5", "1234", "1.5E+06"]),
        (["1'234.5", "1\u2019234"], ["1234.5", "1234"]),
        (["(1,234.50)", "\u22125", "5-"], ["-1234.50", "-5", "-5"]),
        (["1.5", "1,2,3", "12 34", "(-5)", "5%", "$5", "n/a", "-", ""], None),
        (["1.234"] * 1500 + ["0.5"], None),
    ],
)
def test_numbers(read: Read, written: list[str], plain: list[str] | None) -> None:
    assert read(column_of("Amount", written)).rows["amount"].to_list() == (plain or written)


def test_the_decimal_mark_can_be_given(read: Read) -> None:
    saved = column_of("Amount", ["1,234", "5.678"])
    assert read(saved, decimal_mark=".").rows["amount"].to_list() == ["1234", "5.678"]
    assert read(saved, decimal_mark=",").rows["amount"].to_list() == ["1.234", "5678"]
    with pytest.raises(BadInput, match=r"line 2: '1\.5' has a decimal point"):
        read(column_of("Amount", ["1.5"]), decimal_mark=",")


def test_a_doubtful_point_among_tabs_draws_a_warning(read: Read) -> None:
    table = read(column_of("Amount", ["1.234"], "\t"))
    assert table.rows["amount"].to_list() == ["1.234"]
    assert "--decimal-mark" in table.warnings[0]


def test_labels_settle_the_mark_and_keep_their_text(read: Read) -> None:
    saved = "RiskType;Label1;Amount\nA;0,5;1.234\nB;Hull, UK;1\nC;1.000;2\n"
    assert read(saved).rows.select("label", "amount").rows() == [
        ("0.5", "1234"),
        ("Hull, UK", "1"),
        ("1.000", "2"),
    ]
    assert read("RiskType;Label1;Amount\nA;3,7;1.5\n").rows["label"].to_list() == ["3,7"]


@pytest.mark.parametrize(
    "written",
    [
        "2031-12-20", "2031-12-20 00:00:00", "2031-12-20T00:00:00.000Z", "2031/12/20", "20311220",
        "20-Dec-2031", "20DEC2031", "December 20, 2031", "20.12.2031", "20/12/2031",
        "12/20/2031 12:00:00 AM", "48202",
    ],
)  # fmt: skip
def test_dates(read: Read, written: str) -> None:
    table = read(column_of("EndDate", [written]))
    assert (table.rows["end"].item(), table.warnings) == ("2031-12-20", ())


@pytest.mark.parametrize(
    ("written", "order", "iso"),
    [
        (["01/02/2031", "13/02/2031"], None, "2031-02-01"),
        (["01/02/2031", "02/13/2031"], None, "2031-01-02"),
        (["01/02/2031"], "mdy", "2031-01-02"),
        (["01.02.2031"], None, "2031-02-01"),
        (["02/02/2031"], None, "2031-02-02"),
    ],
)
def test_date_order(read: Read, written: list[str], order: str | None, iso: str) -> None:
    assert read(column_of("EndDate", written), date_order=order).rows["end"][0] == iso


def test_what_is_no_date_is_left_as_written(read: Read) -> None:
    written = ["31/02/2031", "2031", "5Y", "2031-12-20 17:30", "20-Foo-2031", ""]
    assert read(column_of("EndDate", written)).rows["end"].to_list() == written


def test_a_short_year_draws_a_warning(read: Read) -> None:
    table = read(column_of("EndDate", ["20-Dec-31"]))
    assert table.rows["end"].item() == "2031-12-20"
    assert "line 2: '20-Dec-31' has no century" in table.warnings[0]


def test_a_workbook_keeps_rows_types_and_precision(read: Read) -> None:
    risk = [
        [],
        [None, "Risk at close"],
        [None, "Trade ID", "RiskType", "Label1", "Amount", "EndDate"],
        [None, 17, "DRC", 0.25, 0.1234567890123456, date(2031, 2, 1)],
        [],
        [None, "007", "DRC ", 10, 1e-12, 48202],
        [None, "T3", "DRC", True, ("=1/4", 0.25), ("=NA()", "#N/A")],
    ]
    assert read(workbook(Notes=[["Read me"]], Risk=risk)).rows.rows() == [
        (4, "17", "DRC", "", "0.25", "0.1234567890123456", "2031-02-01"),
        (6, "007", "DRC", "", "10", "1e-12", "2031-12-20"),
        (7, "T3", "DRC", "", "true", "0.25", "#N/A"),
    ]


def test_a_typed_number_has_no_decimal_mark(read: Read) -> None:
    risk = [["RiskType", "Amount"], ["A", 1.234], ["B", "1.234"], ["C", "2,5"], ["D", 2.5]]
    assert read(workbook(Risk=risk)).rows["amount"].to_list() == ["1.234", "1234", "2.5", "2.5"]


@pytest.mark.parametrize("amount", [1.234, Decimal("1.234")])
@pytest.mark.parametrize("end", [date(2031, 2, 1), datetime(2031, 2, 1)])
def test_parquet(read: Read, amount: object, end: date) -> None:
    frame = pl.DataFrame(
        {"RiskType": ["A", "B"], "Label1": [4.0, None], "Amount": amount, "EndDate": [end, None]}
    )
    assert read(parquet(frame), decimal_mark=",").rows.rows() == [
        (2, "", "A", "", "4", "1.234", "2031-02-01"),
        (3, "", "B", "", "", "1.234", ""),
    ]
