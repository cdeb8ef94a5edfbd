"""What the holder of a partition counts as it goes."""

from prometheus_client import Counter, Histogram

SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)

EVENTS = Counter("frtb_events", "Offsets of the log that this process has committed.")
REJECTS = Counter("frtb_rejects", "Events that this process has made dead letters.")
COMMIT_SECONDS = Histogram("frtb_commit_seconds", "One batch's commit to Redis.", buckets=SECONDS)
