"""Writes the present release's state and close, for every later release to open.

Run it once for each new stored format, in the repository's root: python -m tests.stored.make
"""

import json
import shutil
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic_core import to_jsonable_python
from redis import Redis

from frtb_api import Client, MarketEvent, TradeEvent
from frtb_state.records import FORMAT_VERSION
from tests.support.desks import zloty
from tests.support.processes import Launcher, wait_until
from tests.support.servers import Server

STORED = Path(__file__).parent
BOOK = [STORED / "book" / f"{name}.csv" for name in ("crif", "trades", "reference", "market")]
NAME = "kept"
FAR_OFF = datetime(2999, 1, 1, tzinfo=UTC)


def trade(name: str, amount: object, version: int = 0) -> TradeEvent:
    rows = [zloty(amount)]
    return TradeEvent(trade_id=name, version=version, portfolio="Zürich/FX", sensitivities=rows)


HELD = [trade("new", 700), trade("amended", 2500, version=4)]


def connect(url: str) -> Redis:
    return Redis.from_url(url, decode_responses=True, encoding_errors="surrogateescape")


def dump(redis: Redis) -> dict[str, object]:
    """Plain values, which any version of Redis or Valkey takes."""
    read = {"string": redis.get, "hash": redis.hgetall, "stream": redis.xrange}
    return {key: read[redis.type(key)](key) for key in sorted(redis.scan_iter())}


def load(redis: Redis, keys: dict[str, object]) -> None:
    for key, value in keys.items():
        if isinstance(value, str):
            redis.set(key, value)
        elif isinstance(value, dict):
            redis.hset(key, mapping=value)
        else:
            for place, fields in value:
                redis.xadd(key, fields, place)


def answers(client: Client) -> dict[str, object]:
    """All that the state holds, as a user is told it."""
    [close] = client.closes().closes
    figures = client.capital()
    told = {
        "capital": figures,
        "totals": {path: node.total for path, node in figures.nodes.items()},
        "limits": client.limits().limits,
        "holds": client.holds(),
        "decisions": [kept.decision for kept in client.decisions().decisions],
        "adjustments": client.adjustments(),
        "journal": client.journal(),
        "history": client.history("Zürich").points[:-1],  # the last is the present
        "close": to_jsonable_python(close) | {"folder": None},
        "closed": client.closed_capital(close.name).figures,
    }
    return to_jsonable_python(told)


def _play(client: Client) -> None:
    client.sync([file.relative_to(Path.cwd()) for file in BOOK], apply=True, author="maker")
    client.publish([trade("amended", 1000, 1), trade("cancelled", 5, 1), trade("huge", "1e17")])
    client.publish([trade("amended", 2000, 3), trade("huge", "1234.56"), trade("refused", 40, 1)])
    client.publish([TradeEvent(trade_id="cancelled", version=7, cancelled=True)])
    client.publish([MarketEvent(type="price", name="Larkspur Software", value=149)])
    client.set_limit("Zürich", 400, warn_at=0.5, set_by="risk")
    client.increase_limit("Zürich", 900, reason="a client's order", until=FAR_OFF, set_by="risk")
    client.set_limit("London", 5e7, risk_class="GIRR", set_by="risk")
    assert client.check(HELD, reserve=True, check_id="order-1", caller="desk", latest=True)
    assert not client.check([trade("large", 1e6)], check_id="order-2", caller="desk")
    client.adjust("London", "250.5", reason="exotics", expires=date(2150, 1, 1), author="maker")
    assert client.publish([trade("refused", 41, 1)]).refused
    wait_until(lambda: len(client.history("Zürich").points) > 1, "a point of history")
    client.sign(client.close_day(author="maker").close.name, signer="checker")


def main() -> None:
    (folder := STORED / f"format-{FORMAT_VERSION}").mkdir()
    with TemporaryDirectory() as scratch, Launcher(Path(scratch)) as launcher:
        server = Server(launcher, "--name", NAME, "--history-every", 0.5)
        _play(server.client)
        with connect(server.addresses["redis"]) as redis:
            # The one edit: a hold lasts a week at most, and this one must outlast the release.
            [hold] = server.client.holds()
            holds, until = f"frtb:{{{NAME}:ledger}}:holds", hold.held_until.isoformat()
            text = redis.hget(holds, hold.check_id).replace(until, FAR_OFF.isoformat())
            redis.hset(holds, hold.check_id, text)
        server.process.stop()
        server.command += ["--history-every", 1e9]
        server.start()
        with connect(server.addresses["redis"]) as redis:
            kept = {"state": dump(redis), "answers": answers(server.client)}
        for name, content in kept.items():
            (folder / f"{name}.json").write_text(json.dumps(content, indent=0) + "\n")
        close = next(server.data.glob("closes/*-v1"))
        shutil.copytree(close, folder / "closes" / close.name, copy_function=shutil.copyfile)


if __name__ == "__main__":
    main()
