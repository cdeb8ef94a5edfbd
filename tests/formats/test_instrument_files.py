from random import Random

import pytest

from frtb_capital import BadInput, built_in_rules
from frtb_formats.book import read_book
from frtb_formats.faults import BadRows
from frtb_pricing import Quote
from tests.support.books import PORTFOLIOS, random_rows
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_table
from tests.support.instruments import AS_OF, KINDS, market_rows, random_terms, reference_rows
from tests.support.markets import shares
from tests.support.processes import frtb

RULES = built_in_rules()


@pytest.fixture
def data(tmp_path):
    reference = write_table(tmp_path / "reference.csv", reference_rows())
    return reference, write_table(tmp_path / "market.csv", market_rows())


@pytest.fixture
def trades(tmp_path):
    def write(*rows, name="trades.csv"):
        numbered = ({"portfolio": "A", "trade_id": f"T{n}"} | row for n, row in enumerate(rows))
        return write_table(tmp_path / name, numbered)

    return write


def total(*files):
    return read_book(files, RULES).capital(AS_OF)["/"].total


@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_calc_on_the_derived_crif_gives_the_same_capital(tmp_path, trades, data, currency):
    rng = Random(1)
    rows = [random_terms(rng, kind) | {"portfolio": rng.choice(PORTFOLIOS)} for kind in KINDS * 6]
    sent = [row._asdict() | {"portfolio": "CRIF"} for _ in range(150) for row in random_rows(rng)]
    files = trades(*rows), write_table(tmp_path / "sent.csv", sent), *data, "--currency", currency

    (derived := tmp_path / "derived.csv").write_text(frtb("crif", *files).stdout)
    again = frtb("calc", derived, "--currency", currency, "--as-of", AS_OF, "--format", "csv")

    expected = calc(*files)
    # A trade with no risk has no rows, and so is not counted.
    found = {p: row | {"trades": expected[p]["trades"]} for p, row in rows_of(again.stdout).items()}
    assert_equal_to_the_cent(found, expected)
    assert "curvature" not in again.stderr


def test_the_derived_crif_keeps_a_formula_as_text(trades, data):
    output = frtb("crif", trades(shares("Issuer 01", 10) | {"trade_id": "=1+1"}), *data).stdout
    assert rows_of(output, "Trade ID").keys() == {"'=1+1"}


def test_a_later_file_replaces_a_price_a_rating_and_a_trade(tmp_path, trades, data):
    first = trades(shares("Issuer 00", 1000))
    tick = write_table(tmp_path / "tick.csv", [{"type": "price", "name": "Issuer 00", "value": 40}])
    downgrade = write_table(tmp_path / "down.csv", [{"name": "Issuer 00", "rating": "D"}])
    amended = trades(shares("Issuer 00", 3000), name="later.csv")

    base = total(first, *data)  # at a price of 20
    assert total(first, *data, tick) == pytest.approx(2 * base)
    assert total(first, tick, *data) == pytest.approx(base)
    assert total(first, *data, amended) == pytest.approx(3 * base)
    assert read_book([first, *data, downgrade], RULES).capital(AS_OF)["/"].drc == 20_000


def test_both_sides_of_an_internal_deal_are_priced(trades, data):
    far_side = shares("Issuer 00", -10) | {"trade_id": "T0", "portfolio": "B"}
    figures = read_book([trades(shares("Issuer 00", 10), far_side), *data], RULES).capital(AS_OF)
    assert figures["/"].total == 0 < min(figures["A"].total, figures["B"].total)


def test_a_trade_that_lacks_data_exits_2_or_is_marked(trades, data):
    files = trades(shares("Issuer 00", 10), shares("Nobody", 10)), *data

    refusal = frtb("calc", *files, exits=2)

    assert "the trade lacks price Nobody\n  at line 3 ('T1')" in refusal.stderr
    assert refusal.stdout == ""
    assert "1 trade unpriced" in calc(*files, "--skip-bad")["A"]["status"]
    assert "incomplete" in frtb("crif", *files, "--skip-bad").stderr


def test_a_value_with_no_exchange_rate_is_refused(trades, data):
    cash = {"instrument": "cash", "currency": "PLN", "notional": 100}
    with pytest.raises(BadRows, match=r"lacks fx (PLNUSD|USDPLN)"):
        total(trades(cash), *data)


def test_faulty_terms_are_named_by_line_and_column(trades):
    rows = shares("X", "many"), shares("X", 1) | {"strike": 5}, shares("X", 1) | {"trade_id": ""}
    with pytest.raises(BadRows) as refusal:
        total(trades(*rows))
    found = [(fault.column, fault.examples[0][0]) for fault in refusal.value.faults]
    assert found == [("quantity", 2), ("strike", 3), ("trade_id", 4)]


