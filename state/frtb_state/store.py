"""A deployment's state in Redis, and the record of what it was built from."""

import json
from contextlib import aclosing
from dataclasses import asdict, dataclass, field, fields
from datetime import date
from typing import Any, NamedTuple, Self
from uuid import uuid4

from redis.asyncio import Redis

from frtb_state.errors import TIMEOUT_S, StateMismatch, StoreUnavailable, calls, redis_call
from frtb_state.fitness import require_fit
from frtb_state.keys import as_of_flag_key, deployment_key
from frtb_state.nodes import Node, Nodes
from frtb_state.records import FORMAT_VERSION
from frtb_state.shard import Shard


@dataclass(frozen=True, slots=True)
class Deployment:
    """What the stored offsets and nets depend on."""

    source: str
    partitions: int
    rules: str
    currency: str
    method: str
    # Whose CRIF the rules read. It follows from them, and is kept since a rule file may be gone.
    crif_rules: str = field(default="", compare=False)


class StoreAddress(NamedTuple):
    """Enough for another process to reach a state that is open here."""

    url: str  # may hold a password
    name: str
    record: dict[str, Any]
    cluster: tuple[Node, ...] = ()
    timeout_s: float = TIMEOUT_S


class Store:
    def __init__(self, nodes: Nodes, address: StoreAddress) -> None:
        self._address, name, record = address, address.name, address.record
        self.deployment = _deployment(record)
        self.rebuilding = bool(record.get("rebuilding"))
        self.state_id: str = record["state_id"]  # new when the state begins or is rebuilt
        self.opening_date = date.fromisoformat(record["opening_date"])  # until a quote moves it
        partitions = record["partitions"]
        self.partitions = [Shard(nodes, name, f"trades-{number}") for number in range(partitions)]
        self.market = Shard(nodes, name, "market")
        self.nodes = nodes
        self.redis = nodes.holding(deployment_key(name))  # on a cluster, for that key alone
        self.name = name

    @property
    def address(self) -> StoreAddress:
        return self._address._replace(cluster=self.nodes.cluster, timeout_s=calls.timeout_s)

    @classmethod
    async def open(
        cls, url: str, name: str, deployment: Deployment, as_of: date, restored_from: str = ""
    ) -> Self:
        """Begins a new state, or continues the stored one if it was built in the same way.

        One that is begun from a close, named by its hash, opens for no one else until `restored`.
        """
        nodes = await Nodes.find(url)
        try:
            await require_fit(nodes)
            redis = nodes.holding(deployment_key(name))
            record = await _establish(redis, name, deployment, as_of, restored_from)
        except BaseException:
            await nodes.aclose()
            raise
        return cls(nodes, StoreAddress(url, name, record))

    @classmethod
    def at(cls, address: StoreAddress) -> Self:
        calls.timeout_s = address.timeout_s
        return cls(Nodes(address.url, address.cluster), address)

    @classmethod
    async def as_built(cls, url: str, name: str) -> Self | None:
        """The state, whatever it was built with, if there is a whole one."""
        if (address := await _stored(url, name)) is None or address.record.get("restoring"):
            return None
        _require_known_format(address.record)
        return cls.at(address)

    async def restoring(self) -> bool:
        async with redis_call():
            text: Any = await self.redis.get(deployment_key(self.name))
        return bool(text and json.loads(text).get("restoring"))

    async def restored(self) -> None:
        await self._amend(restoring=False)

    async def begin_rebuild(self) -> None:
        """It then opens for no one until `rebuilt`, and those who have it open fail to `verify`."""
        await self._amend(rebuilding=True, rebuilt=True, state_id=_new_id(), format=FORMAT_VERSION)

    async def rebuilt(self, deployment: Deployment) -> None:
        await self._amend(rebuilding=False, **asdict(deployment))

    async def _amend(self, **changes: object) -> None:
        (record := self.address.record).update(changes)
        async with redis_call():
            await self.redis.set(deployment_key(self.name), json.dumps(record))

    async def verify(self) -> None:
        """An emptied Redis must not pass for an empty book."""
        async with redis_call():
            record = await self.redis.get(deployment_key(self.name))
        stored = json.loads(record or "{}")
        if stored.get("state_id") == self.state_id:
            return
        if stored.get("rebuilt"):
            raise StateMismatch(
                "Another server has rebuilt the state. Start again, with that server's --rules, "
                "--currency and --method."
            )
        raise StateMismatch(
            "Redis has lost the state that this process started with. Turn on its appendonly "
            "setting, and start again. With Kafka the state is then rebuilt from the topics."
        )

    async def as_of_flag(self) -> date | None:
        """The last --as-of that a server has acted on."""
        async with self.nodes.call(key := as_of_flag_key(self.name)) as redis:
            text: Any = await redis.get(key)
        return date.fromisoformat(text) if text else None

    async def set_as_of_flag(self, as_of: date) -> None:
        async with self.nodes.call(key := as_of_flag_key(self.name)) as redis:
            await redis.set(key, as_of.isoformat())

    async def close(self) -> None:
        await self.nodes.aclose()


