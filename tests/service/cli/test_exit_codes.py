"""Bad input and a missing server exit 2, with a reason on stderr and nothing on stdout."""

import pytest

from tests.support.files import EXAMPLE_BOOK
from tests.support.processes import frtb

SERVE = ("serve", "--listen", "127.0.0.1:0")


def refusal(*arguments: object, **how: object) -> str:
    done = frtb(*arguments, exits=2, **how)
    assert done.stdout == ""
    return done.stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["calc", "absent.csv"], "absent.csv"),
        (["calc", EXAMPLE_BOOK, "--as-of", "21/12/2026"], "Write it as 2026-12-21"),
        (["calc", EXAMPLE_BOOK, "--currency", "dollars"], "three-letter code"),
        (["calc", EXAMPLE_BOOK, "--rules", "mars"], "neither a built-in rule set"),
        (["calc", EXAMPLE_BOOK, "--portfolio", "Londen"], "Did you mean 'London'?"),
        (["serve", "--listen", "50051"], "--listen: write HOST:PORT"),
        ([*SERVE, "--no-worker"], "--no-worker needs --kafka"),
        ([*SERVE, "--redis", "cache"], "redis://HOST:6379"),
        ([*SERVE, "--data", EXAMPLE_BOOK], "Choose another --data"),
        (["worker"], "--kafka"),
    ],
)
def test_bad_input_says_what_is_wrong(arguments, reason, tmp_path):
    assert reason in refusal(*arguments, cwd=tmp_path)


@pytest.mark.parametrize(
    "command",
    [["capital"], ["watch"], ["reconcile"], ["publish", EXAMPLE_BOOK]],
    ids=lambda c: c[0],
)
def test_a_client_without_a_server_says_how_to_start_one(command, dead_address):
    message = refusal(*command, "--server", dead_address)

    assert message == f"error: No server answers at {dead_address}. Is `frtb serve` running?\n"


@pytest.mark.parametrize(("flag", "scheme"), [("--kafka", ""), ("--redis", "redis://")])
def test_a_server_names_the_part_that_it_cannot_reach(flag, scheme, dead_address, tmp_path):
    message = refusal(*SERVE, flag, scheme + dead_address, cwd=tmp_path)

    assert f"{flag[2:].title()} is unavailable" in message


def test_an_unknown_live_portfolio_is_not_a_zero(server):
    assert "No trade has been in" in refusal("capital", "Nowhere", "--server", server.address)
