"""Each folder here was written by the release of its format. None is ever changed."""

import json
import shutil

import pytest

from frtb_api import TradeEvent
from frtb_state.records import FORMAT_VERSION
from tests.stored.make import BOOK, HELD, NAME, STORED, answers, connect, load, trade
from tests.support.files import assert_equal_to_the_cent, calc, rows_of, write_crif
from tests.support.redis import RedisServer
from tests.support.servers import Server

FOLDERS = sorted(STORED.glob("format-*"))
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def assert_still_told(now, then, path=()):
    """A later release may say more."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_still_told(now[name], value, (*path, name))
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for number, pair in enumerate(zip(now, then, strict=True)):
            assert_still_told(*pair, (*path, number))
    else:
        assert now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then), path


def test_the_present_format_is_kept():
    assert STORED / f"format-{FORMAT_VERSION}" in FOLDERS, "run python -m tests.stored.make"


@each_format
def test_the_state_opens_whole_and_trading_goes_on(folder, launcher, tmp_path):
    url = RedisServer(launcher).url
    with connect(url) as redis:
        load(redis, json.loads((folder / "state.json").read_text()))
    closes = shutil.copytree(folder / "closes", tmp_path / "closes")
    flags = "--name", NAME, "--closes", closes, "--history-every", 1e9
    server = Server(launcher, "--redis", url, *flags)
    client = server.client

    assert_still_told(answers(client), json.loads((folder / "answers.json").read_text()))
    [letter] = client.rejects().rejects
    assert "Version 1 is already booked" in letter.reason
    assert b"refused" in letter.event
    assert client.check(HELD, reserve=True, check_id="order-1").repeated
    assert client.reconcile().breaks == ()

    late, repeated = trade("cancelled", 5, 6), trade("amended", 2000, 3)
    assert client.publish([late, repeated]).refused == ()
    assert client.holds()[0].trade_ids == ("amended", "new")
    mended = trade("refused", 41, 2)
    client.dismiss_rejects(letter.id, comment="it is sent again")
    client.publish([*HELD, mended, TradeEvent(trade_id="huge", cancelled=True)])
    server.frtb("publish", tick := STORED / "book" / "tick.csv", "--wait")

    assert client.holds() == []
    rest = write_crif(tmp_path / "rest.csv", [*HELD, mended])
    live = rows_of(server.frtb("capital", "--format=csv").stdout)
    assert_equal_to_the_cent(live, calc(*BOOK, tick, rest))
    assert (live["/"]["status"], client.journal(action="loss")) == ("ok", [])
    assert client.reconcile().breaks == ()


def close_format(folder):
    [manifest] = folder.glob("closes/*/manifest.json")
    return json.loads(manifest.read_text())["format"]


@pytest.mark.parametrize("folder", {close_format(each): each for each in FOLDERS[::-1]}.values())
def test_the_close_is_computed_again_and_restored(folder, launcher):
    then = json.loads((folder / "answers.json").read_text())
    [close] = (folder / "closes").glob("*-v1")

    calculated = {path: float(row["total"]) for path, row in calc(close).items()}
    now = answers(Server(launcher, "--restore", close).client)

    assert calculated == pytest.approx(then["totals"], abs=0.005)
    for kept in ("totals", "adjustments", "close", "closed"):
        assert_still_told(now[kept], then[kept], (kept,))
    assert [use["limit"] for use in now["limits"]] == [use["limit"] for use in then["limits"]]
