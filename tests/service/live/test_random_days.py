"""Seeded days of booking, amending, moving, cancelling and repeating, delivered out of order."""

from random import Random

import pytest

from frtb_api import Sensitivity, TradeEvent
from frtb_capital import NodeCapital
from tests.support.books import PORTFOLIOS, random_rows
from tests.support.desks import Desk, rate
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif, write_rates

TRADES = 80


def random_day(desk: Desk, rng: Random) -> list[TradeEvent]:
    """In the order of their versions."""
    events, latest = [], {}
    for version in range(1, 400):
        number = rng.randrange(TRADES)
        rows = [Sensitivity(**row._asdict()) for row in random_rows(rng)]
        action = rng.choices(("book", "move", "cancel"), (6, 2, 2))[0]
        if action == "cancel":
            events.append(desk.cancel(number, version))
            continue
        latest[number] = latest.get(number, rows) if action == "move" else rows
        events.append(
            TradeEvent(
                trade_id=desk.id(number),
                version=version,
                portfolio=desk / rng.choice(PORTFOLIOS),
                sensitivities=latest[number],
            )
        )
    return events


def play(desk: Desk, events: list[TradeEvent], rng: Random) -> dict[str, float]:
    """Returns the closing rates. Reading between batches leaves the server figures to update."""
    due = events + rng.choices(events, k=100)
    rng.shuffle(due)
    while due:
        size = rng.randint(1, 80)
        batch, due = due[:size], due[size:]
        rates = {"EURUSD": round(rng.uniform(1, 1.2), 4), "USDJPY": round(rng.uniform(140, 160), 2)}
        receipt = desk.client.publish([*batch, *(rate(*quote) for quote in rates.items())])
        desk.client.capital(at_least=receipt.position)
    return rates


@pytest.mark.parametrize("seed", range(3))
def test_a_random_day_ends_equal_to_calc_and_reconciles(server, desk, tmp_path, seed):
    rng = Random(seed)
    events = random_day(desk, rng)

    rates = play(desk, events, rng)

    book = write_crif(tmp_path / "book.csv", {event.trade_id: event for event in events}.values())
    calculated = calc(book, write_rates(tmp_path / "rates.csv", **rates), "--portfolio", desk.path)
    live = rows_of(server.frtb("capital", desk.path, "--format", "csv").stdout)
    assert len(calculated) > len(PORTFOLIOS)
    assert_equal_to_the_cent(live, calculated)
    assert server.client.reconcile().breaks == ()


def test_an_emptied_book_is_exactly_zero(desk):
    rng = Random(7)
    play(desk, random_day(desk, rng), rng)
    held = desk.send()
    assert held[desk.path].total > 1e6

    desk.send(*(desk.cancel(number) for number in range(TRADES)))

    for path in held.nodes:
        assert desk.client.capital(path).nodes == {path: NodeCapital.empty(path)}
