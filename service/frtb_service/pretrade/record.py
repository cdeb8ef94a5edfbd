"""A decision as it is kept and sent. Every check waits on it, so it is written field by field."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from frtb_api.pretrade import Outcome
from frtb_api.v1 import limits_pb2
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.wire import write_coverage
from frtb_api.wire.records import enum_name, to_message, write_time
from frtb_capital import Coverage
from frtb_capital.check import LimitTest
from frtb_capital.limits import Limit


class Verdict(NamedTuple):
    outcome: Outcome
    reason: str
    fraction: float = 0.0
    waived: str = ""


class Findings(NamedTuple):
    nodes: Sequence[tuple[str, float, float, str]] = ()  # path, before, after and gaps
    tests: Sequence[LimitTest] = ()


class Recorder:
    def __init__(self) -> None:
        self._coverage: tuple[Coverage, pb.Decision] | None = None

    def kept(
        self,
        request: pb.CheckRequest,
        now: datetime,
        coverage: Coverage,
        verdict: Verdict,
        findings: Findings,
    ) -> pb.KeptDecision:
        if self._coverage is None or self._coverage[0] is not coverage:
            self._coverage = coverage, pb.Decision(coverage=write_coverage(coverage))
        kept = pb.KeptDecision()
        kept.request.CopyFrom(request)
        decision = kept.decision
        decision.CopyFrom(self._coverage[1])
        decision.outcome = _OUTCOMES[verdict.outcome]
        _, decision.reason, decision.fraction, decision.waived = verdict
        decision.check_id, decision.caller = request.check_id, request.caller
        decision.decided_at.seconds, decision.decided_at.nanos = write_time(now).values()
        nodes, tests = decision.nodes, decision.tests
        for each in findings.nodes:
            node = nodes.add()
            node.portfolio, node.before, node.after, node.gaps = each
        for test in findings.tests:
            own = tests.add()
            own.limit.MergeFromString(_encoded(test.limit))
            own.in_force, own.before, own.after = test.in_force, test.before, test.after
            own.worst, own.headroom, own.holds = test.worst, test.headroom, test.holds
            own.exact, own.passed = test.exact, test.passed
        return kept


_OUTCOMES = {each: pb.Outcome.Value(enum_name(each)) for each in Outcome}


@lru_cache(maxsize=4096)
def _encoded(limit: Limit) -> bytes:
    return to_message(limits_pb2.Limit, limit).SerializeToString()
