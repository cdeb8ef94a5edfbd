"""Who gets in over TLS, with which role, and under which name."""

import asyncio
import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta
from time import time

import grpc
import pytest
from google.protobuf.message_factory import GetMessageClass
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from frtb_api import (
    AsyncClient,
    BadInput,
    Client,
    Credentials,
    Denied,
    Position,
    Unauthenticated,
    Unavailable,
)
from frtb_service.access.callers import Callers, Proof
from tests.support.certificates import Authority
from tests.support.desks import Desk, rate
from tests.support.processes import DEADLINE_S, Launcher, frtb, wait_until
from tests.support.secured import METHODS, Secured

CODES = grpc.StatusCode
ROLES = "viewer", "trader", "publisher", "risk_control"
CALLERS = {role: {role: ["/"]} for role in ROLES} | {f"desk {r}": {r: ["Own"]} for r in ROLES}

# What the manual promises, written apart from the server's own table.
ANYONE = {"WhoAmI", "GetSetup", "GetStatus"}
LISTS = {"ListHolds", "ListDecisions", "ListLimits", "ListAdjustments"}
READS = {"GetCapital", "WatchCapital", "GetReportFigures", "Explain", "GetClose", "GetHistory"}
READS |= {"Diff", "ListCloses", "GetJournal", "ListRejects"}
TRADES = {"Check", "Release"}
# With an empty request, which names the firm.
ALLOWED = {
    "viewer": ANYONE | LISTS | READS,
    "trader": ANYONE | LISTS | READS | TRADES | {"WhatIf"},
    "publisher": ANYONE | {"Publish"},
    "desk viewer": ANYONE | LISTS,
    "desk trader": ANYONE | LISTS | TRADES,
    "desk publisher": ANYONE | {"Publish"},
    "desk risk_control": ANYONE | LISTS | TRADES | {"WithdrawAdjustment"},
}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("secured")) as launcher:
        yield Secured(launcher, CALLERS)


@pytest.fixture
def channel(secured):
    trust = grpc.ssl_channel_credentials(secured.authority.cert.read_bytes())
    with grpc.secure_channel(secured.server.address, trust) as channel:
        yield channel


def code_of(channel, path, token):
    empty = GetMessageClass(METHODS[path].input_type)().SerializeToString()
    metadata = [("authorization", f"Bearer {token}")] if token else []
    call = channel.stream_stream(path)(iter([empty]), timeout=DEADLINE_S, metadata=metadata)
    try:
        next(call)
    except grpc.RpcError as error:
        return error.code()
    call.cancel()
    return CODES.OK


def test_without_a_token_only_health_answers(secured, channel):
    assert {code_of(channel, path, "") for path in METHODS} == {CODES.UNAUTHENTICATED}
    nobody = secured.file.token("nobody")
    assert {code_of(channel, path, nobody) for path in METHODS} == {CODES.PERMISSION_DENIED}
    with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
        ProtoReflectionDescriptorDatabase(channel).get_services()

    health, asked = health_pb2_grpc.HealthStub(channel), health_pb2.HealthCheckRequest()
    assert health.Check(asked).status == health_pb2.HealthCheckResponse.SERVING


def test_reflection_answers_a_known_caller(secured, channel):
    path = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
    metadata = [("authorization", f"bearer {secured.file.token('desk viewer')}")]
    list_services = b"\x3a\x00"
    [answer] = channel.stream_stream(path)(iter([list_services]), DEADLINE_S, metadata)
    assert b"frtb_api.v1.CapitalService" in answer


@pytest.mark.parametrize("name", ALLOWED)
def test_each_role_may_make_its_calls_and_no_others(secured, channel, name):
    codes = {
        m.name: code_of(channel, path, secured.file.token(name)) for path, m in METHODS.items()
    }

    assert {call for call, code in codes.items() if code != CODES.PERMISSION_DENIED} == ALLOWED[
        name
    ]
    assert CODES.UNKNOWN not in codes.values()


