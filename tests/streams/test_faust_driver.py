import inspect

import pytest
from faust.transport.drivers import aiokafka as driver

# What frtb_streams.faust_driver overrides or calls. An upgrade that renamed one would bring back
# Faust's own behaviour in silence: a start at Kafka's offset instead of the one in Redis.
RELIED_ON = [
    (driver.Consumer, "_getmany", ["active_partitions", "timeout"]),
    (driver.Consumer, "_new_consumer_thread", []),
    (driver.Consumer, "seek_to_committed", []),
    (driver.Consumer, "seek_wait", ["partitions"]),
    (driver.Consumer, "on_partitions_revoked", ["revoked"]),
    (driver.AIOKafkaConsumerThread, "_create_worker_consumer", ["transport"]),
    (driver.AIOKafkaConsumerThread, "_ensure_consumer", []),
    (
        driver.AIOKafkaConsumerThread,
        "_fetch_records",
        ["consumer", "active_partitions", "timeout", "max_records"],
    ),
]


@pytest.mark.parametrize(("owner", "method", "parameters"), RELIED_ON)
def test_faust_still_has_what_the_driver_relies_on(owner, method, parameters):
    assert list(inspect.signature(getattr(owner, method)).parameters) == ["self", *parameters]
