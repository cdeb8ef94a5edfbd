"""Asking the brokers about topics, on a connection of our own.

aiokafka's clients fall short here in three ways. They do not ask for a topic's id, which alone
tells a recreated topic from the old one. Their asking may create the topic. And they hide why a
connection failed.
"""

import asyncio
from collections import deque
from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

from aiokafka.conn import AIOKafkaConnection, collect_hosts
from aiokafka.errors import KafkaError, UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v4
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    CompactString,
    Int16,
    Int32,
    Schema,
    TaggedFields,
)

from frtb_streams.kafka_errors import REQUEST_TIMEOUT_MS, kafka_errors
from frtb_streams.kafka_security import KafkaSecurity

_NO_ID = bytes(16)


class TopicFacts(NamedTuple):
    id: str  # blank from a broker before Kafka 2.8
    partitions: int


class Cluster(NamedTuple):
    id: str
    topics: dict[str, TopicFacts]  # of those asked for, the ones that exist


class Describer:
    def __init__(self, hosts: str, security: KafkaSecurity) -> None:
        self._brokers = deque((host, port) for host, port, _ in collect_hosts(hosts))
        self._security = security
        self._connection: Any = None
        self._turn = asyncio.Lock()

    async def describe(self, names: Sequence[str]) -> Cluster:
        with kafka_errors():
            async with self._turn:
                answer = await self._ask_any(_Metadata(names))
            brokers = {(each["host"], each["port"]) for each in answer["brokers"]}
            self._brokers += brokers.difference(self._brokers)
            topics = {}
            for topic in answer["topics"]:
                if (error := for_code(topic["error_code"])) is not UnknownTopicOrPartitionError:
                    if topic["error_code"]:
                        raise error(topic["topic"])
                    id = topic.get("id", _NO_ID)
                    facts = TopicFacts(id.hex() if id != _NO_ID else "", len(topic["partitions"]))
                    topics[topic["topic"]] = facts
        return Cluster(answer["cluster_id"], topics)

    def close(self) -> None:
        if self._connection and (closed := self._connection.close()):
            closed.add_done_callback(lambda done: done.cancelled() or done.exception())  # is known
        self._connection = None

    async def _ask_any(self, request: "_Metadata") -> Any:
        """Each broker in turn. One that fails, or hangs until we are cancelled, goes last."""
        left = len(self._brokers) + bool(self._connection)  # an old connection may just be dead
        while True:
            left -= 1
            try:
                if not self._connection:
                    options = {"request_timeout_ms": REQUEST_TIMEOUT_MS, **self._security.options}
                    self._connection = AIOKafkaConnection(*self._brokers[0], **options)
                    await self._connection.connect()
                return (await self._connection.send(request)).to_object()
            except BaseException as error:
                self.close()
                self._brokers.rotate(-1)
                if not (left and isinstance(error, KafkaError | OSError)):
                    raise


class _Uuid:
    @staticmethod
    def encode(value: bytes) -> bytes:
        return value

    @staticmethod
    def decode(data: BytesIO) -> bytes:
        return data.read(len(_NO_ID))


_TEXT, _NODES, _TAGS = CompactString("utf-8"), CompactArray(Int32), ("tags", TaggedFields)


class _ResponseV10(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "brokers",
            CompactArray(("node", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS),
        ),
        ("cluster_id", _TEXT),
        ("controller", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("topic", _TEXT),
                ("id", _Uuid),
                ("is_internal", Boolean),
                (
                    "partitions",
                    CompactArray(
                        ("error_code", Int16),
                        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
                        *((name, _NODES) for name in ("replicas", "in_sync", "offline")),
                        _TAGS,
                    ),
                ),
                ("rights", Int32),
                _TAGS,
            ),
        ),
        ("cluster_rights", Int32),
        _TAGS,
    )


class _RequestV10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _ResponseV10
    SCHEMA = Schema(
        ("topics", CompactArray(("id", _Uuid), ("topic", _TEXT), _TAGS)),
        *((name, Boolean) for name in ("create", "with_cluster_rights", "with_topic_rights")),
        _TAGS,
    )


class _Metadata(Request[MetadataRequest_v4 | _RequestV10]):  # type: ignore[misc]
    """aiokafka builds the latest of the two that the broker speaks."""

    API_KEY = 3

    def __init__(self, names: Sequence[str]) -> None:
        self._names = list(names)

    def build(self, version: Any) -> Any:
        if version is MetadataRequest_v4:
            return version(self._names, False)
        return version([(_NO_ID, name, {}) for name in self._names], False, False, False, {})
