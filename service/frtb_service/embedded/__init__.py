"""The servers that `frtb serve` starts for itself: Valkey, and on request Apache Kafka."""
