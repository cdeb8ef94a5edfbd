"""Programs that share no code with ours, on the shared Kafka server."""

import shlex
import shutil

import pytest

from tests.support.desks import firm_when
from tests.support.kafka import java_with_kafka
from tests.support.manual import SERVER, blocks, printed, program, statements
from tests.support.processes import ROOT, run

QUICK_START = "-XX:+UseSerialGC -XX:TieredStopAtLevel=1"
JAVA, GRPCURL = blocks("other-clients.md", "sh")


@pytest.fixture
def mode() -> str:
    return "kafka"


@pytest.fixture
def ours(server, kafka, desk):
    """A command of the manual, aimed at the test's server, topic and desk."""

    def aimed(command: str) -> str:
        command = command.replace(SERVER, server.address).replace("127.0.0.1:9092", kafka)
        return command.replace("frtb-", f"{server.name}-").replace("Warsaw", desk.path)

    return aimed


def test_the_java_example_reserves_books_and_watches(server, desk, ours, tmp_path):
    program("javac"), program("mvn")
    built = shutil.ignore_patterns("target")
    shutil.copytree(ROOT / "clients", tmp_path / "clients", ignore=built)
    shutil.copytree(ROOT / "protos", tmp_path / "protos")
    set_limit, build, order = map(ours, statements(JAVA))
    server.frtb(*shlex.split(set_limit)[1:])
    env = {"JAVA_TOOL_OPTIONS": QUICK_START}
    run("bash", "-c", build, cwd=tmp_path, env=env)

    first = run("bash", "-c", order, cwd=tmp_path, env=env).stdout
    second = run("bash", "-c", order, cwd=tmp_path, env=env, exits=1).stdout

    [last_line] = blocks("other-clients.md", "text")
    assert first.startswith("OUTCOME_APPROVED") and first.endswith(ours(last_line))
    assert second.startswith("OUTCOME_REFUSED")
    refused, approved = (kept.decision for kept in server.client.decisions(desk.path).decisions)
    assert approved.held_until and not refused.held_until
    assert server.client.holds(desk.path) == []
    assert server.client.capital(desk.path)[desk / "FX"].trades == 1
    server.client.remove_limit(desk / "FX")


def test_grpcurl_calls_through_reflection(desk, ours):
    if not shutil.which("grpcurl"):
        pytest.skip("grpcurl is not on PATH. conda-forge has it.")
    desk.send(desk.trade(1, 1_000_000, "FX"))

    text = printed(ours(GRPCURL))

    assert "rpc WatchCapital" in text and '"total": 150000,' in text


def test_kafkas_console_producer_books_the_trade(server, ours):
    java = f"{shlex.join(java_with_kafka('kafka-tools'))} {QUICK_START}"
    producer = f"{java} org.apache.kafka.tools.ConsoleProducer"
    [command] = blocks("kafka.md", "sh")

    printed(ours(command).replace("kafka-console-producer.sh", producer))

    firm_when(server.client, lambda firm: "Oslo" in firm.nodes, "the trade")
    assert "150,000.00" in server.frtb("capital", "Oslo").stdout
