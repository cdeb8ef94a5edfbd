"""Between the Python types and the protobuf messages."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from frtb_api.answers import Receipt, Setup
from frtb_api.v1 import capital_pb2 as pb
from frtb_api.v1 import events_pb2, limits_pb2
from frtb_api.wire.records import enum_name, from_message, to_message
from frtb_capital import (
    BucketCapital,
    ByScenario,
    Charge,
    Coverage,
    Figures,
    NodeCapital,
    Part,
    Position,
    parse_rules,
)
from frtb_capital.limits import BreachEvent, Limit, LimitState, LimitUse
from frtb_pricing import Quote

MESSAGE_BYTES_MAX = 64 * 2**20

_SCENARIOS = {"low": pb.SCENARIO_LOW, "medium": pb.SCENARIO_MEDIUM, "high": pb.SCENARIO_HIGH}
_SCENARIO_NAMES = {number: name for name, number in _SCENARIOS.items()}
_LIMIT_STATES: dict[LimitState, Any] = {
    state: limits_pb2.LimitState.Value(enum_name(state)) for state in LimitState
}

_last_coverage: tuple[Coverage | None, bytes] = None, b""


def write_quote(quote: Quote) -> events_pb2.MarketEvent:
    return events_pb2.MarketEvent(**quote._asdict())


def read_quote(event: events_pb2.MarketEvent) -> Quote:
    """As it was sent: only `parse_quote` checks it."""
    return Quote(event.type, event.name, event.tenor, event.value, event.time)


def write_position(position: Position) -> pb.Position:
    return pb.Position(trades=position.trades, market=position.market)


def read_position(message: pb.Position) -> Position:
    return Position(dict(sorted(message.trades.items())), message.market)


def write_coverage(coverage: Coverage) -> pb.Coverage:
    return to_message(pb.Coverage, coverage)


def encode_coverage(coverage: Coverage) -> bytes:
    """All checks and pushes between two changes share one."""
    global _last_coverage
    last, encoded = _last_coverage
    if last is not coverage:
        _last_coverage = coverage, (encoded := write_coverage(coverage).SerializeToString())
    return encoded


@lru_cache(maxsize=4096)
def encode_limit(limit: Limit) -> bytes:
    return to_message(limits_pb2.Limit, limit).SerializeToString()


def read_coverage(message: pb.Coverage) -> Coverage:
    return from_message(Coverage, message)


def write_figures(figures: Figures, breakdown: bool) -> pb.Figures:
    """Every push waits on it, so it is filled in place, and not copied together from its parts."""
    message = pb.Figures()
    message.coverage.MergeFromString(encode_coverage(figures.coverage))
    for node in figures.nodes.values():
        _fill_node(message.nodes.add(), node, breakdown)
    for use in figures.limits:
        own = message.limits.add()
        own.limit.MergeFromString(encode_limit(use.limit))
        own.in_force, own.capital, own.utilisation = use.in_force, use.capital, use.utilisation
        own.state = _LIMIT_STATES[use.state]
    for event in figures.breach_events:
        message.breach_events.append(to_message(limits_pb2.BreachEvent, event))
    return message


def read_figures(message: pb.Figures) -> Figures:
    nodes = {node.portfolio: _read_node(node) for node in message.nodes}
    limits = tuple(from_message(LimitUse, use) for use in message.limits)
    events = tuple(from_message(BreachEvent, each) for each in message.breach_events)
    return Figures(read_coverage(message.coverage), nodes, limits, events)


def write_receipt(receipt: Receipt) -> pb.PublishResponse:
    return pb.PublishResponse(
        position=write_position(receipt.position),
        warnings=receipt.warnings,
        refused=receipt.refused,
    )


def read_receipt(message: pb.PublishResponse) -> Receipt:
    return Receipt(read_position(message.position), tuple(message.warnings), tuple(message.refused))


def write_setup(setup: Setup) -> pb.GetSetupResponse:
    return pb.GetSetupResponse(
        rules_json=setup.rules.model_dump_json(),
        currency=setup.currency,
        market=map(write_quote, setup.quotes),
        method=setup.method,
    )


def read_setup(message: pb.GetSetupResponse) -> Setup:
    rules = parse_rules(message.rules_json, "The server's rule set")
    setup = Setup(rules, message.currency, tuple(map(read_quote, message.market)))
    return replace(setup, method=message.method or setup.method)  # an older server names none


def _write_scenarios(amounts: ByScenario) -> pb.ByScenario:
    return pb.ByScenario(low=amounts.low, medium=amounts.medium, high=amounts.high)


def _read_scenarios(message: pb.ByScenario) -> ByScenario:
    return ByScenario(message.low, message.medium, message.high)


def _fill_node(message: pb.NodeCapital, node: NodeCapital, breakdown: bool) -> None:
    message.portfolio, message.total, message.trades = node.portfolio, node.total, node.trades
    sbm, message.scenario = message.sbm, _SCENARIOS[node.scenario]
    sbm.low, sbm.medium, sbm.high = node.sbm
    message.drc, message.rrao = node.drc, node.rrao
    if breakdown:
        message.charges.extend(map(_write_charge, node.charges))
    if not node.complete:
        message.skipped_trades, message.unpriced_trades = node.skipped_trades, node.unpriced_trades
        message.missing_rates.extend(node.missing_rates)
        message.missing_data.extend(node.missing_data)
    for name, amount in node.parts:
        message.parts.add(name=name, amount=amount)


def _read_node(message: pb.NodeCapital) -> NodeCapital:
    return NodeCapital(
        portfolio=message.portfolio,
        total=message.total,
        sbm=_read_scenarios(message.sbm),
        scenario=_SCENARIO_NAMES[message.scenario],
        drc=message.drc,
        rrao=message.rrao,
        charges=tuple(map(_read_charge, message.charges)),
        trades=message.trades,
        skipped_trades=message.skipped_trades,
        missing_rates=tuple(message.missing_rates),
        unpriced_trades=message.unpriced_trades,
        missing_data=tuple(message.missing_data),
        parts=tuple(Part(each.name, each.amount) for each in message.parts),
    )


def _write_charge(charge: Charge) -> pb.Charge:
    buckets = [
        pb.BucketCapital(bucket=name, capital=_write_scenarios(capital), net=_write_scenarios(net))
        for name, capital, net in charge.buckets
    ]
    return pb.Charge(
        risk_class=charge.risk_class,
        measure=charge.measure,
        capital=_write_scenarios(charge.capital),
        buckets=buckets,
        floored=charge.floored,
    )


def _read_charge(message: pb.Charge) -> Charge:
    buckets = tuple(
        BucketCapital(each.bucket, _read_scenarios(each.capital), _read_scenarios(each.net))
        for each in message.buckets
    )
    capital = _read_scenarios(message.capital)
    return Charge(message.risk_class, message.measure, capital, buckets, message.floored)
