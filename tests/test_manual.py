"""The manual's commands, Python and JSON, run as written."""

import re
import shlex
import sys

from frtb_capital import built_in_rules
from frtb_streams.bookings import Admission
from frtb_streams.decoding import decode_quote, decode_trade
from tests.support.desks import firm_when
from tests.support.kafka import java_with_kafka
from tests.support.processes import ROOT, frtb, run
from tests.support.servers import Server


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def printed(commands, **variables):
    script = f'frtb() {{ "$0" -m frtb_service "$@"; }}\n{commands}'
    return run("bash", "-ec", script, sys.executable, cwd=ROOT, env=variables).stdout


def test_the_pre_trade_commands_run(launcher):
    text = printed("".join(blocks("pre-trade.md", "sh")), FRTB_SERVER=Server(launcher).address)
    for expected in ("APPROVED", "Released 'order-17'", "Client unwind", "hedge, each by itself"):
        assert expected in text


def test_the_python_examples_print_what_they_say(launcher):
    address, promised = Server(launcher).address, []
    for code in blocks("api.md", "python"):
        done = run(sys.executable, "-c", code.replace("127.0.0.1:50051", address), cwd=ROOT)
        for line in re.findall(r"print\(.*  # (.*)", code):
            assert line in done.stdout.splitlines()
            promised.append(line)
    assert promised


def test_the_end_of_day_runs_as_written(launcher, tmp_path):
    address = Server(launcher).address
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    [day] = blocks("end-of-day.md", "sh")

    for line in day.splitlines():
        done = frtb(*shlex.split(line)[1:], "--server", address, cwd=tmp_path)

    assert "2026-12-21-v1" in done.stdout
    assert ",/,ok,USD," in (tmp_path / "filing" / "mr1.csv").read_text()


def test_kafkas_console_producer_books_the_trade(kafka, kafka_server):
    java = shlex.join([*java_with_kafka("kafka-tools"), "-XX:TieredStopAtLevel=1"])
    [command] = blocks("kafka.md", "sh")
    command = command.replace("127.0.0.1:9092", kafka).replace("frtb-", f"{kafka_server.name}-")

    printed(
        command.replace(
            "kafka-console-producer.sh", f"{java} org.apache.kafka.tools.ConsoleProducer"
        )
    )

    firm_when(kafka_server.client, lambda firm: "Oslo" in firm.nodes, "the trade")
    assert "150,000.00" in kafka_server.frtb("capital", "Oslo").stdout


def test_the_json_events_are_accepted():
    admission, kinds = Admission(built_in_rules(), "USD"), set()
    for line in "".join(blocks("events.md", "json")).encode().splitlines():
        if b"trade_id" in line:
            kinds.add(admission.admit(decode_trade(line), set()).trade_id)
        else:
            kinds.add(admission.admit_quote(decode_quote(line)).type)
    assert kinds == {"T1", "T2", "fx", "price", "rating", "date"}


def test_each_fault_names_tests_that_exist():
    named = re.findall(r"`(test_\w+\.py)(?: -k (\w+))?`", (ROOT / "docs/promise.md").read_text())

    assert len(named) >= 12
    for file, word in named:
        assert re.search(rf"def test_\w*{word}", (ROOT / "tests/faults" / file).read_text()), word
