"""SIGTERM with calls in flight."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from itertools import count

import pytest

from frtb_api import Outcome, Position, Unavailable
from tests.support.desks import Desk, totals
from tests.support.monitoring import METRICS, get, metric
from tests.support.processes import DEADLINE_S, wait_until
from tests.support.redis import RedisServer
from tests.support.servers import Server


def test_it_exits_0_and_every_approval_is_still_held(launcher, mode_flags):
    server = Server(launcher, *mode_flags, "--grace", 1)
    desk, numbers = Desk(server.client), count()
    server.client.set_limit(desk.path, 1e9)
    approved, confirmed = [], []

    def reserve():
        name = f"order-{next(numbers)}"
        decision = desk.client.check([desk.trade(name, 1)], check_id=name, reserve=True)
        if decision.outcome is Outcome.APPROVED:
            approved.append(name)

    def publish():
        desk.client.publish([trade := desk.trade(next(numbers), 1000)])
        confirmed.append(trade)

    def until_it_stops(call):
        with suppress(Unavailable):
            while True:
                call()

    def wait_for_ever():
        desk.client.capital(at_least=Position({0: 10**9}))

    with ThreadPoolExecutor(6) as pool, closing(desk.client.watch(desk.path)) as watch:
        next(watch)
        calls = [wait_for_ever, publish, *[reserve] * 4]
        callers = [pool.submit(until_it_stops, call) for call in calls]
        wait_until(lambda: len(approved) > 20 and confirmed, "calls to be answered")

        assert server.process.stop() == 0

        for caller in callers:
            caller.result(DEADLINE_S)
        with pytest.raises(Unavailable, match="stopping"):
            list(watch)
    assert "Traceback" not in server.process.stderr
    server.start()
    assert set(approved) <= {hold.check_id for hold in server.client.holds()}
    figures = server.client.capital(desk.path)
    assert figures[desk.path].trades - len(confirmed) in (0, 1)  # one answer may have been lost
    assert totals(figures)[desk.path] == 150 * figures[desk.path].trades


def test_a_call_in_flight_is_answered_while_probes_say_that_it_is_stopping(launcher):
    shared = "--redis", RedisServer(launcher).url, "--name", "shared"
    server = Server(launcher, *shared, *METRICS, "--grace", DEADLINE_S)
    desk, port = Desk(Server(launcher, *shared).client), server.addresses["metrics"]
    with ThreadPoolExecutor(2) as pool:
        waiting = pool.submit(server.client.capital, at_least=Position({0: 1}))
        wait_until(lambda: metric(port, "frtb_calls_in_flight"), "the call to arrive")

        stopping = pool.submit(server.process.stop)
        wait_until(lambda: get(port, "/ready") == (503, "stopping\n"), "the probe to fail")
        desk.client.publish([desk.trade("A", 1000)])

        assert totals(waiting.result(DEADLINE_S))["/"] == 150
        assert stopping.result(DEADLINE_S) == 0
