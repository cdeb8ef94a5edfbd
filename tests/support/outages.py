"""What a test of a fault waits for, and how it ends."""

from collections.abc import Iterable
from pathlib import Path

from frtb_api import Client, Figures, TradeEvent, Unavailable
from tests.support.desks import firm_when
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif
from tests.support.processes import wait_until
from tests.support.servers import Server


def stale_with(client: Client, cause: str) -> Figures:
    return firm_when(client, lambda firm: cause in firm.coverage.stale, f"stale: {cause}")


def until_taken(client: Client, *trades: TradeEvent) -> None:
    """As a sender does, who has been told to send again."""

    def taken() -> bool:
        try:
            client.capital(at_least=client.publish(trades).position)
        except Unavailable:
            return False
        return True

    wait_until(taken, "the trades to be taken")


def assert_as_calculated(server: Server, trades: Iterable[TradeEvent], *files: Path) -> None:
    """As soon as the figures say that they are current."""

    def current():
        rows = rows_of(server.frtb("capital", "--format=csv").stdout)
        return rows["/"]["status"] == "ok" and rows

    firm_when(server.client, lambda firm: firm.status("/") == "ok", "the figures to be current")
    crif = write_crif(server.data.with_suffix(".csv"), trades)
    assert_equal_to_the_cent(wait_until(current, "a current figure"), calc(crif, *files))
