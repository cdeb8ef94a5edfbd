import signal

from frtb_api import Client
from tests.support.desks import firm_when
from tests.support.processes import DEADLINE_S, frtb, wait_until


def test_the_demo_plays_a_day_reconciles_and_leaves_no_files(tmp_path):
    elsewhere = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), tmp_path)

    done = frtb("demo", cwd=tmp_path, env=elsewhere)

    for news in (
        "books IRS-101",
        "EURUSD moves",
        "is downgraded",
        "is amended",
        "moves to London",
        "is cancelled",
        "APPROVED",
        "REFUSED",
    ):
        assert news in done.stdout
    assert "Reconciled 47 trades (28 repriced)" in done.stdout
    assert "no breaks" in done.stdout
    assert "as of 2026-12-21" in done.stdout
    assert done.stderr == ""
    assert list(tmp_path.iterdir()) == []


def test_the_web_demo_keeps_trading_after_a_close_until_it_is_stopped(launcher):
    demo = launcher.frtb("demo", "--web")
    assert "http://127.0.0.1:" in demo.line("dashboard")

    with Client(demo.line("--server").split()[-1], DEADLINE_S) as client:
        [close] = client.closes().closes
        wait_until(client.holds, "an order's hold")
        figures = firm_when(client, lambda now: now["/"].trades > close.trades + 1, "new trades")

    assert figures["/"].complete
    assert figures.limits
    assert (demo.stop(signal.SIGINT), demo.stderr) == (0, "")