async def answers(url: str) -> bool:
    """Whether a server is up, and has loaded its data."""
    async with aclosing(Nodes(url)) as nodes:
        try:
            async with nodes.call("") as redis:
                await redis.dbsize()
        except StoreUnavailable:
            return False
    return True


async def holds_state(url: str, name: str) -> bool:
    return await _stored(url, name) is not None


async def _stored(url: str, name: str) -> StoreAddress | None:
    key = deployment_key(name)
    async with aclosing(await Nodes.find(url)) as nodes, nodes.call(key) as redis:
        text: Any = await redis.get(key)
    return (
        StoreAddress(url, name, json.loads(text), nodes.cluster, calls.timeout_s) if text else None
    )


async def _establish(
    redis: Redis, name: str, deployment: Deployment, as_of: date, restored_from: str
) -> dict[str, Any]:
    key = deployment_key(name)
    record = {
        "format": FORMAT_VERSION,
        "state_id": _new_id(),
        "opening_date": as_of.isoformat(),
        "restored_from": restored_from,
        "restoring": bool(restored_from),
        **asdict(deployment),
    }
    async with redis_call():
        text: Any = await redis.set(key, json.dumps(record), nx=True, get=True)
    stored: dict[str, Any] = json.loads(text) if text else record
    _require_known_format(stored)
    if restored_from and stored.get("restored_from") != restored_from:
        raise StateMismatch(
            "There is a state already, and a restore never overwrites one. Restore into another "
            "--data or --name, before any worker starts."
        )
    if stored.get("restoring") and not restored_from:
        raise StateMismatch(
            "The state is being restored, or its restore was cut short. Wait for it, or start a "
            "server with the same --restore again."
        )
    if stored.get("rebuilding"):
        raise StateMismatch(
            "The state is being rebuilt, or its rebuild was cut short. Wait for it, or start a "
            "server with --rebuild again."
        )
    _require_same(stored, deployment)
    # An earlier release could not read what we will write.
    if stored != (current := stored | {"format": FORMAT_VERSION, **asdict(deployment)}):
        async with redis_call():
            await redis.set(key, json.dumps(current))
    return current


def _new_id() -> str:
    return uuid4().hex[:12]


def _deployment(record: dict[str, Any]) -> Deployment:
    known = {"crif_rules": record["rules"]} | record  # an earlier release did not record it
    return Deployment(*(known[each.name] for each in fields(Deployment)))


def _require_known_format(stored: dict[str, Any]) -> None:
    if stored["format"] > FORMAT_VERSION:
        raise StateMismatch(
            f"The stored state has format {stored['format']}, and this release reads format "
            f"{FORMAT_VERSION}. Upgrade frtb-live."
        )


def _require_same(stored: dict[str, Any], deployment: Deployment) -> None:
    wanted = {f.name: getattr(deployment, f.name) for f in fields(Deployment) if f.compare}
    if other := [name for name, value in wanted.items() if stored[name] != value]:
        differences = "; ".join(f"{name} {stored[name]}, not {wanted[name]}" for name in other)
        if other == ["partitions"]:
            raise StateMismatch(
                f"The trade topic has been repartitioned: the state was built with {differences}. "
                "Restore the last close under another --name, onto empty topics, and bring it up "
                "to date with `frtb sync`. Or begin a new state, on topics that hold the whole "
                "book."
            )
        same_logs = {"source", "partitions"}.isdisjoint(other)
        rebuild = "add --rebuild to a server to carry its trades over, " * same_logs
        raise StateMismatch(
            f"The stored state was built with {differences}. Start as before, {rebuild}"
            "or begin a new state with another --data or --name."
        )
