"""Pushed figures."""

from contextlib import closing

import grpc

from frtb_api import TradeEvent, wire
from frtb_api.calls import CHANNEL_OPTIONS
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1.capital_pb2_grpc import CapitalServiceStub
from tests.support.desks import pushes_up_to, totals, zloty

# Left alone, gRPC would buffer megabytes for a reader that has stopped.
SMALL_WINDOW = [*CHANNEL_OPTIONS, ("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)]


def pushed_by(desk, pushes, *events) -> dict[str, float]:
    seen = pushes_up_to(pushes, desk.client.publish(events).position)
    return {path: total for figures in seen for path, total in totals(figures).items()}


def test_a_watch_gives_the_present_state_first_and_then_each_change(desk):
    desk.send(desk.trade("A", 1000, "B1"))

    with closing(desk.client.watch(desk.path)) as pushes:
        assert totals(next(pushes)) == {desk.path: 150, desk / "B1": 150}
        amended = pushed_by(desk, pushes, desk.trade("A", 2000, "B1"))
        cancelled = pushed_by(desk, pushes, desk.cancel("A"))

    assert amended == {desk.path: 300, desk / "B1": 300}
    assert cancelled == {desk.path: 0, desk / "B1": 0}


def test_a_watch_gives_nothing_from_outside_its_scope(desk):
    with closing(desk.client.watch(desk / "FX", depth=1)) as pushes:
        next(pushes)
        desk.send(desk.trade("Beside", 7, "Rates"), desk.trade("Lookalike", 7, "FX2"))
        pushed = pushed_by(desk, pushes, desk.trade("Within", 1000, "FX/Spot/B1"))

    assert pushed == {desk / "FX": 150, desk / "FX/Spot": 150}


def test_a_portfolio_can_be_watched_before_its_first_trade(desk):
    with closing(desk.client.watch(desk.path)) as pushes:
        assert totals(next(pushes)) == {desk.path: 0}
        assert pushed_by(desk, pushes, desk.trade("A", 1000)) == {desk.path: 150}


def test_a_watcher_that_does_not_read_holds_up_no_one_and_skips_to_the_latest(server, desk):
    changes, books = 30, 100
    request = pb.WatchCapitalRequest(scope=pb.Scope(portfolio=desk.path, breakdown=True))
    with (
        grpc.insecure_channel(server.address, SMALL_WINDOW) as own,
        closing(desk.client.watch(desk.path, depth=0)) as reading,
    ):
        idle = map(wire.read_figures, CapitalServiceStub(own).WatchCapital(request))
        next(idle), next(reading)
        for amount in range(1, changes + 1):
            # Long names make each push larger than any window.
            rows = [zloty(amount, portfolio=desk / f"{book:0400}") for book in range(books)]
            receipt = desk.client.publish([TradeEvent(trade_id=desk.id("A"), sensitivities=rows)])
            assert totals(pushes_up_to(reading, receipt.position)[-1]) == {desk.path: 15 * amount}

        backlog = pushes_up_to(idle, receipt.position)

    assert totals(backlog[-1])[desk.path] == 15 * changes
    assert len(backlog) < changes / 2
