"""A server without a worker, and workers of their own."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import count
from random import Random
from threading import Event

from frtb_api import Position
from tests.support.desks import Desk
from tests.support.instruments import AS_OF, random_terms
from tests.support.markets import instrument_trade, opening_market, quote
from tests.support.processes import wait_until
from tests.support.servers import Server


def test_a_worker_killed_in_mid_stream_loses_and_doubles_nothing(launcher, kafka):
    server = Server(launcher, "--kafka", kafka, "--no-worker")
    desk = Desk(server.client)
    workers = [server.start_worker(), server.start_worker()]
    for worker in workers:
        worker.ready()
    killed, batches = Event(), []

    def stream() -> Position:
        """Each batch books 50 trades and amends the 50 before, unversioned, so order matters."""
        position, left = Position(), 10
        while left and (number := len(batches)) < 2_000:
            amended = [desk.trade(f"{number - 1}-{n}", 2) for n in range(50) if number]
            booked = [desk.trade(f"{number}-{n}", 1000) for n in range(50)]
            position |= desk.client.publish(amended + booked).position
            batches.append(number)
            left -= killed.is_set()
        return position

    def all_partitions_move() -> bool:
        return min(desk.client.capital().coverage.position.trades.values()) > 100

    with ThreadPoolExecutor(1) as pool:
        streaming = pool.submit(stream)
        try:
            wait_until(all_partitions_move, "both workers to commit")
            workers[0].kill()
        finally:
            killed.set()
        node = desk.client.capital(at_least=streaming.result())[desk.path]

    assert node.trades == 50 * len(batches)
    assert round(node.total, 2) == 15 * (len(batches) - 1) + 7500
    assert json.loads(server.frtb("reconcile", "--format", "json").stdout)["breaks"] == []


def test_a_lost_state_is_rebuilt_from_the_topics(launcher, kafka, tmp_path):
    server = Server(launcher, "--kafka", kafka)
    desk = Desk(server.client)
    desk.send(*(desk.trade(n, 100) for n in range(10)))
    before = desk.send(desk.cancel(0), desk.trade(1, 200, "Moved"))
    server.process.stop()

    server.command += ["--data", tmp_path]
    server.start()

    assert server.client.capital(desk.path).nodes == before.nodes


def test_a_worker_that_joins_in_the_middle_of_a_repricing_shares_it(launcher, kafka):
    server, rng = Server(launcher, "--kafka", kafka), Random(5)
    terms = [random_terms(rng) for _ in range(200)]
    trades = [instrument_trade(f"T{n}", f"B{n % 3}", terms[n % 200]) for n in range(2_000)]
    server.client.capital(at_least=server.client.publish([*opening_market(), *trades]).position)

    joining, days = server.start_worker(), count(1)
    while not joining.lines:  # each new day reprices every trade
        day = AS_OF + timedelta(next(days) % 60)
        rolled = server.client.publish([quote("date", "", day)]).position
        wait_until(lambda: server.client.capital(depth=0).coverage.as_of == day, "the date")  # noqa: B023
        assert joining.running
    server.client.capital(at_least=rolled)

    result = server.client.reconcile()
    assert (result.breaks, result.repriced, result.coverage.as_of) == ((), 2_000, day)
