"""Transfers and their hedges in users' files."""

import csv
import sys

import pytest
from pytest import approx

from frtb_capital import FIRM, LiveBook, built_in_rules
from frtb_capital.snapshot import to_contributions
from frtb_formats.book import read_book
from frtb_formats.comparison import compare_methods
from frtb_formats.faults import BadRows
from frtb_formats.marks import MARK_COLUMNS
from frtb_formats.reports.sources import report_of_book
from frtb_streams.bookings import Admission
from frtb_streams.decoding import decode_trade
from tests.support.books import AS_OF, overridden
from tests.support.manual import blocks
from tests.support.methods import CASES, EXAMPLES
from tests.support.processes import ROOT, frtb, run

DATA = [EXAMPLES / "reference.csv", EXAMPLES / "market.csv"]
OTHER_SIDE = {"pay": "receive", "receive": "pay", "buy": "sell", "sell": "buy"}
BOTH_OUT = {"transfers": {"matched_in_market_risk": False}}
CRIF = "Portfolio,Trade ID,RiskType,Qualifier,Amount,Currency,Transfer,Transfer Risk,Hedge Of,Transfer Eligible"  # noqa: E501

with (EXAMPLES / "trades.csv").open() as file:
    TRADES = {row["trade_id"]: row for row in csv.DictReader(file)}


def pair(trade, **otherwise):
    """The trade as a transfer, and its opposite as the hedge."""
    size = "notional" if trade["notional"] else "quantity"
    undone = {"side": OTHER_SIDE[trade["side"]]} if trade["side"] else {size: -int(trade[size])}
    link = {"trade_id": f"H{trade['trade_id']}", "hedge_of": trade["trade_id"]}
    return [
        trade | {"transfer": "from_banking_book", "transfer_risk": "credit"},
        trade | undone | link | {"portfolio": "Hedges", "transfer_eligible": "yes"} | otherwise,
    ]


def written(tmp_path, rows):
    with (path := tmp_path / "trades.csv").open("w") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def crif(tmp_path, *lines, name="book.csv"):
    (path := tmp_path / name).write_text("\n".join([CRIF, *lines]))
    return path


@pytest.mark.parametrize("case", CASES, ids=str)
def test_each_kind_of_instrument_matches_its_opposite(tmp_path, case):
    rows = [row for name in TRADES if name not in case.without for row in pair(TRADES[name])]
    files = [*DATA, *case.data, written(tmp_path, rows)]
    book = read_book(files, overridden(BOTH_OUT, case.rules), method=case.method)
    figures = book.capital(AS_OF)
    nothing = read_book(files[:-1], book.rules, method=case.method).capital(AS_OF)
    assert list(book.transfer_warnings(AS_OF)) == []
    assert (figures[FIRM].trades, figures["Hedges"].total) == (len(rows), 0)
    assert figures[FIRM].total == nothing[FIRM].total


def test_and_so_do_their_sensitivities_when_written_as_crif(tmp_path):
    trades = written(tmp_path, [row for trade in TRADES.values() for row in pair(trade)])
    (path := tmp_path / "risk.csv").write_text(frtb("crif", trades, *DATA).stdout)
    book = read_book([path], overridden(BOTH_OUT))
    assert (len(book.marks), list(book.transfer_warnings(AS_OF))) == (2 * len(TRADES), [])
    assert {node.total for node in book.capital(AS_OF).nodes.values()} == {0}


@pytest.mark.parametrize("basis", ["correlation", "disallowance"])
def test_in_2014_a_matched_transfer_of_interest_rate_risk_is_out_with_its_hedge(tmp_path, basis):
    rows = (
        "A,T,FX_DELTA,PLN,9,USD,from_banking_book,interest_rate,,",
        "B,H,FX_DELTA,PLN,-9,USD,,,T,y",
    )
    rules = overridden({"signed.basis.method": basis}, "bcbs-2014")
    figures = read_book([crif(tmp_path, *rows)], rules).capital(AS_OF)
    assert {node.total for node in figures.nodes.values()} == {0}


