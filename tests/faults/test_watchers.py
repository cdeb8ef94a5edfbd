"""A watcher never reads, and thousands connect and cancel."""

import asyncio
from contextlib import ExitStack, closing

import grpc
import pytest

from frtb_api import BadInput, Client, TradeEvent
from frtb_api.calls import CHANNEL_OPTIONS
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from tests.support.desks import Desk, pushes_up_to, totals, zloty
from tests.support.monitoring import METRICS, metric
from tests.support.processes import Launcher, wait_until
from tests.support.servers import Server

MOST = 120
CHURN = 10_000


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("watchers")) as launcher:
        yield Server(launcher, *METRICS, "--max-watchers", MOST)


@pytest.fixture(autouse=True)
def no_one_is_watching(server):
    until_watchers(server, 0)


def until_watchers(server, number):
    wait_until(lambda: server.client.status().watchers == number, f"{number} watchers")


def counted(server, name):
    return metric(server.addresses["metrics"], name)


def change_many_books(desk, amount):
    """Long names make one push fill a client's window."""
    rows = [zloty(amount, portfolio=desk / f"{book:0400}") for book in range(100)]
    return desk.client.publish([TradeEvent(trade_id=desk.id("A"), sensitivities=rows)]).position


def test_nothing_queues_for_a_watcher_that_never_reads_and_others_go_on(server):
    desk, changes = Desk(server.client), 40
    with (
        Client(server.address) as own,
        closing(own.watch(desk.path)) as idle,
        closing(desk.client.watch(desk.path, depth=0)) as reading,
    ):
        next(idle), next(reading)
        before = counted(server, "frtb_pushes_total")
        for amount in range(1, changes + 1):
            position = change_many_books(desk, amount)
            assert totals(pushes_up_to(reading, position)[-1]) == {desk.path: 15 * amount}
        sent_to_idle = counted(server, "frtb_pushes_total") - before - changes

        backlog = pushes_up_to(idle, position)

    assert sent_to_idle <= 4
    assert len(backlog) <= 5
    assert totals(backlog[-1])[desk.path] == 15 * changes
    assert len(backlog[-1].nodes) == 101


def test_a_watcher_that_is_cancelled_while_it_is_written_to_frees_its_place(server):
    desk = Desk(server.client)
    with Client(server.address) as own, closing(own.watch(desk.path)) as idle:
        next(idle)
        for amount in range(1, 9):
            change_many_books(desk, amount)
        assert server.client.status().watchers == 1

    until_watchers(server, 0)
    assert "Traceback" not in server.process.stderr


def test_ten_thousand_connect_and_cancel_and_leave_nothing(server):
    desk = Desk(server.client)

    async def visit(stub, numbers):
        for number in numbers:
            scope = pb.Scope(portfolio=desk / number, depth=0)
            call = stub.WatchCapital(pb.WatchCapitalRequest(scope=scope))
            if number % 4 == 0:  # the others go at any point before their first push
                await call.read()
            else:
                await asyncio.sleep(0)
            call.cancel()

    async def churn():
        async with grpc.aio.insecure_channel(server.address, CHANNEL_OPTIONS) as channel:
            numbers = iter(range(CHURN))
            await asyncio.gather(*(visit(CapitalServiceStub(channel), numbers) for _ in range(8)))

    with closing(desk.client.watch(desk.path, depth=0)) as steady:
        next(steady)
        asyncio.run(churn())
        until_watchers(server, 1)
        position = desk.client.publish([desk.trade("A", 1000)]).position

        assert totals(pushes_up_to(steady, position)[-1]) == {desk.path: 150}
    assert counted(server, "frtb_watched_scopes") <= 1
    assert "Traceback" not in server.process.stderr


def test_a_push_is_computed_once_for_a_scope_and_a_watcher_too_many_is_refused(server):
    desk, other = Desk(server.client), Desk(server.client)
    with ExitStack() as stack:
        paths = [desk.path] * (MOST - 20) + [other / book for book in range(20)]
        watches = [stack.enter_context(closing(desk.client.watch(path))) for path in paths]
        for watch in watches:
            next(watch)
        with pytest.raises(BadInput, match=f"{MOST} watchers .* --max-watchers"):
            next(desk.client.watch())
        before = counted(server, "frtb_push_seconds_count")

        desk.send(desk.trade("A", 1000))

        assert [totals(next(watch)) for watch in watches[:-20]] == [{desk.path: 150}] * (MOST - 20)
        assert counted(server, "frtb_push_seconds_count") == before + 1
