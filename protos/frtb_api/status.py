"""How a server stands. The fields are those of `v1/status.proto`."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from frtb_capital import Coverage


class PartitionStatus(NamedTuple):
    name: str
    offset: int
    behind: int
    dead_letters: int


@dataclass(frozen=True, slots=True)
class Status:
    ready: bool
    reasons: tuple[str, ...]
    coverage: Coverage
    lag_seconds: float
    partitions: tuple[PartitionStatus, ...]
    watchers: int
    version: str
    started_at: datetime
