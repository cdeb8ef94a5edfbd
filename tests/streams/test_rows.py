"""The quick reading of rows must equal the resolver's, in amounts, warnings and faults."""

from collections import Counter
from random import Random

import pytest

from frtb_api.v1.events_pb2 import TradeEvent
from frtb_capital import BadField, BadInput, Resolver, Sensitivity, built_in_rules
from frtb_capital.portfolio import parse_portfolio
from frtb_state.records import net_key
from frtb_streams.rows import RowReader
from tests.support.books import random_rows

ODD_CELLS = ["", " ", "?", "0", "7", " 1.5 ", "-1e3", "0.1234565", "2030-01-05", "EUR", "a\x1fb"]


def outcome(read, event):
    warnings = set()
    try:
        return *read(event, warnings), warnings
    except BadInput as fault:
        return str(fault)


@pytest.mark.parametrize(("rules", "currency"), [("bcbs", "USD"), ("bcbs-2014", "EUR")])
def test_rows_read_as_the_resolver_reads_them(rules, currency):
    rng, resolver = Random(1), Resolver(built_in_rules(rules), currency)

    def plainly(event, warnings):
        amounts, portfolios = Counter(), set()
        for number, row in enumerate(event.sensitivities):
            cells = Sensitivity._make(getattr(row, name) for name in Sensitivity._fields)
            try:
                portfolios.add(portfolio := parse_portfolio(row.portfolio or event.portfolio))
                parts, warning = resolver.resolve(cells)
            except BadField as fault:
                raise BadInput(f"sensitivities[{number}]: {fault}") from None
            warnings.update(filter(None, [warning]))
            amounts.update({net_key(portfolio, factor): micros for factor, micros in parts})
        return dict(amounts), portfolios

    reader, kinds = RowReader(resolver), Counter()
    for _ in range(300):
        rows = [row._asdict() for row in random_rows(rng)]
        for _ in range(8):  # so that rows meet what near twins have left in the caches
            event = TradeEvent(portfolio=rng.choice(["A", "B/ C", "B", ""]), sensitivities=rows)
            field = rng.choice([*Sensitivity._fields, "portfolio", "amount", "amount_usd"])
            setattr(rng.choice(event.sensitivities), field, rng.choice(ODD_CELLS))
            expected = outcome(plainly, event)
            assert outcome(reader.read, event) == expected
            kinds[type(expected)] += 1
    assert min(kinds[str], kinds[tuple]) > 100
