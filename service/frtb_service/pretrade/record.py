"""A decision as it is kept and sent. Every check waits on it, so it is written field by field."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from frtb_api.pretrade import Outcome
from frtb_api.v1 import pretrade_pb2 as pb
from frtb_api.wire import encode_coverage, encode_limit
from frtb_api.wire.records import enum_name, write_time
from frtb_capital import Coverage
from frtb_capital.check import LimitTest

_OUTCOMES = {each: pb.Outcome.Value(enum_name(each)) for each in Outcome}


class Verdict(NamedTuple):
    outcome: Outcome
    reason: str
    fraction: float = 0.0
    waived: str = ""


class Findings(NamedTuple):
    nodes: Sequence[tuple[str, float, float, str]] = ()  # path, before, after and gaps
    tests: Sequence[LimitTest] = ()


def kept_decision(
    request: pb.CheckRequest,
    now: datetime,
    coverage: Coverage,
    verdict: Verdict,
    findings: Findings,
) -> pb.KeptDecision:
    kept = pb.KeptDecision()
    kept.request.CopyFrom(request)
    decision = kept.decision
    decision.coverage.MergeFromString(encode_coverage(coverage))
    decision.outcome = _OUTCOMES[verdict.outcome]
    _, decision.reason, decision.fraction, decision.waived = verdict
    decision.check_id, decision.caller = request.check_id, request.caller
    decided_at, nodes, tests = decision.decided_at, decision.nodes, decision.tests
    decided_at.seconds, decided_at.nanos = write_time(now).values()
    for each in findings.nodes:
        node = nodes.add()
        node.portfolio, node.before, node.after, node.gaps = each
    for test in findings.tests:
        own = tests.add()
        own.limit.MergeFromString(encode_limit(test.limit))
        own.in_force, own.before, own.after = test.in_force, test.before, test.after
        own.worst, own.headroom, own.holds = test.worst, test.headroom, test.holds
        own.exact, own.passed = test.exact, test.passed
    return kept


class Recorder:
    """For programs that call `kept_decision` by this name."""

    kept = staticmethod(kept_decision)
