"""Tables in a real terminal of 80 columns."""

from tests.support.books import AS_OF
from tests.support.files import EXAMPLE_BOOK, write_crif
from tests.support.terminal import COLUMNS, Terminal


def table_of(*arguments: object) -> list[str]:
    with Terminal("calc", *arguments, "--as-of", AS_OF) as terminal:
        assert terminal.wait() == 0
    start = next(n for n, line in enumerate(terminal.lines) if line.startswith("portfolio"))
    return [line for line in terminal.lines[start:] if not line.startswith("warning")]


def test_the_example_book_fits_as_an_indented_tree():
    header, *rows, _ = table_of(EXAMPLE_BOOK)

    assert header.split()[-5:] == ["SBM", "scenario", "DRC", "RRAO", "total"]
    assert [row[:10] for row in rows[:3]] == ["/ (firm)  ", "  London  ", "    Credit"]
    assert {len(row) for row in rows} == {len(header)}
    assert len(header) <= COLUMNS


def test_columns_give_way_before_digits_are_cut(desk, tmp_path):
    trades = [desk.trade("A", 10**15, "Emerging Markets Local Rates")]

    lines = table_of(write_crif(tmp_path / "book.csv", trades))

    assert max(map(len, lines)) <= COLUMNS
    assert lines[1].endswith(" 150,000,000,000,000.00")


def test_watch_redraws_with_the_change_and_ctrl_c_gives_the_cursor_back(server, desk):
    desk.send(desk.trade("A", 1_000_000_000, "Emerging Markets/B1"))

    with Terminal("watch", desk.path, "--server", server.address) as terminal:
        terminal.read_until("150,000,000.00")
        desk.send(desk.trade("B", 200_000_000, "Emerging Markets/B1"))
        terminal.read_until("180,000,000.00  +30,000,000.00")
        assert terminal.interrupt() == 0

    # A row that had been wrapped would have lost its end to the next line.
    rows = [line for line in terminal.lines if line.startswith("    B1")]
    assert rows[-1].endswith("180,000,000.00  +30,000,000.00")
    assert terminal.raw.rfind(b"\x1b[?25h") > terminal.raw.rfind(b"\x1b[?25l")
