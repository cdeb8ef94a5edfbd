"""One book under other rules: a state that is rebuilt, and a second deployment beside the first."""

import json

import pytest

from frtb_api import MarketEvent, Sensitivity, TradeEvent
from frtb_state import StateMismatch, Store
from tests.support.books import AS_OF
from tests.support.damage import damaged
from tests.support.desks import Desk, firm_when, totals
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif
from tests.support.kafka import Record, produce
from tests.support.processes import ROOT, frtb, wait_until
from tests.support.servers import Server
from tests.support.valkey import with_valkey

INSTRUMENTS = [ROOT / "examples" / f"{name}.csv" for name in ("trades", "reference", "market")]


def bond(name, portfolio, bucket="4", version=0):
    """Bucket 4 is industry under Basel, at 3%. In the EU it is banks, at 5%, and industry is 5."""
    cells = {"qualifier": "Acme", "bucket": bucket, "label1": "5y", "label2": "BOND"}
    row = Sensitivity(risk_type="CSR_NS_DELTA", amount=1000, amount_currency="USD", **cells)
    return TradeEvent(trade_id=name, version=version, portfolio=portfolio, sensitivities=[row])


def live(server):
    return rows_of(server.frtb("capital", "--format=csv").stdout)


def refusal(server, *flags):
    return frtb(*server.command, "--listen", "127.0.0.1:0", *flags, exits=2).stderr


def restart(server, *flags):
    server.process.stop()
    server.command += flags
    server.start()


def test_a_rebuild_reprices_instruments_and_never_misreads_a_bucket(launcher, kafka, tmp_path):
    server = Server(launcher, "--kafka", kafka)
    desk = Desk(server.client)
    server.client.sync(INSTRUMENTS, apply=True)
    desk.send(desk.trade("A", 100), bond("B", "Credit", version=3), desk.cancel("ended", 7))
    server.client.set_limit(desk.path, 20)
    server.client.check([desk.trade("held", 10)], reserve=True)
    before = totals(server.client.capital())
    assert before["Credit"] == 30
    server.process.stop()

    assert "not eu-crr. Start as before, add --rebuild" in refusal(server, "--rules", "eu")
    said = refusal(server, "--rules", "eu", "--rebuild")
    assert "losing 1 trade" in said
    assert (
        "'B': its sensitivities were made for bcbs, which differs from eu-crr in classes.C" in said
    )
    assert "1 limit and 0 adjustments in USD" in refusal(
        server, "--currency", "EUR", "--rebuild", "--skip-crif"
    )

    restart(server, "--rules", "eu", "--rebuild", "--skip-crif")
    desk.client, rebuilt = server.client, server.client.capital()
    assert (rebuilt["Credit"].total, rebuilt.status("/")) == (0, "incomplete: 1 trade skipped")
    assert ([use.limit.amount for use in desk.client.limits().limits], desk.client.holds()) == (
        [20],
        [],
    )
    desk.send(again := bond("B", "Credit", "5", version=3), desk.trade("ended", 5, version=6))
    crif = write_crif(tmp_path / "eu.csv", [desk.trade("A", 100), again])
    assert_equal_to_the_cent(after := live(server), calc(*INSTRUMENTS, crif, "--rules", "eu"))
    assert (after["/"]["status"], float(after["Credit"]["total"])) == ("ok", 30)
    assert float(after["/"]["total"]) != pytest.approx(before["/"], abs=1)
    assert server.client.reconcile().breaks == ()
    [entry] = server.client.journal(action="rebuild")
    assert entry.text.endswith("1 marked as skipped, 1 hold released")


