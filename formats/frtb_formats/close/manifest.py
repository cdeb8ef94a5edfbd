"""What a close says of itself."""

import json
from datetime import date, datetime
from hashlib import sha256
from typing import Any

from pydantic import BaseModel, ConfigDict

FORMAT_VERSION = 1


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Origin(_Record):
    """Where in which logs the close was cut, and so where a restored server resumes."""

    source: str
    trades: dict[int, int]  # the next offset, by partition
    market: int
    forwarded: dict[int, dict[int, int]] = {}  # by partition: the last offset taken from each other
    as_of_flag: date | None = None
    topic_ids: dict[str, str] = {}  # by name: a recreated topic has another


class Particulars(_Record):
    """What the maker of a close states."""

    closed_by: str
    closed_at: datetime
    origin: Origin
    version: int = 1
    restates: str = ""  # the hash of the version before
    reason: str = ""  # for the restatement
    accepted_breaks: int = 0
    accepted_because: str = ""


class Manifest(Particulars):
    format: int
    as_of: date
    rules: str
    currency: str
    method: str
    notes: tuple[str, ...] = ()
    trades: int
    total: float
    adjustment: float
    status: str
    files: dict[str, str]  # the SHA-256 of each
    hash: str  # of all the other fields

    @property
    def name(self) -> str:
        return close_name(self.as_of, self.version)


class Signature(_Record):
    hash: str
    signed_by: str
    signed_at: datetime


def close_name(as_of: date, version: int) -> str:
    return f"{as_of}-v{version}"


def hash_of(fields: dict[str, Any]) -> str:
    """Over the fields as they are written, so that it covers those of a later release too."""
    others = {name: value for name, value in fields.items() if name != "hash"}
    return sha256(json.dumps(others, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
