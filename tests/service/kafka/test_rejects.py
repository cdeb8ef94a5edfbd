"""`frtb rejects`, on records that went straight to the topics."""

import asyncio
import json
from base64 import b64decode

import pytest

from frtb_api import BadInput, MarketEvent
from frtb_state import Batch, DeadLetter, Store, Writer
from tests.support.desks import Desk, firm_when, rate, totals, zloty
from tests.support.files import rows_of
from tests.support.kafka import Record, as_json, as_protobuf, keyed, produce


@pytest.fixture
def refuse(kafka, server):
    """Sends faulty records, and gives their rejects, oldest first."""

    def refuse(*records: Record, log: str = "trades") -> list:
        count = server.client.rejects().open + len(records)
        produce(kafka, f"{server.name}-{log}", records)
        firm_when(server.client, lambda firm: firm.coverage.dead_letters == count, "the refusals")
        return list(reversed(server.client.rejects(last=len(records)).rejects))

    return refuse


def plant(server, letters: list[DeadLetter]) -> None:
    """As if the first partition had refused them under other rules."""

    async def commit() -> None:
        store = await Store.as_built(server.addresses["redis"], server.name)
        writer = await Writer.claim(store.partitions[0])
        await writer.commit(Batch(writer.head.offset, dead_letters=letters))
        await store.close()

    asyncio.run(commit())


def test_a_large_event_is_shown_whole_corrected_and_resent(server, desk, refuse, tmp_path):
    rows = [*[zloty(1)] * 999, zloty("one")]
    desk.send(desk.trade("A", 100, version=1))
    amended = desk.trade("A", 0, version=2).model_copy(update={"sensitivities": rows})
    [reject] = refuse(keyed(amended, as_protobuf))
    assert reject.event == as_protobuf(amended)
    assert server.client.capital().status("/").endswith("skipped; 1 event refused")
    listed = rows_of(server.frtb("rejects", "--format", "csv").stdout, "id")[reject.id]
    assert (listed["trade_id"], listed["state"]) == (desk.id("A"), "open")
    assert "sensitivities[999]" in listed["reason"]
    assert "sensitivities[999]" in server.frtb("rejects", "resend", reject.id, exits=1).stdout

    shown = server.frtb("rejects", "show", reject.id).stdout
    (fixed := tmp_path / "event.json").write_text(shown.replace('"one"', '"1"'), "utf-16")
    done = server.frtb("rejects", "resend", reject.id, "--corrected", fixed, "--author", "control")

    assert done.stdout == "Resent 1 event.\n"
    figures = server.client.capital(desk.path)
    assert (totals(figures), figures.status(desk.path)) == ({desk.path: 150}, "ok")
    assert figures.coverage.dead_letters == 0
    past = json.loads(server.frtb("rejects", "--settled", "--format", "json").stdout)["rejects"][0]
    assert (past["id"], past["outcome"], past["author"]) == (reject.id, "corrected", "control")
    assert b64decode(past["event_base64"]) == reject.event
    assert reject.id in server.client.journal(action="rejects")[-1].text
    assert "not open" in server.client.resend_rejects(reject.id).why_left[0].why


def test_a_resend_never_undoes_a_later_event(server, desk, refuse):
    [old] = refuse(keyed(desk.trade("A", "x")))
    first, second = refuse(keyed(desk.trade("B", "x")), keyed(desk.trade("B", "y")))
    [outdated] = refuse(keyed(desk.trade("C", "x", version=1)))
    desk.send(desk.trade("A", 1000), desk.trade("C", 1000, version=2))

    def why(reject, corrected) -> str:
        [left] = server.client.resend_rejects(reject.id, corrected=corrected).why_left
        return left.why

    assert "would undo a later state" in why(old, desk.trade("A", 7))
    assert "later event for this trade" in why(first, desk.trade("B", 7))
    assert "Version 2 is booked" in why(outdated, desk.trade("C", 7, version=1))
    assert server.client.resend_rejects(second.id, corrected=desk.trade("B", 1000)).settled == 1
    firm_when(server.client, lambda firm: firm[desk.path].complete, "the correction")
    assert server.client.dismiss_rejects(superseded=True, comment="sent again").settled == 3
    assert totals(server.client.capital(desk.path)) == {desk.path: 450}