@pytest.mark.parametrize(
    ("name", "otherwise", "why"),
    [
        ("CDS-1", {"underlying": "Northgate Bank"}, "it differs in curve, underlying"),
        ("CDS-1", {"maturity": "2030-12-20"}, "it differs in "),
        ("EQO-1", {"strike": "151"}, "it differs in strike"),
        ("EQO-1", {"residual": "exotic"}, "it differs in residual"),
        ("XCS-1", {"strike": "1.09"}, "it differs in strike"),
        (
            "EQS-1",
            {"quantity": "-11999"},
            "its size is -11,999.00, and would need to be -12,000.00",
        ),
        ("EQS-1", {"instrument": "equity_future", "expiry": "2027-03-19"}, "another kind"),
    ],
)
def test_any_other_term_breaks_the_match(tmp_path, name, otherwise, why):
    rows = pair(TRADES[name], **otherwise)
    extra = tmp_path / "more.csv"
    extra.write_text("type,name,tenor,value\ncds,Northgate Bank,5Y,0.01\n")
    book = read_book([*DATA, extra, written(tmp_path, rows)], built_in_rules())
    [warning], figures = book.transfer_warnings(AS_OF), book.capital(AS_OF)
    assert f"'{name}' is out of market risk" in warning and why in warning
    assert figures[FIRM].total == figures["Hedges"].total > 0


def test_one_row_marks_its_trade_and_a_later_file_replaces_the_mark(tmp_path):
    rows = "A,T,FX_DELTA,PLN,100,USD,,,,", "A,T,FX_DELTA,PLN,100,USD,To banking book,,,"
    first, later = crif(tmp_path, *rows), crif(tmp_path, rows[0], name="later.csv")
    books = (read_book(files, built_in_rules()) for files in ([first], [first, later]))
    assert [book.capital(AS_OF)[FIRM].total for book in books] == approx([0, 15])


def test_a_comparison_keeps_the_banks_desks_and_sees_buckets_through_a_mark(tmp_path):
    rows = (
        "Desk,T,FX_DELTA,PLN,100,USD,from_banking_book,fx,,",
        "Main,P,FX_DELTA,PLN,-100,USD,,,,",
    )
    own = overridden({"transfers.approved_desks": ["Desk"]})
    columns = compare_methods([crif(tmp_path, *rows)], own, only=["sa"]).columns
    assert [column.total for column in columns] == approx([30, 30, 30, 30, 0])  # 2014: option 1

    (path := tmp_path / "bonds.csv").write_text(
        "Trade,RiskType,Qualifier,Bucket,Label1,Label2,AmountUSD,Transfer\n"
        "T,CSR_NS_DELTA,Acme,11,5,BOND,100,between_desks"
    )
    left_out = compare_methods([path], built_in_rules(), only=["sa"]).left_out
    assert any(each.rules == "eu" and "fill the buckets" in each.reason for each in left_out)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_under_each_method_the_example_is_its_counted_trades_in_two_books(tmp_path, case):
    settings = {"interest_rate": "dedicated_desk", "matched_in_market_risk": True}
    settings |= {"desk_needs_eligible_type": False, "approved_desks": ["Treasury/Transfers"]}
    rules, example = overridden({"transfers": settings}, case.rules), EXAMPLES / "transfers"
    with (example / "trades.csv").open() as file:
        rows = {
            row["trade_id"]: row | dict.fromkeys(MARK_COLUMNS, "") for row in csv.DictReader(file)
        }

    def read(trades, rules):
        return read_book([*DATA, *case.data, trades], rules, method=case.method)

    def plain(*names):
        trades = written(tmp_path, [rows[name] for name in names])
        return read(trades, built_in_rules(case.rules)).capital(AS_OF)

    main, desk = plain("IRT-1", "EXT-1", "EXT-2", "EXT-3", "OIS-7"), plain("IRT-3", "EXT-4")
    book = read(example / "trades.csv", rules)
    live = LiveBook(book.regime.on(market := book.market(AS_OF)))
    live.set_rates(market.rates())
    live.apply(to_contributions(book.counted(market)))
    expected = approx(main[FIRM].total + desk["Treasury"].total)
    assert live.capital().total == expected and book.capital(AS_OF)[FIRM].total == expected


