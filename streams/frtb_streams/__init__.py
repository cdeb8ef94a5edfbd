"""From events to commits: the batch processor, and its callers with and without Kafka."""
