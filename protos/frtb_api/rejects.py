"""Dead letters as Python objects. The fields are those of `v1/rejects.proto`."""

from dataclasses import dataclass
from datetime import datetime

from frtb_capital import Position


@dataclass(frozen=True, slots=True)
class Reject:
    id: str
    log: str
    offset: int
    time: datetime
    reason: str
    trade_id: str
    superseded: bool
    event: bytes
    text: str
    key: str
    partial: bool
    outcome: str
    author: str
    comment: str


@dataclass(frozen=True, slots=True)
class RejectPage:
    rejects: tuple[Reject, ...]
    open: int
    next_page: str


@dataclass(frozen=True, slots=True)
class LeftReject:
    id: str
    why: str


@dataclass(frozen=True, slots=True)
class Settlement:
    settled: int
    left: int
    why_left: tuple[LeftReject, ...]
    position: Position
    still_skipped: tuple[str, ...]
