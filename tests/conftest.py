"""Real servers. A start costs seconds, so tests share one where a desk of their own is enough."""

import socket
from collections.abc import Iterator

import pytest

pytest.register_assert_rewrite("tests.support.files", "tests.support.processes")

from tests.support.desks import Desk  # noqa: E402
from tests.support.kafka import Broker  # noqa: E402
from tests.support.processes import Launcher  # noqa: E402
from tests.support.servers import Server  # noqa: E402


@pytest.fixture
def launcher(tmp_path_factory) -> Iterator[Launcher]:
    with Launcher(tmp_path_factory.mktemp("own")) as launcher:
        yield launcher


@pytest.fixture(scope="session")
def broker(tmp_path_factory) -> Iterator[Broker]:
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture(scope="session")
def kafka(broker) -> str:
    return broker.address


@pytest.fixture(scope="session")
def embedded_server(tmp_path_factory) -> Iterator[Server]:
    with Launcher(tmp_path_factory.mktemp("embedded")) as launcher:
        yield Server(launcher)


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory, kafka) -> Iterator[Server]:
    with Launcher(tmp_path_factory.mktemp("on-kafka")) as launcher:
        yield Server(launcher, "--kafka", kafka)


@pytest.fixture(params=["embedded", "kafka"])
def mode(request) -> str:
    return request.param


@pytest.fixture
def mode_flags(request, mode) -> list[str]:
    """For a test that needs a server of its own."""
    return ["--kafka", request.getfixturevalue("kafka")] if mode == "kafka" else []


@pytest.fixture
def server(request, mode) -> Iterator[Server]:
    """The shared server of each mode in turn. Open rejects would show in the next test's status."""
    yield (server := request.getfixturevalue(f"{mode}_server"))
    server.client.dismiss_rejects(all=True, comment="the test is over")


@pytest.fixture
def desk(server) -> Desk:
    return Desk(server.client)


@pytest.fixture
def dead_address() -> Iterator[str]:
    """Bound and not listening: it refuses connections, and no one else can take it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
