"""The topics: creating them, appending to them, and telling where they end."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaConnectionError, TopicAlreadyExistsError, for_code

from frtb_api import Receipt
from frtb_api.events import EVENT_BYTES_MAX
from frtb_api.wire import write_quote
from frtb_capital import BadInput, Position
from frtb_capital.errors import quoted
from frtb_streams.errors import KafkaUnavailable
from frtb_streams.homes import home_of
from frtb_streams.kafka_errors import REQUEST_TIMEOUT_MS, kafka_errors
from frtb_streams.kafka_metadata import Cluster, Describer
from frtb_streams.kafka_security import OPEN, KafkaSecurity
from frtb_streams.kafka_sender import Outgoing, Sender
from frtb_streams.publisher import Checked

__all__ = "MADE_FOR", "KafkaLog", "KafkaUnavailable", "Outgoing", "Topics", "home_of", "open_topics"

RECORD_BYTES_MAX = EVENT_BYTES_MAX + 2**16  # with its key and headers
MADE_FOR = "frtb-crif-for"  # a header: the rules and currency that sensitivities were made for

_SIZE_LIMIT = "max.message.bytes"
_KAFKAS_SIZE_LIMIT = 2**20  # its default, for a topic whose settings we may not read
_OPEN_TIMEOUT_S = 30
_ASK_TIMEOUT_S = 8


@dataclass(frozen=True, slots=True)
class Topics:
    hosts: str
    trades: str
    market: str
    partitions: int  # of the trade topic; the market topic has one
    cluster_id: str
    ids: Mapping[str, str] = field(default_factory=dict)  # by name, where the brokers tell
    size_limits: Mapping[str, int] = field(default_factory=dict)  # by name, for one record
    security: KafkaSecurity = OPEN

    def home_of(self, trade_id: str) -> int:
        return home_of(trade_id, self.partitions)

    def size_limit(self, topic: str) -> int:
        return min(self.size_limits.get(topic, _KAFKAS_SIZE_LIMIT), RECORD_BYTES_MAX)

    def require_room(self, record: Outgoing) -> None:
        if record.size > (limit := self.size_limit(record.topic)):
            raise BadInput(
                f"It takes {record.size:,} bytes, and the topic {record.topic} takes {limit:,}. "
                f"Split the trade, or raise the topic's {_SIZE_LIMIT} and start again."
            )


async def open_topics(
    hosts: str, trades: str, market: str, partitions: int, security: KafkaSecurity = OPEN
) -> Topics:
    """Creates those that are missing. A trade topic that exists keeps its partitions."""
    if trades == market:
        raise BadInput("--trade-topic and --market-topic are the same. Name two topics.")
    wanted = {trades: partitions, market: 1}
    with kafka_errors(), closing(Describer(hosts, security)) as describer:
        async with asyncio.timeout(_OPEN_TIMEOUT_S), AsyncExitStack() as stack:
            cluster = await _first_contact(describer, [*wanted])
            admin = AIOKafkaAdminClient(bootstrap_servers=hosts, **security.options)
            stack.push_async_callback(admin.close)
            await admin.start()
            for name in wanted.keys() - cluster.topics.keys():
                await _create_topic(admin, name, wanted[name])
            while len(cluster.topics) < len(wanted):  # brokers learn of a new one late
                await asyncio.sleep(0.05)
                cluster = await describer.describe([*wanted])
            limits = await _size_limits(admin, [*wanted])
    if (market_partitions := cluster.topics[market].partitions) != 1:
        raise BadInput(
            f"The topic {market} has {market_partitions} partitions, and market data needs one "
            "order. Name a topic with one partition in --market-topic."
        )
    ids = {name: facts.id for name, facts in cluster.topics.items() if facts.id}
    partitions = cluster.topics[trades].partitions
    return Topics(hosts, trades, market, partitions, cluster.id, ids, limits, security)


async def _first_contact(describer: Describer, names: Sequence[str]) -> Cluster:
    try:
        return await describer.describe(names)
    except KafkaUnavailable as error:
        hung_up = isinstance(error.__cause__, KafkaConnectionError | ConnectionResetError)
        if hung_up and "--kafka" not in str(error):
            raise KafkaUnavailable(
                f"{error}. A broker hangs up on the wrong security: check --kafka-tls, "
                "--kafka-cert and --kafka-sasl against that port."
            ) from error
        raise


async def _create_topic(admin: Any, name: str, partitions: int) -> None:
    # The topics are the record from which a lost state is rebuilt, so nothing expires.
    settings = {"retention.ms": "-1", "retention.bytes": "-1", _SIZE_LIMIT: str(RECORD_BYTES_MAX)}
    topic = NewTopic(name, partitions, -1, replica_assignments={}, topic_configs=settings)
    _, code, *details = (await admin.create_topics([topic])).topic_errors[0]
    if code not in (0, TopicAlreadyExistsError.errno):
        raise for_code(code)(f"cannot create the topic {name}", *details)


async def _size_limits(admin: Any, names: Sequence[str]) -> dict[str, int]:
    asked = [ConfigResource(ConfigResourceType.TOPIC, name, {_SIZE_LIMIT: None}) for name in names]
    return {
        topic["resource_name"]: int(entry["config_value"])
        for answer in await admin.describe_configs(asked)
        for topic in answer.to_object()["resources"]
        for entry in topic["config_entries"]
        if entry["config_names"] == _SIZE_LIMIT
    }


class KafkaLog:
    def __init__(self, topics: Topics, sender: Sender, reader: Any, describer: Describer) -> None:
        self.topics = topics
        self.broken = ""  # why the state cannot go on from these topics, once that is known
        self.send = sender.send
        self._reader = reader
        self._describer = describer

    @classmethod
    @asynccontextmanager
    async def connect(cls, topics: Topics) -> AsyncIterator["KafkaLog"]:
        hosts, security = topics.hosts, topics.security
        limits = [topics.size_limit(topics.trades), topics.size_limit(topics.market)]
        async with AsyncExitStack() as stack:
            describer = stack.enter_context(closing(Describer(hosts, security)))
            stack.push_async_callback((sender := Sender(hosts, security, limits)).close)
            # Not read_committed, whose end stops at an open transaction, before confirmed events.
            reader = AIOKafkaConsumer(
                bootstrap_servers=hosts, request_timeout_ms=REQUEST_TIMEOUT_MS, **security.options
            )
            stack.push_async_callback(_stop, reader)
            with kafka_errors():
                await reader.start()
            yield cls(topics, sender, reader, describer)

    async def publish(self, events: Checked) -> Receipt:
        if self.broken:
            raise KafkaUnavailable(f"Nothing was published. {self.broken}")
        topics = self.topics
        quotes = [
            Outgoing(topics.market, 0, quote.key, write_quote(quote).SerializeToString())
            for quote in events.quotes
        ]
        made_for = [(MADE_FOR, events.made_for.encode())]
        trades = [
            Outgoing(topics.trades, topics.home_of(name), name, event, made_for if amounts else ())
            for (name, _, amounts, *_), event in events.trades
        ]
        for record in trades:
            try:
                topics.require_room(record)
            except BadInput as fault:
                raise BadInput(f"Nothing was published. {quoted(record.key)}: {fault}") from None
        market_end = await self.send(quotes)
        position = Position(await self.send(trades), market_end.get(0, 0))
        return Receipt(position, events.warnings)

    async def describe(self) -> Cluster:
        with kafka_errors():
            async with asyncio.timeout(_ASK_TIMEOUT_S):
                return await self._describer.describe([self.topics.trades, self.topics.market])

    async def start(self) -> Position:
        return await self._position(self._reader.beginning_offsets)

    async def end(self) -> Position:
        return await self._position(self._reader.end_offsets)

    async def _position(self, offsets_of: Any) -> Position:
        trades = [TopicPartition(self.topics.trades, n) for n in range(self.topics.partitions)]
        market = TopicPartition(self.topics.market, 0)
        with kafka_errors():
            async with asyncio.timeout(_ASK_TIMEOUT_S):
                offsets = await offsets_of([*trades, market])
        return Position({each.partition: offsets[each] for each in trades}, offsets[market])


async def _stop(client: Any) -> None:
    """It could wait for long on a broker that is gone."""
    await asyncio.wait([asyncio.ensure_future(client.stop())], timeout=5)