def test_a_misspelt_column_is_reported(trades):
    book = read_book([trades(shares("X", 1) | {"residul": "exotic"})], RULES)
    assert "not read: 'residul'" in book.warnings[0]


def test_a_market_file_without_values_is_not_taken_for_reference_data(tmp_path):
    with pytest.raises(BadInput, match="A market file needs type, name and value"):
        total(write_table(tmp_path / "m.csv", [{"type": "price", "name": "X", "price": 1}]))


def test_a_curve_whose_tenor_column_is_misnamed_is_refused(tmp_path):
    point = {"type": "rate", "name": "USD-SOFR", "maturity": "5Y", "value": 0.04}
    with pytest.raises(BadInput, match=r"no tenor column.*'maturity'"):
        total(write_table(tmp_path / "m.csv", [point]))


def test_the_derived_crif_carries_its_date(tmp_path, trades, data):
    roll = write_table(tmp_path / "roll.csv", [{"type": "date", "name": "", "value": "2027-01-20"}])
    output = frtb("crif", trades(shares("Issuer 00", 10)), *data, roll).stdout
    (derived := tmp_path / "derived.csv").write_text(output)
    assert str(read_book([derived], RULES).as_of) == "2027-01-20"


def test_timed_quotes_can_be_published_again_but_not_late(tmp_path):
    def ticks(*hours):
        rows = [
            {"type": "price", "name": "X", "value": hour, "time": f"2026-12-21T{hour}:00"}
            for hour in hours
        ]
        return [write_table(tmp_path / "ticks.csv", rows)]

    held = read_book(ticks(10, 11), RULES).quotes

    assert read_book(ticks(10, 11), RULES, known_quotes=held).quotes == held[1:]
    untimed = held[1]._replace(value="5", time="")
    for known in (held, [*held, untimed]):
        with pytest.raises(BadRows, match="is before that of the quote already held"):
            read_book(ticks(10), RULES, known_quotes=known)


def test_a_date_that_goes_back_is_reported(data):
    later = Quote("date", "", "", "2027-01-20")
    [warning] = read_book(data, RULES, known_quotes=[later]).warnings
    assert "goes back from 2027-01-20 to 2026-12-21" in warning


def test_a_quote_without_a_tenor_on_a_curve_is_reported(tmp_path, data):
    flat = write_table(tmp_path / "vol.csv", [{"type": "vol", "name": "Issuer 00", "value": 0.6}])
    [warning] = read_book([*data, flat], RULES).warnings
    assert "'vol Issuer 00' has tenors" in warning


def test_a_tranches_downgrade_moves_its_default_risk(tmp_path, trades, data):
    terms = random_terms(Random(1), "tranche") | {"notional": 1e6, "risk_weight": 0.012}

    def drc(**facts):
        news = write_table(tmp_path / "news.csv", [{"name": terms["underlying"]} | facts])
        return read_book([trades(terms), *data, news], RULES).capital(AS_OF)["/"].drc

    as_booked = drc(rating="AAA")
    assert as_booked > 0
    assert drc(rating="BB", risk_weight=0.12) == pytest.approx(10 * as_booked)
    assert drc(rating="D") == pytest.approx(as_booked / 0.012)


def test_a_swaption_on_a_later_swap_reads_the_volatility_of_that_swaps_length(
    tmp_path, trades, data
):
    option = trades(
        {"instrument": "swaption", "currency": "USD", "notional": 1e7, "option": "payer"}
        | {"strike": 0.04, "expiry": "2028-12-20", "start": "2038-12-22", "maturity": "2043-12-01"}
    )

    def after(tenor):
        tick = {"type": "swaption_vol", "name": "USD-SOFR", "tenor": tenor, "value": 0.02}
        return total(option, *data, write_table(tmp_path / "tick.csv", [tick]))

    assert after("2Yx20Y") == total(option, *data) != after("2Yx5Y")


@pytest.mark.parametrize("day", ["21/12/2026", "12/21/2026", "21.12.2026", "21-Dec-2026", "46377"])
def test_a_market_files_dates_are_read_as_a_spreadsheet_saved_them(tmp_path, day):
    lines = [
        "type;name;tenor;value",
        f"Date;;;{day}",
        f"fixing;USD-SOFR;{day};0,04",
        "price;X;;46377",
    ]
    (path := tmp_path / "market.csv").write_text("\n".join(lines))
    assert [quote[2:4] for quote in read_book([path], RULES).quotes] == [
        ("", "2026-12-21"),
        ("2026-12-21", "0.04"),
        ("", "46377"),
    ]