def test_a_rebuild_stops_the_old_server_and_is_finished_if_cut_short(launcher, tmp_path):
    async def scenario(url):
        old = Server(launcher, "--redis", url, "--history-every", 0.1)
        before = totals(
            old.client.capital(at_least=old.client.sync(INSTRUMENTS, apply=True).position)
        )
        wait_until(lambda: len(old.client.history().points) > 1, "a point")
        wanted = "--currency", "EUR", "--method", "simplified"

        new = Server(launcher, "--redis", url, "--name", old.name, *wanted, "--rebuild")

        wait_until(lambda: "Another server has rebuilt" in old.process.stderr, "its end")
        expected = float(calc(*INSTRUMENTS, *wanted)["/"]["total"])
        for point in new.client.history().points:  # the last is the present figure
            assert point.total == pytest.approx(expected, abs=0.005)
        new.process.stop()

        cut_short = await Store.as_built(url, old.name)
        await cut_short.begin_rebuild()
        await cut_short.close()
        with pytest.raises(StateMismatch, match="rebuild was cut short"):
            await Store.open(url, old.name, cut_short.deployment, AS_OF)
        restart(old, "--rebuild")
        assert totals(old.client.capital()) == before

    with_valkey(tmp_path, scenario)


def test_a_rebuild_that_would_lose_something_is_refused_and_changes_nothing(launcher):
    server = Server(launcher, "--method", "ima")
    desk = Desk(server.client)
    before = totals(desk.send(desk.trade("A", 777)))
    again = "--redis", server.addresses["redis"], "--rebuild", "--skip-crif"

    desk.send(MarketEvent(type="imcc", tenor="2026-12-18", value=5))
    assert "imcc quotes belong to figures in USD" in refusal(server, *again, "--currency", "EUR")
    with damaged(server, "trades", desk.id("A")):
        assert f"'{desk.id('A')}' is damaged" in refusal(server, *again, "--rules", "eu")
    server.client.set_limit(desk.path, 20, risk_class="IMA")
    assert "limit on IMA, which the new" in refusal(server, *again, "--method", "simplified")

    assert totals(desk.send()) == before
    assert server.client.reconcile().breaks == ()


def test_a_second_deployment_follows_the_same_topics_under_other_rules(launcher, kafka, tmp_path):
    basel = Server(launcher, "--kafka", kafka)
    desk, topic = Desk(basel.client), f"{basel.name}-trades"
    basel.client.sync(INSTRUMENTS, apply=True)
    desk.send(desk.trade("A", 100), bond("B", "Credit"))
    shared = "--kafka", kafka, "--redis", basel.addresses["redis"], "--trade-topic", topic
    flags = "--market-topic", f"{basel.name}-market", "--rules", "eu", "--crif-for", "bcbs"
    eu = Server(launcher, *shared, *flags)

    def plain(event, **more):
        return Record(json.dumps(event.model_dump(mode="json")).encode(), **more)

    # In each partition, so that both deployments forward some.
    made_for_eu = [("frtb-crif-for", b"eu:USD")]
    records = [plain(bond(f"E{n}", "EU", "5"), partition=n, headers=made_for_eu) for n in range(4)]
    records += [plain(desk.trade("C", n + 1), partition=0) for n in range(200)]
    records.append(plain(bond("plain", "Credit")))
    produce(kafka, topic, records)
    basel.frtb("publish", tick := ROOT / "examples" / "tick.csv", "--wait")
    for server, skipped in ((basel, 4), (eu, 2)):
        firm_when(
            server.client,
            lambda firm, skipped=skipped: (
                firm.status("/")
                == f"incomplete: {skipped} trades skipped; {skipped} events refused"
                and totals(firm)[desk.path] == 45
            ),
            "every record",
        )
    assert "were made for bcbs, which differs from eu" in eu.process.stderr
    assert [totals(basel.client.capital())[path] for path in ("Credit", "EU")] == [60, 0]
    assert [totals(eu.client.capital())[path] for path in ("Credit", "EU")] == [0, 120]

    ended = "B", "plain", *(f"E{n}" for n in range(4))
    receipt = eu.client.publish(TradeEvent(trade_id=name, cancelled=True) for name in ended)
    crif = write_crif(tmp_path / "fx.csv", [desk.trade("A", 100), desk.trade("C", 200)])
    for server, rules in ((basel, "bcbs"), (eu, "eu")):
        assert server.client.reconcile().breaks == ()
        server.client.capital(at_least=receipt.position)
        assert_equal_to_the_cent(live(server), calc(*INSTRUMENTS, tick, crif, "--rules", rules))
    assert totals(basel.client.capital())["/"] != totals(eu.client.capital())["/"]
