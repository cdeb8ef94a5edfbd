"""Which partition keeps a trade."""

from collections.abc import Callable
from functools import cache


def home_of(trade_id: str, partitions: int) -> int:
    """The one that Java's producer picks for its id."""
    return (_murmur2()(trade_id.encode()) & 0x7FFFFFFF) % partitions if partitions > 1 else 0


@cache
def _murmur2() -> Callable[[bytes], int]:
    from aiokafka.partitioner import murmur2  # a server without Kafka starts sooner for lack of it

    return murmur2  # type: ignore[no-any-return]