def test_whatever_books_trades_or_moves_the_market_needs_a_publisher_of_the_firm(secured):
    for denied in (
        lambda: secured["rita"].publish([rate("EURUSD", 1.1)]),
        lambda: secured["desk publisher"].publish([rate("EURUSD", 1.1)]),
        lambda: secured["rita"].sync([("book.csv", b"")], apply=True),
        lambda: secured["rita"].resend_rejects("trades-0:1"),
        lambda: secured["feed"].resend_rejects("trades-0:1"),
    ):
        with pytest.raises(Denied, match=r"needs the role (publisher|risk_control)"):
            denied()


def test_every_record_has_the_verified_name_and_no_one_signs_their_own_close(secured):
    rita, sam, desk = secured["rita"], secured["sam"], Desk(secured["sam"])
    desk.send(desk.trade(1, 1_000))
    until, lie = datetime.now() + timedelta(hours=1), "someone else"

    rita.set_limit(desk.path, 1_000, set_by=lie)
    limit = rita.increase_limit(desk.path, 2_000, reason="why", until=until, set_by=lie).limit
    decision = rita.check([desk.trade(2, 1)], reserve=True, caller=lie)
    [hold], [kept] = rita.holds(desk.path), rita.decisions(desk.path).decisions
    added = rita.adjust(desk.path, 5, reason="why", expires=date(2030, 1, 1), author=lie)
    rita.withdraw_adjustment(added.id, author=lie)
    close = rita.close_day(author=lie).close
    with pytest.raises(BadInput, match=r"rita made .* a second person"):
        rita.sign(close.name, signer="sam")
    assert rita.release(hold.check_id) and rita.remove_limit(desk.path)
    assert rita.forget_decisions(until) == 1
    journal = rita.journal()

    names = {limit.set_by, limit.increase.set_by, decision.caller, hold.caller, added.author}
    names |= {kept.request.caller, kept.decision.caller, close.closed_by}
    assert names | {entry.author for entry in journal} == {"rita"}
    actions = [entry.action for entry in journal]
    assert actions == ["adjust", "adjust", "reconcile", "close", "release", "limit", "forget"]
    assert journal[-2].text == f"removed the total limit on {desk.path}"
    assert sam.sign(close.name, signer="rita").signed_by == "sam"


def test_a_watch_ends_when_its_token_expires_unless_that_is_renewed(secured, tmp_path):
    def brief_watch(token, **how):
        """On a loaded machine, a token may be old before its first use."""
        renewed.write_text(secured.file.token("viewer", exp=time() + 1))
        try:
            next(pushes := secured.anonymous.acting_as(token()).watch("Quiet", **how))
        except Unauthenticated:
            return None
        return pushes

    renewed = tmp_path / "token"
    lasting = wait_until(lambda: brief_watch(lambda: renewed, reconnect=True), "a watch")
    ending = wait_until(lambda: brief_watch(renewed.read_text), "a watch")
    renewed.write_text(secured.file.token("viewer"))

    with pytest.raises(Unauthenticated, match="The token expired"):
        next(ending)
    assert [bool(next(lasting).coverage.stale) for _ in range(2)] == [True, False]
    lasting.close()


def test_removing_a_name_ends_its_watch_and_its_waiting_calls(secured):
    leaver, desk = secured.add("leaver", viewer=["/"]), Desk(secured["sam"])
    position = desk.send(desk.trade(1, 1)).coverage.position
    staying, leaving = secured["viewer"].watch(desk.path), leaver.watch(desk.path)
    next(staying), next(leaving)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(leaver.capital, at_least=Position({0: position.trades[0] + 1}))
        secured.file.path.write_text("[callers")
        wait_until(lambda: "roles stay as they were" in secured.server.process.stderr, "the log")
        assert leaver.whoami().name == "leaver"

        del secured.file.callers["leaver"]
        secured.file.write()
        with pytest.raises(Denied, match="has no role"):
            next(leaving)
        desk.send(desk.trade(1, 1_000))
        assert isinstance(waiting.exception(), Denied)
    assert next(staying)[desk.path].total == pytest.approx(150)
    staying.close()


