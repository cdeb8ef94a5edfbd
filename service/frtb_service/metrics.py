"""What a server counts as it goes. No name or amount of a desk is ever a label or a value."""

from functools import cache

from prometheus_client import Counter, Gauge, Histogram

from frtb_api.v1.pretrade_pb2 import Outcome
from frtb_streams.metrics import SECONDS

CALLS = Counter("frtb_calls", "gRPC calls that have ended.", ["method", "code"])
CALL_SECONDS = Histogram(
    "frtb_call_seconds", "From a call's request to its answer.", ["method"], buckets=SECONDS
)
IN_FLIGHT = Gauge("frtb_calls_in_flight", "gRPC calls that have not ended, watches too.")
CHECKS = Counter("frtb_checks", "Pre-trade checks that were answered.", ["outcome"])
PUSHES = Counter("frtb_pushes", "Pushes sent, each watcher's counted.")
PUSH_SECONDS = Histogram(
    "frtb_push_seconds", "Computing a push, once for all who share it.", buckets=SECONDS
)
BREACHES = Counter("frtb_breaches", "Limit breaches that have opened.")
BREAKS = Gauge("frtb_reconciliation_breaks", "Found by this server's last reconciliation.")


@cache
def checks(outcome: Outcome.ValueType) -> Counter:
    return CHECKS.labels(Outcome.Name(outcome).removeprefix("OUTCOME_").lower())
