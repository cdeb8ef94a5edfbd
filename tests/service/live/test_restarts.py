"""Stopping, crashing and starting again."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from frtb_api import Unavailable
from tests.support.desks import Desk, rate, totals
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif
from tests.support.processes import frtb, run, wait_until
from tests.support.servers import Server

BATCH = 100


def test_after_kill_9_in_mid_publish_each_confirmed_trade_is_there_once(
    launcher, mode_flags, tmp_path
):
    server = Server(launcher, *mode_flags)
    desk = Desk(server.client)
    watch = launcher.frtb("watch", desk / "Watched", "--server", server.address)
    desk.send(desk.trade("Seen", 1000, "Watched"))
    watch.line("150.00 USD")
    batches, confirmed = [], []

    def publish_until_it_dies() -> None:
        with suppress(Unavailable):
            for number in range(5_000):
                batches.append(
                    [desk.trade(f"{number}-{n}", 10, f"B{number}") for n in range(BATCH)]
                )
                desk.client.publish(batches[-1])
                confirmed.append(desk / f"B{number}")

    with ThreadPoolExecutor(1) as pool:
        publishing = pool.submit(publish_until_it_dies)
        wait_until(lambda: len(confirmed) >= 10 or publishing.done(), "some confirmed batches")
        server.process.kill()
        publishing.result()
    assert 10 <= len(confirmed) < len(batches)
    watch.line("150.00 USD", "stale: no connection")
    shown = len(watch.lines)

    server.start()

    figures = server.client.capital(desk.path)
    assert {(figures[book].trades, totals(figures)[book]) for book in confirmed} == {(BATCH, 150)}
    watch.line("150.00 USD", " ok", after=shown)

    trades = [desk.trade("Seen", 2000, "Watched"), *(t for batch in batches for t in batch)]
    file = write_crif(tmp_path / "book.csv", trades)
    server.frtb("publish", file, "--wait")
    live = rows_of(server.frtb("capital", "--format", "csv").stdout)
    assert_equal_to_the_cent(live, calc(file))
    assert server.client.reconcile().breaks == ()
    watch.line("300.00 USD", after=shown)
    assert watch.stop(signal.SIGINT) == 0


def test_sigterm_exits_0_and_the_next_start_has_trades_rates_and_tombstones(launcher, mode_flags):
    server = Server(launcher, *mode_flags)
    desk = Desk(server.client)
    before = desk.send(
        rate("EURUSD", 1.2), desk.trade("A", 1000, currency="EUR"), desk.cancel("B", version=2)
    )
    open_watch = server.client.watch()
    next(open_watch)

    assert server.process.stop() == 0
    assert "Traceback" not in server.process.stderr
    server.start()

    desk.client = server.client
    assert desk.send().nodes == before.nodes
    assert desk.total_after(desk.trade("B", 5000, version=1)) == 180


def test_a_state_is_refused_in_another_currency(launcher, mode_flags):
    server = Server(launcher, *mode_flags)
    server.process.stop()

    done = frtb(*server.command, "--listen", "127.0.0.1:0", "--currency", "EUR", exits=2)

    assert "currency USD, not EUR" in done.stderr
    assert done.stdout == ""


def test_a_state_is_refused_with_another_source(launcher, mode_flags, kafka):
    server = Server(launcher, *mode_flags)
    server.process.stop()
    other = [] if mode_flags else ["--kafka", kafka]

    same_state = "--data", server.data, "--name", server.name
    done = frtb("serve", *same_state, "--listen", "127.0.0.1:0", *other, exits=2)

    assert "The stored state was built with source" in done.stderr


def test_a_second_server_on_the_same_data_is_refused_and_the_first_goes_on(server, desk):
    done = frtb(*server.command, "--listen", "127.0.0.1:0", exits=2)

    assert f"Another server is using {server.data}" in done.stderr
    assert desk.total_after(desk.trade("A", 1000)) == 150


def test_a_second_server_on_the_same_port_is_refused_and_the_first_goes_on(server, desk, tmp_path):
    done = frtb(*server.command, "--data", tmp_path, "--listen", server.address, exits=2)

    assert f"Cannot listen on {server.address}" in done.stderr
    assert desk.total_after(desk.trade("A", 1000)) == 150


def test_a_start_waits_for_no_library_that_it_may_not_need():
    script = (
        "import sys, frtb_service.server\n"
        "assert not {'aiokafka', 'faust', 'aiohttp', 'numba', 'QuantLib'} & set(sys.modules)"
    )
    run(sys.executable, "-c", script)
