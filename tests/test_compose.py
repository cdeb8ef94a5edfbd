"""docker-compose.yml, without Docker. The images, the network and the mounts are not tried."""

from redis import Redis

from frtb_api import Client
from tests.support.compose import Compose, services
from tests.support.desks import Desk, firm_when, totals
from tests.support.files import EXAMPLE_BOOK, assert_equal_to_the_cent, calc, rows_of
from tests.support.kafka import Record, produce
from tests.support.processes import frtb

AS_OF = "2026-11-30"  # not the default of `calc` here, nor likely to be today


def test_ports_are_published_on_loopback_only():
    ports = [port for service in services().values() for port in service.get("ports", ())]

    assert sorted(ports) == [f"127.0.0.1:{port}:{port}" for port in (50051, 8050, 9092)]


def test_its_commands_and_variables_make_a_working_deployment(launcher):
    compose = Compose(launcher, shell={"FRTB_AS_OF": AS_OF})
    assert compose.services.keys() == {"kafka", "valkey", "worker", "server"}
    compose.start_valkey()
    compose.start_kafka()
    ours = [*compose.start_frtb("worker"), *compose.start_frtb("server")]
    assert ["grpc" in process.ready() for process in ours] == [False, False, True]
    host = {"FRTB_SERVER": compose.published("server")}

    frtb("publish", EXAMPLE_BOOK, "--wait", env=host)

    live = rows_of(frtb("capital", "--format", "csv", env=host).stdout)
    assert live["/"]["as_of"] == AS_OF
    assert_equal_to_the_cent(live, calc(EXAMPLE_BOOK, "--as-of", AS_OF))
    frtb("reconcile", env=host)

    with Client(host["FRTB_SERVER"]) as client:
        desk = Desk(client)
        event = desk.trade("From the host", 1000).model_dump_json().encode()
        produce(compose.published("kafka"), "frtb-trades", [Record(event)])
        firm_when(client, lambda firm: totals(firm).get(desk.path) == 150, "the host's trade")

    with Redis("127.0.0.1", compose.ports["6379"], decode_responses=True) as valkey:
        durable = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
        assert valkey.config_get(*durable) == durable

    _, program, *check = map(compose.local, compose.services["server"]["healthcheck"]["test"])
    assert program == "frtb"
    frtb(*check, env=compose.environment("server"))
    assert [process.stop() for process in ours] == [0, 0, 0]
    assert not any(launcher.folder.glob("*/frtb-data")), "it kept data outside the volumes"