def test_sensitivities_made_for_other_rules_do_not_pass_by_being_resent(server, desk, refuse):
    [reject] = refuse(keyed(desk.trade("A", 100), headers=[("frtb-crif-for", b"bcbs:EUR")]))

    [left] = server.client.resend_rejects(all=True).why_left

    assert left.id == reject.id
    assert left.why in reject.reason


def test_dismissing_lowers_the_count_and_leaves_the_trade_marked(server, desk, refuse):
    refuse(Record(b"=1+1\x1b[2J\xff", b"k"), keyed(desk.trade("A", "x")))
    assert server.client.dismiss_rejects(superseded=True, comment="none is").settled == 0
    assert r"'=1+1\x1b[2J\xff" in server.frtb("rejects", "--format", "csv").stdout
    assert "\x1b" not in server.frtb("rejects").stdout

    done = server.frtb("rejects", "dismiss", "--all", "--comment", "a test feed")

    assert done.stdout == "Dismissed 2 events.\n"
    assert desk.id("A") in done.stderr
    figures = desk.send(desk.trade("B", 100), desk.trade("C", 100), desk.trade("D", 100))
    assert figures.coverage.dead_letters == 0
    assert figures.status(desk.path) == "incomplete: 1 trade skipped"


def test_a_quote_is_resent_only_with_a_value_for_now(server, desk, refuse):
    desk.send(desk.trade("A", 1000, currency="SGD"), rate("SGDUSD", 0.5))
    [reject] = refuse(Record(as_json(rate("SGDUSD", -0.8))), log="market")

    done = server.client.resend_rejects(reject.id, corrected=rate("SGDUSD", 0.8))

    assert totals(server.client.capital(desk.path, at_least=done.position)) == {desk.path: 120}


@pytest.mark.parametrize("mode", ["embedded"])
def test_without_kafka_a_late_quote_and_a_reused_version_are_rejects(server, desk):
    noon, eleven = (
        MarketEvent(type="fx", name="THBUSD", value=hour, time=f"2026-12-21T{hour}:00:00Z")
        for hour in (12, 11)
    )
    desk.send(noon, eleven, desk.trade("A", 100, version=1), desk.trade("A", 1000, version=1))

    unchanged = server.client.resend_rejects(all=True)

    assert (unchanged.settled, unchanged.left) == (0, 2)
    [reused] = [each for each in server.client.rejects().rejects if each.trade_id]
    server.client.resend_rejects(reused.id, corrected=desk.trade("A", 1000, version=2))
    figures = desk.send()
    assert (totals(figures), figures.coverage.dead_letters) == ({desk.path: 150}, 1)


def test_more_than_ten_thousand_are_kept_paged_and_resent_as_they_are(embedded_server):
    client = embedded_server.client
    desk, count = Desk(client), 10_050
    events = {10**9 + n: as_protobuf(desk.trade(n, 20, version=1)) for n in range(50)}
    events |= {10**9 + n: b"?" for n in range(50, count)}
    plant(embedded_server, [DeadLetter(at, "other rules", event) for at, event in events.items()])

    first = client.rejects(last=1000)
    second = client.rejects(last=3, page=first.next_page)
    done = client.resend_rejects(all=True)

    assert first.open == count
    assert [each.offset for each in (*first.rejects, *second.rejects)] == [*events][::-1][:1003]
    assert (done.settled, done.left) == (50, count - 50)
    assert totals(client.capital(desk.path)) == {desk.path: 150}
    assert client.dismiss_rejects(all=True, comment="noise").settled == count - 50


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda client: client.resend_rejects(), "Say which"),
        (lambda client: client.resend_rejects("market:1", all=True), "Say which"),
        (lambda client: client.resend_rejects("trades-9:1"), "not a reject's id"),
        (lambda client: client.resend_rejects(all=True, corrected=b"{}"), "replaces one"),
        (lambda client: client.dismiss_rejects(all=True, comment=" "), "why"),
        (lambda client: client.rejects(page="2"), "not a page"),
        (lambda client: client.rejects(last=1001), "up to 1,000"),
    ],
)
def test_an_unclear_request_is_refused(server, call, message):
    with pytest.raises(BadInput, match=message):
        call(server.client)
