"""Pricing: sort instruments into batches, value each, and gather the sensitivities."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from operator import itemgetter

import numpy as np

from frtb_capital import RiskFactor, RuleSet
from frtb_pricing.arrays import Floats
from frtb_pricing.batch import Batch, Run
from frtb_pricing.instrument import Instrument
from frtb_pricing.kinds import Kind, kinds
from frtb_pricing.ledger import Ledger, Priced
from frtb_pricing.market import Market
from frtb_pricing.reader import Reader
from frtb_pricing.risk.fx import translated
from frtb_pricing.sensitivities import add_sensitivities

BATCH_MAX = 1024  # bounds memory, and keeps a batch's cash flows near the processor


def price(instruments: Sequence[Instrument], market: Market, rules: RuleSet) -> Priced:
    """Every sensitivity of every instrument. One that cannot be priced says what it lacks."""
    run = Run(market, rules, len(instruments))
    with np.errstate(all="ignore"):  # the ledger reports whatever is not finite
        for kind, positions in _batches(instruments, Reader(market, rules)):
            members = [instruments[position] for position in positions]
            terms = [member.terms for member in members]
            batch = Batch(run, np.array(positions), terms, kind.optionality)
            values, notional = kind.value(batch)
            for currency, value in values.items():
                run.ledger.add_value(batch.positions, value.base, currency)
                add_sensitivities(batch, translated(batch, value, currency), currency)
            _add_residual(batch, run.ledger, members, notional)
            batch.close()
        return run.ledger.close()


def _batches(instruments: Sequence[Instrument], data: Reader) -> Iterator[tuple[Kind, list[int]]]:
    today = data.market.as_of.toordinal()
    by_kind = defaultdict(list)
    for position, instrument in enumerate(instruments):
        if instrument.ends > today:
            by_kind[instrument.kind].append(position)

    @cache
    def index_or_blank(name: str) -> str:
        return name if data.weights(name) else ""

    for name, positions in by_kind.items():
        kind = kinds()[name]
        shared = itemgetter(*kind.shared)
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for position in positions:
            terms = instruments[position].terms
            # An index has scenarios for each constituent, and so batches of its own.
            index = kind.on_index and index_or_blank(terms["underlying"])
            groups[shared(terms), index].append(position)
        for group in groups.values():
            for first in range(0, len(group), BATCH_MAX):
                yield kind, group[first : first + BATCH_MAX]


def _add_residual(
    batch: Batch, ledger: Ledger, members: Sequence[Instrument], notional: Floats
) -> None:
    """MAR23.8: gross notionals, so nothing nets."""
    if flagged := [trade for trade, member in enumerate(members) if member.residual]:
        factors = [RiskFactor("RRAO", "RESIDUAL", members[trade].residual) for trade in flagged]
        numbers = np.array([ledger.number(factor) for factor in factors])
        ledger.add(batch.positions[flagged], numbers, np.abs(notional[flagged]), batch.currency)
