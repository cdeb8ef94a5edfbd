import csv
from collections import Counter
from random import Random

import pytest

from frtb_capital import BadInput, Resolver, Sensitivity, built_in_rules
from frtb_capital.factors import COUNT
from frtb_capital.snapshot import sum_nets
from frtb_formats.book import read_book
from frtb_formats.faults import BadRows
from frtb_pricing import Quote
from frtb_state.records import contributions
from frtb_streams.book_events import check_sizes, trade_events
from frtb_streams.bookings import Admission
from tests.support.books import AS_OF, PORTFOLIOS, RATES, random_rows

RULES = built_in_rules()
QUOTES = [Quote("fx", base + quote, "", str(rate)) for base, quote, rate in RATES]
HEADER = "Portfolio ID,Trade ID,RiskType,Qualifier,Bucket,Label1,Label2,Amount,AmountCurrency"


@pytest.fixture
def read(tmp_path):
    """Each argument is a file's lines."""

    def read(*files, header=HEADER, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
        for path, lines in zip(paths, files, strict=True):
            first = [] if lines[0].startswith("type,") else [header]
            path.write_text("\n".join([*first, *lines]) + "\n")
        return read_book(paths, RULES, **options)

    return read


def pln(portfolio, trade_id, amount, currency="USD"):
    """Its capital is 15% of the amount."""
    return f"{portfolio},{trade_id},FX_DELTA,PLN,,,,{amount},{currency}"


def totals(book):
    return {path: round(node.total, 6) for path, node in book.capital(AS_OF).nodes.items()}


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("seed", range(4))
def test_columns_single_rows_and_events_give_identical_nets(tmp_path, seed, currency):
    rng, resolver, expected = Random(seed), Resolver(RULES, currency), Counter()
    with (path := tmp_path / "book.csv").open("w", newline="") as file:
        out = csv.writer(file)
        out.writerow(["portfolio", "trade_id", *Sensitivity._fields])
        for trade in range(120):
            for row in random_rows(rng):
                amount = rng.choice(
                    [row.amount, f"{float(row.amount):.7f}", f"{float(row.amount):e}"]
                )
                usd = rng.choice(["", "", f"{float(row.amount) * 1.5:.9f}"])
                row = row._replace(amount=amount, amount_usd=usd)
                out.writerow([portfolio := rng.choice(PORTFOLIOS), trade, *row])
                for factor, micros in resolver.resolve(row)[0]:
                    expected[portfolio, *factor] += micros
    expected = {key: micros for key, micros in expected.items() if micros}

    book = read_book([path], RULES, currency, known_quotes=QUOTES)
    assert {row[:-1]: row[-1] for row in sum_nets(book.contributions).iter_rows()} == expected

    admission, published = Admission(RULES, currency), Counter()
    for event in trade_events(book):
        for portfolio, factor, micros in contributions(
            admission.admit(event, set()).amounts.items()
        ):
            published[portfolio, *factor] += micros * (factor.risk_class != COUNT)
    assert {key: micros for key, micros in published.items() if micros} == expected


def test_both_sides_of_an_internal_deal_are_kept(read):
    book = read([pln("A", "T", 100), pln(" /B/ 1/", "T", -100)])
    assert totals(book) == {"/": 0, "A": 15, "B": 15, "B/1": 15}
    assert len(list(trade_events(book))) == 1


def test_a_later_file_replaces_a_trade_and_says_so(read):
    book = read([pln("A", "T", 100), pln("A", "U", 20)], [pln("B", "T", 200)])
    assert totals(book) == {"/": 33, "A": 3, "B": 30}
    assert book.warnings == ["a later file replaces 1 trade by id"]


def test_rows_without_ids_add_up_across_files(read):
    header = "RiskType,Qualifier,AmountUSD"
    book = read(["FX_DELTA,PLN,100"], ["FX_DELTA,PLN,300"], header=header)
    assert totals(book) == {"/": 60}
    assert book.capital(AS_OF)["/"].trades == 1


def test_an_empty_book_has_no_capital(read):
    assert totals(read([""])) == totals(read(["type,name,tenor,value"])) == {"/": 0}


def test_a_rate_may_come_in_any_file_and_the_last_one_counts(read):
    market = ["type,name,tenor,value", "fx,EURUSD,,9", "fx,USD/EUR,,0.5"]
    assert totals(read([pln("A", "T", 100, "EUR")], market))["/"] == 30


def test_faults_are_grouped_with_line_column_cause_and_fix(read):
    lines = [pln("A", f"T{n}", "abc") for n in range(7)]
    lines += ["", "A,E,EQ_DELTA,Acme,14,,SPOT,1,USD", pln("", "P", 1), pln("A", "R", 1, "EUR")]
    with pytest.raises(BadRows) as refusal:
        read(lines)
    faults = {fault.column: fault for fault in refusal.value.faults}
    assert {column: (fault.rows, fault.examples[0]) for column, fault in faults.items()} == {
        "Amount": (7, (2, "abc")),
        "Bucket": (1, (10, "14")),
        "Portfolio ID": (1, (11, "")),
        "AmountCurrency": (1, (12, "EUR")),
    }
    assert "line 6 ('abc') and 2 more\n  fix: Write a plain number" in str(refusal.value)
    assert "fx,EURUSD,,RATE" in faults["AmountCurrency"].fix


def test_skipping_leaves_out_whole_trades_and_marks_their_nodes(read):
    book = read([pln("A", "T", 100), pln("A", "T", "x"), pln("B", "U", 20)], skip_bad=True)
    figures = book.capital(AS_OF)
    assert totals(book) == {"/": 3, "A": 0, "B": 3}
    assert [figures.status(path) for path in "/AB"] == ["incomplete: 1 trade skipped"] * 2 + ["ok"]


def test_a_skipped_amendment_leaves_the_earlier_state_marked(read):
    book = read([pln("A", "T", 100)], [pln("B", "T", "x")], skip_bad=True)
    assert totals(book) == {"/": 15, "A": 15, "B": 0}
    assert not any(node.complete for node in book.capital(AS_OF).nodes.values())


def test_a_row_without_an_id_is_skipped_alone(read):
    figures = read([pln("A", "", 100), pln("A", "", "x")], skip_bad=True).capital(AS_OF)
    assert (figures["A"].total, figures["A"].complete) == (15, False)


def test_each_kind_of_warning_comes_once(read):
    book = read(
        [
            "A,T,GIRR_DELTA,EUR,,7,OIS,1,USD",
            "A,T,COMM_DELTA,Oil,2,1M,X,1,USD",
            "A,T,FX_DELTA,USD,,,,1,USD",
            "A,T,FX_CURV,EUR,,0.1,,1,USD",
        ]
    )
    endings = [
        "(2 rows, from line 2): tenors off",
        "(line 4): FX risk in USD",
        "(line 5): curvature",
    ]
    assert all(text in warning for text, warning in zip(endings, book.warnings, strict=True))


def test_an_amount_without_a_currency_is_not_taken_at_par(read):
    with pytest.raises(BadInput, match="no AmountCurrency column"):
        read(["FX_DELTA,PLN,100"], header="RiskType,Qualifier,Amount")


def test_a_trade_that_no_event_can_carry_is_refused_before_sending(read):
    book = read([f"A,T,EQ_DELTA,{'x' * 490},1,,SPOT,1,USD"] * 34_000)
    with pytest.raises(BadInput, match="'T' is larger than 16 MiB"):
        check_sizes(book)


@pytest.mark.parametrize(("usual", "other"), [("Portfolio ID", "Desk"), ("Trade ID", "Deal")])
def test_a_portfolio_or_an_id_under_another_header_gets_a_warning(read, usual, other):
    [warning] = read([pln("A", "T", 1)], header=HEADER.replace(usual, other)).warnings
    assert f"no {usual} column" in warning
    assert warning.endswith(f"Not read: '{other}'")
    assert read([pln("A", "T", 1) + ",x"], header=f"{HEADER},{other}").warnings == []


def test_a_needed_column_under_another_header_is_not_called_blank(read):
    with pytest.raises(BadRows, match=r"(?s)Qualifier is not a column here.*Not read: 'Issuer'"):
        read([pln("A", "T", 1)], header=HEADER.replace("Qualifier", "Issuer"))