def test_the_async_client_takes_the_same_credentials(secured):
    async def main():
        given = Credentials(ca=secured.authority.cert, token=lambda: secured.file.token("viewer"))
        async with AsyncClient(secured.server.address, DEADLINE_S, given) as client:
            with pytest.raises(Unauthenticated):
                await anext(client.acting_as("").watch())
            pushes = client.watch()
            assert "/" in (await anext(pushes)).nodes
            await pushes.aclose()
            return await client.whoami()

    assert asyncio.run(main()).name == "viewer"


def test_a_client_that_cannot_agree_on_tls_is_told_why(secured, tmp_path):
    other_name = secured.server.address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    for address, credentials, cause in [
        (secured.server.address, Credentials(), "may need --tls-ca"),
        (secured.server.address, Credentials(ca=Authority(tmp_path).cert), "trusted authority"),
        (other_name, Credentials(ca=secured.authority.cert), "certificate is not for"),
    ]:
        with (
            Client(address, DEADLINE_S, credentials) as client,
            pytest.raises(Unavailable, match=cause),
        ):
            client.whoami()


def test_no_token_or_key_reaches_the_log_or_an_error(secured, tmp_path):
    tokens = secured.file.token("desk viewer"), secured.file.token("rita", aud="payroll")
    shown, trust = "", ("--tls-ca", secured.authority.cert)
    for token in tokens:
        (path := tmp_path / "token").write_text(token)
        shown += secured.server.frtb("journal", *trust, "--token-file", path, exits=2).stderr
    shown += secured.server.frtb("journal", *trust, "--token-file", tokens[0], exits=2).stderr
    shown += secured.server.process.stderr

    assert "denied GetJournal to 'desk viewer'" in shown and "another audience" in shown
    secrets = [
        token.split(".")[2] for token in tokens
    ] + secured.certificate.key.read_text().split()[3:4]
    assert not any(secret in shown for secret in secrets)


def test_mutual_tls_knows_a_caller_by_its_certificate(launcher, tmp_path):
    secured = Secured(launcher, {"oms": {"trader": ["London"]}}, mutual=True)
    oms = secured.authority.client("oms")
    client = secured.connect(cert=oms.cert, key=oms.key)

    assert (client.whoami().name, client.whoami().portfolios) == ("oms", ["London"])
    assert client.acting_as(secured.file.token("rita")).whoami().name == "rita"
    with pytest.raises(Unauthenticated):  # and does not fall back on the certificate
        client.acting_as(secured.file.token("rita", exp=1)).whoami()
    flags = "--tls-ca", secured.authority.cert, "--client-cert", oms.cert, "--client-key", oms.key
    assert "oms,trader,London" in secured.server.frtb("whoami", "--format", "csv", *flags).stdout

    for other in (Authority(tmp_path).client("oms"), secured.authority.client("oms", expired=True)):
        with pytest.raises(Unavailable):
            secured.connect(cert=other.cert, key=other.key).whoami()
    with pytest.raises(Unavailable):
        secured["rita"].whoami()
    nameless = secured.authority.server()
    with pytest.raises(Unauthenticated, match="one common name"):
        secured.connect(cert=nameless.cert, key=nameless.key).whoami()

    callers = Callers(secured.file.path)
    ticket = callers.vouch_for(ssl.PEM_cert_to_DER_cert(oms.cert.read_text()))
    assert callers.identify(Proof(ticket)).name == "oms"


def test_the_server_does_not_start_beyond_loopback_unasked(tmp_path):
    # Were the rule gone, the faulty --redis would end it before it could listen.
    flags = "--data", tmp_path / "data", "--redis", f"unix://{tmp_path}/none"
    done = frtb("serve", "--listen", "0.0.0.0:0", *flags, exits=2)

    assert "--allow-anonymous" in done.stderr
