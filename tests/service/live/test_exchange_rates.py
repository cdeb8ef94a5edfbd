"""Rates belong to the whole server, so each test here has a currency to itself."""

from contextlib import closing
from itertools import pairwise

from tests.support.desks import pushes_up_to, rate, totals
from tests.support.files import write_crif, write_rates


def test_a_tick_moves_exactly_the_nodes_that_hold_the_currency(desk):
    desk.send(
        rate("CHFUSD", 1.1),
        rate("AUDUSD", 0.7),
        desk.trade("A", 1000, "Zurich/B1", currency="CHF"),
        desk.trade("B", 1000, "Zurich/B2"),
        desk.trade("C", 1000, "Sydney", currency="AUD"),
    )

    with closing(desk.client.watch(desk.path)) as pushes:
        before = next(pushes)
        seen = pushes_up_to(pushes, desk.client.publish([rate("CHFUSD", 1.2)]).position)

    moved = {desk.path: 435, desk / "Zurich": 330, desk / "Zurich/B1": 180}
    assert totals(desk.send()) == totals(before) | moved
    assert totals(seen[-1]).items() >= moved.items()
    for earlier, push in pairwise([before, *seen]):
        # Falling behind or catching up changes the status of every node, and so pushes them all.
        if bool(push.coverage.behind) == bool(earlier.coverage.behind):
            assert push.nodes.keys() == moved.keys()


def test_an_amount_without_a_rate_is_flagged_until_the_rate_comes(desk):
    waiting = desk.send(desk.trade("A", 10_000, "Oslo", currency="NOK"), desk.trade("B", 200, "NY"))
    converted = desk.send(rate("USDNOK", 10))

    assert waiting[desk.path].missing_rates == waiting[desk / "Oslo"].missing_rates == ("NOK",)
    assert "incomplete: no rate for NOK" in waiting.status(desk.path)
    assert waiting[desk / "NY"].complete
    assert totals(waiting)[desk / "Oslo"] != 1500  # what par would give
    assert totals(converted) == {desk.path: 180, desk / "Oslo": 150, desk / "NY": 30}
    assert converted[desk.path].complete


def test_publish_refuses_a_file_until_the_server_has_its_rate(server, desk, tmp_path):
    book = write_crif(tmp_path / "book.csv", [desk.trade("A", 10_000, currency="SEK")])

    refused = server.frtb("publish", book, exits=2)
    server.frtb("publish", write_rates(tmp_path / "rates.csv", USDSEK=10), "--wait")

    assert "has no exchange rate to USD" in refused.stderr
    assert "fx,SEKUSD,,RATE" in refused.stderr
    assert desk.path not in desk.client.capital().nodes
    server.frtb("publish", book, "--wait")
    assert totals(desk.send()) == {desk.path: 150}
