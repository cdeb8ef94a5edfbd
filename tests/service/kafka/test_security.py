"""TLS and SASL, against the broker's own listeners."""

import asyncio
from dataclasses import replace
from pathlib import Path
from secrets import token_hex

import pytest

from frtb_capital import BadInput
from frtb_streams.kafka import KafkaLog, KafkaUnavailable, Outgoing, open_topics
from frtb_streams.kafka_security import KafkaSecurity
from tests.support.certificates import Authority
from tests.support.desks import Desk
from tests.support.processes import FRTB_AFRESH, frtb
from tests.support.servers import Server


@pytest.fixture
def password_file(broker, tmp_path) -> Path:
    (file := tmp_path / "password").write_text(f"{broker.password}\r\n", "utf-8-sig")
    return file


def round_trip(hosts: str, security: KafkaSecurity) -> dict[int, int]:
    async def create_and_send() -> dict[int, int]:
        name = token_hex(4)
        topics = await open_topics(hosts, f"{name}-trades", f"{name}-market", 1, security)
        async with KafkaLog.connect(topics) as log:
            await log.send([Outgoing(topics.trades, 0, "key", b"{}")])
            return dict((await log.end()).trades)

    return asyncio.run(create_and_send())


def test_a_server_on_mutual_tls_and_a_worker_on_scram_share_the_topics(broker, launcher):
    own, trust = broker.authority.client("capital"), ("--kafka-ca", broker.authority.cert)
    mutual = "--kafka", broker.addresses["SSL"], "--kafka-cert", own.cert, "--kafka-key", own.key
    server = Server(launcher, *mutual, *trust, "--no-worker", "--partitions", 1)
    login = "--kafka", broker.addresses["SASL_SSL"], "--kafka-sasl", "SCRAM-SHA-512"
    state = "--redis", server.addresses["redis"], "--name", server.name
    account = {"FRTB_KAFKA_USER": broker.user, "FRTB_KAFKA_PASSWORD": broker.password}
    worker = launcher.start(*FRTB_AFRESH, "worker", *login, *trust, *state, env=account)
    desk = Desk(server.client)

    assert desk.total_after(desk.trade("A", 1000)) == 150

    worker.ready()
    assert worker.stop() == 0
    assert broker.password not in worker.stderr + "".join(worker.lines)


@pytest.mark.parametrize(
    ("listener", "mechanism"), [("SASL_SSL", "plain"), ("SASL_PLAINTEXT", "scram-sha-256")]
)
def test_the_other_mechanisms_and_a_wrong_password(broker, password_file, listener, mechanism):
    ca = broker.authority.cert if listener == "SASL_SSL" else None
    security = KafkaSecurity.of(
        ca=ca, sasl=mechanism, user=broker.user, password_file=password_file
    )

    assert round_trip(broker.addresses[listener], security) == {0: 1}
    assert broker.password not in repr(security)
    with pytest.raises(KafkaUnavailable, match="refused the user or the password"):
        round_trip(broker.addresses[listener], replace(security, password="wrong"))


def test_each_wrong_setting_is_named(broker, password_file, tmp_path):
    ca, stranger, at = broker.authority.cert, Authority(tmp_path), broker.addresses
    own = broker.authority.client("capital").key_and_cert
    login = {"user": broker.user, "password_file": password_file}
    cases = [
        (at["SSL"], {"ca": stranger.cert, "cert": own}, "not trusted"),
        (at["SSL"].replace("127.0.0.1", "localhost"), {"ca": ca, "cert": own}, "Hostname mismatch"),
        (at["SSL"], {"ca": ca}, "--kafka-cert"),
        (at["SSL"], {"ca": ca, "cert": stranger.client("x").key_and_cert}, "--kafka-cert"),
        (at["SSL"], {}, "--kafka-tls"),
        (broker.address, {"ca": ca}, "--kafka-tls|the port"),
        (at["SASL_SSL"], {"ca": ca}, "--kafka-sasl"),
        (at["SASL_SSL"], {"ca": ca, "sasl": "scram-sha-256", **login}, "does not take that"),
    ]

    for hosts, flags, message in cases:
        with pytest.raises(KafkaUnavailable, match=message):
            round_trip(hosts, KafkaSecurity.of(**flags))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"sasl": "plain"}, "needs --kafka-user"),
        ({"sasl": "plain", "user": "u"}, "FRTB_KAFKA_PASSWORD"),
        ({"sasl": "plain", "user": "u", "password_file": Path("absent")}, "cannot be read"),
        ({"user": "u"}, "needs --kafka-sasl"),
        ({"key": Path(__file__)}, "needs --kafka-cert"),
        ({"ca": Path(__file__)}, "as PEM"),
        ({"cert": Path("absent")}, "No such file"),
    ],
)
def test_flags_that_cannot_work_are_refused_before_any_connection(flags, message, monkeypatch):
    monkeypatch.delenv("FRTB_KAFKA_PASSWORD", raising=False)
    with pytest.raises(BadInput, match=message):
        KafkaSecurity.of(**flags)


def test_no_flag_takes_the_password_itself_which_a_process_list_would_show():
    assert "No such option" in frtb("worker", "--kafka-password", "x", exits=2).stderr
