"""A deployment's state in Redis, and the record of what it was built from."""

import json
from dataclasses import asdict, dataclass
from typing import Any, Self
from uuid import uuid4

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from frtb_capital import BadInput
from frtb_state.errors import StateMismatch, StoreUnavailable, redis_errors
from frtb_state.keys import deployment_key
from frtb_state.records import FORMAT_VERSION
from frtb_state.shard import Shard

_TIMEOUT_S = 60


@dataclass(frozen=True, slots=True)
class Deployment:
    """What the stored offsets and nets depend on."""

    source: str
    partitions: int
    rules: str
    currency: str
    method: str


class Store:
    def __init__(self, redis: Redis, name: str, partitions: int, state_id: str) -> None:
        self.state_id = state_id  # new whenever the state starts from nothing
        self.partitions = [Shard(redis, name, f"trades-{number}") for number in range(partitions)]
        self.market = Shard(redis, name, "market")
        self._redis = redis
        self._name = name

    @classmethod
    async def open(cls, url: str, name: str, deployment: Deployment) -> Self:
        """Begins a new state, or continues the stored one if it was built in the same way."""
        redis = _connect(url)
        try:
            state_id = await _establish(redis, name, deployment)
        except BaseException:
            await redis.aclose()
            raise
        return cls(redis, name, deployment.partitions, state_id)

    async def verify(self) -> None:
        """An emptied Redis must not pass for an empty book."""
        with redis_errors():
            record = await self._redis.get(deployment_key(self._name))
        if record is None or json.loads(record)["state_id"] != self.state_id:
            raise StateMismatch(
                "Redis has lost the state that this process started with. Turn on its appendonly "
                "setting, and start again. With Kafka the state is then rebuilt from the topics."
            )

    async def close(self) -> None:
        await self._redis.aclose()


async def answers(url: str) -> bool:
    """Whether a server is up, and has loaded its data."""
    async with _connect(url) as redis:
        try:
            with redis_errors():
                await redis.dbsize()
        except StoreUnavailable:
            return False
    return True


def _connect(url: str) -> Redis:
    try:
        return Redis.from_url(
            url,
            decode_responses=True,
            protocol=2,
            socket_timeout=_TIMEOUT_S,
            socket_connect_timeout=5,
            max_connections=2_000,  # a server waits on one for each partition
            retry=Retry(NoBackoff(), 0),  # callers must learn of a restart: it may have lost data
        )
    except ValueError:
        raise BadInput("--redis is not a Redis URL. Write it as redis://HOST:6379/0.") from None


async def _establish(redis: Redis, name: str, deployment: Deployment) -> str:
    key = deployment_key(name)
    record = {"format": FORMAT_VERSION, "state_id": uuid4().hex[:12], **asdict(deployment)}
    with redis_errors():
        text: Any = await redis.set(key, json.dumps(record), nx=True, get=True)
    stored = json.loads(text) if text else record
    if stored["format"] != FORMAT_VERSION:
        raise StateMismatch(
            f"The stored state has format {stored['format']}, and this release reads format "
            f"{FORMAT_VERSION}. Upgrade frtb-live."
        )
    differences = [
        f"{setting} {stored[setting]}, not {value}"
        for setting, value in asdict(deployment).items()
        if stored[setting] != value
    ]
    if differences:
        raise StateMismatch(
            f"The stored state was built with {'; '.join(differences)}. "
            "Start as before, or begin a new state with another --data or --name."
        )
    return str(stored["state_id"])
