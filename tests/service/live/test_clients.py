"""The Python clients, blocking and async."""

import asyncio
from contextlib import aclosing

import pytest

from frtb_api import AsyncClient, BadInput, Client, Position, Unavailable, UnknownPortfolio
from frtb_capital import built_in_rules
from tests.support.books import AS_OF
from tests.support.desks import totals


def test_a_figure_has_its_breakdown_and_says_what_it_covers(desk):
    receipt = desk.client.publish([desk.trade("A", 1000, "B1")])

    figures = desk.client.capital(desk.path, depth=0, at_least=receipt.position)

    [node] = figures.nodes.values()
    [charge] = node.charges
    [bucket] = charge.buckets
    assert (charge.risk_class, charge.measure, bucket.bucket) == ("FX", "DELTA", "PLN")
    assert bucket.capital == pytest.approx((150, 150, 150))
    coverage = figures.coverage
    assert (coverage.rules, coverage.currency, coverage.as_of) == ("bcbs-2019", "USD", AS_OF)
    assert Position().events_behind(receipt.position) > 0
    assert coverage.position.events_behind(receipt.position) == 0
    assert desk.client.capital(desk.path, breakdown=False)[desk.path].charges == ()


def test_one_faulty_event_refuses_the_whole_call(desk):
    with pytest.raises(BadInput, match=r"trades\[1\].*lots"):
        desk.client.publish([desk.trade("A", 1000, version=5), desk.trade("B", "lots")])

    assert desk.total_after(desk.trade("A", 200, version=1)) == 30


def test_a_misspelt_portfolio_is_answered_with_the_right_name(desk):
    desk.send(desk.trade("A", 1000, "Swaps"))

    with pytest.raises(UnknownPortfolio, match=f"Did you mean '{desk / 'Swaps'}'"):
        desk.client.capital(desk / "Swops")


def test_a_position_that_never_comes_ends_in_the_timeout(server):
    with Client(server.address, 0.2) as client, pytest.raises(Unavailable, match="in time"):
        client.capital(at_least=Position(market=10**9))


def test_the_async_client_makes_every_call_of_the_blocking_one(server, desk):
    async def session() -> None:
        async with AsyncClient(server.address) as client:
            async with aclosing(client.watch(desk.path)) as pushes:
                assert totals(await anext(pushes)) == {desk.path: 0}
                receipt = await client.publish([desk.trade("A", 1000)])
                while not (push := await anext(pushes))[desk.path].trades:
                    pass
                assert totals(push) == {desk.path: 150}
            figures = await client.capital(desk.path, at_least=receipt.position)
            assert figures.nodes == desk.send().nodes
            assert (await client.reconcile()).trades == desk.client.reconcile().trades > 0
            assert (await client.setup()).rules == desk.client.setup().rules == built_in_rules()
            with pytest.raises(BadInput):
                await client.publish([desk.trade("B", "lots")])
            with pytest.raises(UnknownPortfolio):
                await client.capital(desk / "Nowhere")

    asyncio.run(session())


def test_both_clients_say_when_there_is_no_server(dead_address):
    async def ask() -> None:
        async with AsyncClient(dead_address) as client:
            await client.capital()

    with Client(dead_address) as client, pytest.raises(Unavailable, match="No server answers"):
        client.capital()
    with pytest.raises(Unavailable, match="No server answers"):
        asyncio.run(ask())