def test_profit_and_loss_vectors_take_their_trades_mark(tmp_path):
    ima, files = EXAMPLES / "ima", []
    for name, trade, amount in ("sensitivities", "Trade ID", "Amount"), ("pnl", "trade_id", "pnl"):
        with (ima / f"{name}.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if row[trade] == "AUTOCALL-1"]
        hedges = [row | {trade: "H", amount: -int(row[amount])} for row in rows]
        if name == "sensitivities":
            rows[0] |= {"Transfer": "from_banking_book", "TransferRisk": "equity"}
            hedges[0] |= {"HedgeOf": "AUTOCALL-1", "TransferEligible": "yes"}
        files.append(written(tmp_path, rows + hedges).rename(tmp_path / f"{name}.csv"))
    files += [*DATA, ima / "scenarios.csv", ima / "daily.csv"]
    book = read_book(files, overridden(BOTH_OUT), method="ima")
    assert (list(book.transfer_warnings(AS_OF)), book.capital(AS_OF)[FIRM].total) == ([], 0)


def test_a_report_omits_what_is_out_and_nets_nothing_that_stands_alone(tmp_path):
    rows = "A,T,FX_DELTA,PLN,100,USD,from_banking_book,credit,,", "A,H,FX_DELTA,PLN,-60,USD,,,T,y"
    path = crif(tmp_path, *rows, "Sub,P,FX_DELTA,PLN,25,USD,,,,")
    book = read_book([path], overridden({"transfers.standalone": ["Sub"]}))
    assert report_of_book(book, AS_OF, FIRM, 0, [], False).unweighted == {"FX": (25, -60)}


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("A,U,FX_DELTA,PLN,1,USD,internal,,,", "Transfer is not known\n  at line 3 ('internal')"),
        ("A,U,FX_DELTA,PLN,1,USD,from_banking_book,,,", "Transfer Risk is blank\n  at line 3"),
        ("A,,FX_DELTA,PLN,1,USD,,,T,", "Give an id to a transfer or its hedge"),
        ("A,T,FX_DELTA,PLN,1,USD,cva_hedge,,,", "is marked otherwise on an earlier row"),
    ],
)
def test_a_faulty_mark_is_refused_or_skipped(tmp_path, row, fault):
    path = crif(tmp_path, "A,T,FX_DELTA,PLN,100,USD,between_desks,,,", row)
    with pytest.raises(BadRows) as refusal:
        read_book([path], built_in_rules())
    assert fault in str(refusal.value)
    assert not read_book([path], built_in_rules(), skip_bad=True).capital(AS_OF)[FIRM].complete


def test_the_manual_shows_what_is_printed_and_its_event_is_accepted():
    [commands], [event] = blocks("transfers.md", "sh"), blocks("transfers.md", "json")
    script = f'frtb() {{ "$0" -m frtb_service "$@"; }}\n{commands}'
    printed = run("bash", "-ec", script, sys.executable, cwd=ROOT)
    assert [printed.stdout] == blocks("transfers.md", "text")
    assert "'IRT-2' is out of market risk" in printed.stderr
    booking = Admission(built_in_rules(), "USD").admit(decode_trade(event.encode()), set())
    assert any("IRT-9" in key for key in booking.amounts)


def test_under_internal_models_a_ruling_is_as_if_the_trades_were_booked_that_way(tmp_path):
    ima, folder = CASES[-1], EXAMPLES / "transfers"
    with (folder / "trades.csv").open() as file:
        rows = list(csv.DictReader(file))
    marks = [name for name in rows[0] if name.startswith(("transfer", "hedge"))]
    plain = {row["trade_id"]: row | dict.fromkeys(marks, "") for row in rows}
    desk = [plain.pop("IRT-3"), plain.pop("EXT-4")]
    del plain["IRT-2"], plain["CVA-1"]  # which are out

    def capital(data, trades, rules, node=FIRM):
        files = [*DATA, *data, written(tmp_path, trades)]
        return read_book(files, rules, method="ima").capital(AS_OF)[node].total

    own = overridden({"transfers.approved_desks": ["Treasury/Transfers"]})
    for data in ima.data[:2], ima.data:  # one green desk, and then with zones
        main = capital(data, list(plain.values()), built_in_rules())
        alone = capital(data, desk, built_in_rules(), "Treasury")
        assert alone > 0 and capital(data, rows, own) == approx(main + alone)
