"""A booked instrument: checked terms and resolved schedules, with no tie to any market."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from sys import intern
from typing import Any

from frtb_pricing.schedule import Schedule, unpack_schedule


@dataclass(frozen=True, slots=True)
class Instrument:
    kind: str
    ends: int  # the ordinal of the day from which nothing is left of it
    residual: str  # its bucket of the residual risk add-on, if any
    terms: Mapping[str, Any]  # text, numbers, days and schedules

    def pack(self) -> str:
        """One line of JSON. Equal instruments give equal text."""
        fields = [self.kind, self.ends, self.residual, self.terms]
        return json.dumps(fields, separators=(",", ":"), sort_keys=True, default=Schedule.pack)


def unpack_instrument(text: str) -> Instrument:
    kind, ends, residual, terms = json.loads(text)
    terms = {intern(name): _unpack(term) for name, term in terms.items()}
    return Instrument(intern(kind), ends, residual, terms)


def _unpack(term: Any) -> Any:
    if isinstance(term, list):
        return unpack_schedule(term)
    return intern(term) if isinstance(term, str) else term  # a book repeats its names
