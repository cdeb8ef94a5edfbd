"""Comparing and syncing through a real server."""

import asyncio
import json

import pytest

from benchmarks.planting import plant
from benchmarks.reconcile import ENTITIES, trading
from benchmarks.shared import make_book
from frtb_api import AsyncClient, BadInput, Matching
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif
from tests.support.servers import Server


def test_planted_differences_are_found_while_trades_flow_and_a_sync_ends_them(
    launcher, mode_flags, tmp_path
):
    server, book = Server(launcher, *mode_flags), make_book(tmp_path / "book.csv", 1_500, seed=2)
    planted = plant(book, copy := tmp_path / "planted.csv", each=8)
    scope = Matching(ENTITIES)
    assert server.client.sync([book], apply=True).to_book == 1_500

    with trading(server.client) as pushes:
        before = len(pushes)
        found = server.client.compare([copy], matching=scope)
        assert len(pushes) > before
        plan = server.client.sync([copy], matching=scope)
        server.client.sync([copy], matching=scope, apply=True, plan=plan.plan)
        after = server.client.compare([copy], matching=scope)

    assert {each.trade_id: each.kind for each in found.differences} == planted
    effects = [round(abs(each.effect), 2) for each in found.differences]
    assert effects == sorted(effects, reverse=True)
    assert (plan.to_book, plan.to_replace, plan.to_cancel) == (8, 16, 8)
    assert (found.reconciliation.breaks, after.counts) == ((), {})
    assert server.client.sync([copy], apply=True).to_cancel == 1  # the trade that flowed
    assert server.client.compare([copy]).counts == {}
    assert_equal_to_the_cent(rows_of(server.frtb("capital", "--format=csv").stdout), calc(copy))


class TestOnTheCommandLine:
    @pytest.fixture
    def mode(self):
        return "embedded"

    def test_a_break_exits_1_and_names_the_trade_as_text(self, server, desk, tmp_path):
        desk.send(desk.trade("A", 100), desk.trade("B", 200))
        odd = desk.trade("", 1000).model_copy(update={"trade_id": "=1+1\x1b[2J"})
        files = [
            write_crif(tmp_path / "a.csv", [desk.trade("A", 100)]),
            write_crif(tmp_path / "b.csv", [desk.trade("B", 200), odd]),
        ]
        command = "reconcile", "--portfolio", desk.path, "--against", *files

        table = server.frtb(*command, exits=1).stdout
        [row] = rows_of(server.frtb(*command, "--format=csv", exits=1).stdout).values()

        assert "=1+1\\x1b[2J" in table
        assert "1 break (1 missing)" in table
        assert (row["trade_id"], row["factor"]) == ("'=1+1\x1b[2J", "FX DELTA PLN")
        assert float(row["portfolio_effect"]) == 150

    def test_a_sync_shows_its_plan_and_applies_only_that(self, server, desk, tmp_path):
        desk.send(desk.trade("A", 100), desk.trade("B", 200))
        file = write_crif(tmp_path / "a.csv", [desk.trade("A", 1000)])
        command = "sync", file, "--portfolio", desk.path

        shown = json.loads(server.frtb(*command, "--format=json", exits=1).stdout)
        assert (shown["to_replace"], shown["to_cancel"], shown["applied"]) == (1, 1, False)
        assert desk.total_after(desk.trade("C", 20)) == 48
        refused = server.frtb(*command, "--plan", shown["plan"], exits=2)
        assert "no longer those" in refused.stderr
        assert desk.total_after(desk.cancel("C")) == 45

        assert "changes are made" in server.frtb(*command, "--plan", shown["plan"]).stdout
        assert desk.total_after() == 150
        assert "a.csv" in server.client.journal(action="sync")[-1].text

    def test_the_async_client_sends_files_too(self, server, desk, tmp_path):
        desk.send(desk.trade("A", 100))
        content = write_crif(tmp_path / "a.csv", [desk.trade("A", 101)]).read_bytes()

        async def compare(*files):
            async with AsyncClient(server.address) as client:
                return await client.compare(files, matching=Matching((desk.path,)))

        assert asyncio.run(compare(("batch", content))).counts == {"amounts": 1}
        with pytest.raises(BadInput, match="batch is empty"):
            asyncio.run(compare(("batch", b"")))
        with pytest.raises(BadInput, match="cannot be read"):
            asyncio.run(compare(tmp_path / "absent.csv"))
