"""What reaches the server from a file with a fault."""

import json

from tests.support.desks import totals
from tests.support.files import write_crif, write_rates


def test_one_bad_row_at_the_end_of_the_last_file_stops_everything(server, desk, tmp_path):
    rates = write_rates(tmp_path / "rates.csv", USDDKK=7)
    good = write_crif(tmp_path / "good.csv", [desk.trade(n, 1000) for n in range(1200)])
    bad = write_crif(tmp_path / "bad.csv", [desk.trade("A", 1000), desk.trade("B", "lots")])
    start = desk.send(desk.trade("First", 200)).coverage.position

    done = server.frtb("publish", rates, good, bad, exits=2)

    assert done.stdout == ""
    assert all(part in done.stderr for part in ("bad.csv", "Amount", "line 3", "'lots'", "fix:"))
    # On Kafka, anything that had been sent could still be on its way. It would precede these.
    markers = [desk.cancel(f"Marker{n}") for n in range(40)]
    end = desk.send(*markers).coverage.position
    assert start.events_behind(end) == len(markers)
    assert all("DKK" not in known.name for known in server.client.setup().quotes)


def test_a_skipped_trade_marks_the_live_figure_until_it_is_sent_whole(server, desk, tmp_path):
    good = desk.trade("Good", 1000, "Sound")
    # One good row and one bad: half a trade must not count.
    halves = [desk.trade("Bad", 200, "Holed"), desk.trade("Bad", "lots", "Holed")]
    file = write_crif(tmp_path / "book.csv", [good, *halves])

    done = server.frtb("publish", file, "--skip-bad", "--wait", "--format", "json")

    result = json.loads(done.stdout)
    assert (result["trades"], result["skipped_trades"], result["status"]) == (1, 1, "incomplete")
    marked = desk.send()
    assert totals(marked) == {desk.path: 150, desk / "Sound": 150, desk / "Holed": 0}
    assert {path for path, node in marked.nodes.items() if not node.complete} == {
        desk.path,
        desk / "Holed",
    }
    assert "incomplete: 1 trade skipped" in server.frtb("capital", desk.path).stdout

    whole = desk.send(desk.trade("Bad", 600, "Holed"))

    assert totals(whole)[desk.path] == 240
    assert all(node.complete for node in whole.nodes.values())


def test_a_skipped_amendment_keeps_the_last_good_state(server, desk, tmp_path):
    desk.send(desk.trade("A", 1000))
    file = write_crif(tmp_path / "book.csv", [desk.trade("A", "lots")])

    server.frtb("publish", file, "--skip-bad", "--wait")

    node = desk.send()[desk.path]
    assert (round(node.total, 2), node.trades, node.skipped_trades) == (150, 1, 1)
