from pathlib import Path

import pytest

from tests.support.files import write_crif


@pytest.fixture
def mode() -> str:
    """What the command prints does not depend on where the server's events come from."""
    return "embedded"


@pytest.fixture
def book(desk, tmp_path) -> Path:
    """Rates costs 150,000, Credit 90,000, and the desk 60,000."""
    trades = [desk.trade("A", 1_000_000, "Rates"), desk.trade("B", -600_000, "Credit")]
    return write_crif(tmp_path / "book.csv", trades)
