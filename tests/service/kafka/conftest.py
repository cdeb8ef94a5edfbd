import pytest


@pytest.fixture
def mode() -> str:
    """The shared `server` and `desk` are on Kafka alone here."""
    return "kafka"
