"""Every shell and Python block of the manual is run as written, or is listed here with a reason."""

import csv
import sys

import pytest

from frtb_capital import built_in_rules
from frtb_streams.bookings import Admission
from frtb_streams.decoding import decode_quote, decode_trade
from tests.support.manual import PAGES, SHELL, Block, Reader, blocks, blocks_of
from tests.support.processes import ROOT, frtb, run

YOUR_SERVERS = "it names your own Kafka or Redis"

# By page, and a text that is in the block. test_commands.py still checks their commands and flags.
NOT_RUN = {
    ("README.md", "make demo"): "CI is `make test`, and tests/test_packaging.py runs the demo",
    ("getting-started.md", "pip install"): "tests/test_packaging.py installs the wheel",
    ("getting-started.md", "frtb demo"): "tests/service/cli/test_demo.py runs it",
    ("dashboard.md", "frtb demo --web"): "tests/service/cli/test_demo.py runs it",
    ("access.md", ""): "tests/service/access/test_first_use.py runs it",
    ("fuller.md", ""): "tests/fuller/test_manual.py runs it",
    ("commands.md", "_FRTB_COMPLETE"): "tests/manual/test_completion.py runs it",
    ("other-clients.md", ""): "tests/manual/test_other_clients.py runs it",
    ("kafka.md", "console-producer"): "tests/manual/test_other_clients.py runs it",
    ("kafka.md", "--redis"): YOUR_SERVERS,
    ("running.md", "--redis"): YOUR_SERVERS,
    ("redis.md", "--redis"): YOUR_SERVERS,
    ("events.md", "trades-2:1534"): "it names a refused event of your own",
    ("promise.md", "tests/simulation"): "tests/simulation/test_simulation.py runs a few seeds",
    ("promise.md", "make faults"): "it takes minutes",
    ("study.md", "--runs 20000"): "it is slow. tests/service/cli/test_study.py runs its last line",
}

SERVE = "frtb examples\nfrtb serve"
INSTRUMENTS = f"{SERVE}\nfrtb publish examples/{{trades,reference,market}}.csv --wait"

# Pages that are read in a row: what their prose takes as given, and what they must print.
SITTINGS = {
    "getting-started.md": ("", ["REFUSED"]),
    "pre-trade.md": (SERVE, ["APPROVED", "Released 'order-17'", "Client unwind", "by itself"]),
    "end-of-day.md": (SERVE, ["2026-12-21-v1"]),
    "api.md": (SERVE, []),
    "running.md": (INSTRUMENTS, ["1 quote"]),
    "rules-2014.md": ("frtb examples", ["1,831.65", "1,736.04"]),
}
AFTER_GETTING_STARTED = ["subscribing.md", "commands.md", "reports.md", "operations.md"]


def is_code(block: Block) -> bool:
    return block.language in (*SHELL, "python")


def is_listed(block: Block) -> bool:
    return any(block.page == page and text in block.text for page, text in NOT_RUN)


def read(reader: Reader, page: str) -> str:
    """A text block after commands is part of what they print."""
    everything, last = "", None
    for block in blocks_of(page):
        if block.language == "text" and last is not None:
            assert block.text in last
        last = None
        if not is_code(block) or is_listed(block):
            continue
        if block.language == "python":
            reader.runs(block.text)
            continue
        if block.text.startswith("cp -a frtb-data"):
            reader.stops_the_server()
        everything += (last := reader.types(block.text))
    return everything


def sit(reader: Reader, page: str) -> None:
    given, expected = SITTINGS.get(page, ("frtb examples", []))
    reader.types(given)
    text = read(reader, page)
    assert [each for each in expected if each not in text] == []


@pytest.fixture
def reader(launcher, dead_address) -> Reader:
    return Reader(launcher, launcher.folder, dead_address)


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page not in ("getting-started.md", *AFTER_GETTING_STARTED)
        and any(is_code(block) and not is_listed(block) for block in blocks_of(page))
    ],
)
def test_the_page_runs_as_written(reader, page):
    sit(reader, page)


def test_getting_started_and_the_pages_that_go_on_from_it(reader):
    subscribing, *others = AFTER_GETTING_STARTED
    sit(reader, "getting-started.md")
    read(reader, subscribing)

    reader.types("frtb publish examples/order.csv --wait")
    assert len(reader.watching) == 3
    for watcher in reader.watching:
        watcher.line("8,993,051.83")
    reader.watching[-1].line("breach London")

    for watcher in reader.watching:
        watcher.stop()
    assert "no breaks" in "".join(read(reader, page) for page in others)
    assert ",/,the close is not signed,USD," in (reader.folder / "filing" / "mr1.csv").read_text()


def test_nothing_is_listed_in_vain_and_no_code_hides_under_another_name():
    for (page, text), reason in NOT_RUN.items():
        assert any(is_code(block) and text in block.text for block in blocks_of(page)), (page, text)
        assert all((ROOT / word).exists() for word in reason.split() if word.endswith(".py"))
    languages = {block.language for page in PAGES for block in blocks_of(page)}
    assert languages <= {*SHELL, "python", "", "text", "json", "csv", "toml", "sql"}


def test_the_added_instrument_is_priced(tmp_path):
    [code] = blocks("extending.md", "python")
    (tmp_path / "payment.py").write_text(code)
    (trades := tmp_path / "trades.csv").write_text(
        "trade_id,portfolio,instrument,currency,notional,maturity\n"
        "P1,Desk,payment,EUR,1000000,2028-12-20\n"
    )
    with_it = (
        f"from frtb_pricing import instruments; instruments.__path__.append({str(tmp_path)!r})\n"
        "from frtb_service.cli import main; main()"
    )

    done = run(sys.executable, "-c", with_it, "crif", trades, ROOT / "examples/market.csv")

    rows = list(csv.DictReader(done.stdout.splitlines()))
    [value] = [float(row["Amount"]) for row in rows if row["RiskType"] == "FX_DELTA"]
    slope = sum(float(row["Amount"]) for row in rows if row["RiskType"] == "GIRR_DELTA")
    assert 1_000_000 < value < 1_080_000  # discounted, at 1.08 dollars to the euro
    assert slope == pytest.approx(-2 * value, rel=1e-3)  # two years


def test_the_json_events_are_accepted():
    admission, kinds = Admission(built_in_rules(), "USD"), set()
    for line in "".join(blocks("events.md", "json")).encode().splitlines():
        if b"trade_id" in line:
            kinds.add(admission.admit(decode_trade(line), set()).trade_id)
        else:
            kinds.add(admission.admit_quote(decode_quote(line)).type)
    assert kinds == {"T1", "T2", "fx", "price", "rating", "date"}


def test_copying_the_examples_keeps_a_users_own_file(tmp_path):
    (own := tmp_path / "book.csv").write_text("mine")

    assert "1 kept" in frtb("examples", tmp_path).stdout

    assert own.read_text() == "mine"
    assert (tmp_path / "rules/prudent.json").is_file()
    assert "Cannot write in" in frtb("examples", own, exits=2).stderr
