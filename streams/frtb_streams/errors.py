"""An error that callers can catch without importing aiokafka, which is slow."""

from frtb_capital import FrtbError


class KafkaUnavailable(FrtbError):
    """Kafka did not do as asked. Events that were being sent may still arrive."""
