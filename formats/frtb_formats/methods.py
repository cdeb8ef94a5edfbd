"""The capital methods, by the name that --method, a stored state and a close know them by.

All that differs between methods is in their entries here. Other code holds a `Regime`.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

from frtb_capital import BadInput, Coverage, Resolver, RiskFactor, RuleSet, StandardisedApproach
from frtb_capital.errors import quoted
from frtb_capital.ima import InternalModelsApproach, PnlVector, vector_amounts
from frtb_capital.method import Method
from frtb_capital.signed.approach import SignedApproach, proposal_notes
from frtb_pricing import Instrument, Market, Priced, price
from frtb_pricing.marks import priced_with_marks

DEFAULT_METHOD, INTERNAL_MODEL = "sa", "ima"
REPORTS, CRIF_OUT = "COREP or Pillar 3 layout", "CRIF layout"


@dataclass(frozen=True)
class Entry:
    name: str
    title: str  # as it stands in a sentence
    calculator: Callable[[RuleSet, str, date], Method]  # from the rules, currency and day
    pricer: Callable[[Sequence[Instrument], Market, RuleSet], Priced]
    resolver: Callable[[RuleSet, str], Resolver] | None = None  # without one, CRIF is refused
    layouts: Collection[str] = ()  # what it can be written as, besides figures
    notes: Callable[[RuleSet], Iterable[str]] = lambda _: ()  # which each figure carries
    check: Callable[[RuleSet], None] = lambda _: None  # raises on rules that it cannot use
    # A rule set that some entries claim has those, and no others.
    claims: Callable[[RuleSet], bool] | None = None
    # A trade's amounts from its P&L vectors, the rules, and whether it has sensitivities too.
    vectors: Callable[[Sequence[PnlVector], RuleSet, bool], dict[RiskFactor, int]] | None = None


def _when_used(name: str) -> Callable[..., Any]:
    """Every command reads this table, and few need the code of more than one method."""
    return lambda *arguments: resolve_name(name)(*arguments)


METHODS = (
    Entry(
        DEFAULT_METHOD,
        "the standardised approach",
        StandardisedApproach,
        price,
        Resolver,
        layouts=(REPORTS, CRIF_OUT),
    ),
    Entry(
        DEFAULT_METHOD,
        "the 2014 consultation, which was never in force",
        SignedApproach,
        price,
        Resolver,
        layouts=(CRIF_OUT,),
        notes=proposal_notes,
        claims=lambda rules: rules.signed is not None,
    ),
    Entry(
        "simplified",
        "the simplified approach",
        _when_used("frtb_capital.simplified:SimplifiedApproach"),
        _when_used("frtb_pricing.simplified:price_positions"),
    ),
    Entry(
        "fuller",
        "the fuller risk factor approach",
        _when_used("frtb_capital.fuller:FullerApproach"),
        _when_used("frtb_pricing.fuller:price_sizes"),
        notes=_when_used("frtb_capital.fuller:calibration_notes"),
        check=_when_used("frtb_pricing.fuller:check_parameters"),
    ),
    Entry(
        INTERNAL_MODEL,
        "the internal models approach",
        InternalModelsApproach,
        _when_used("frtb_pricing.ima.pricer:price_with_scenarios"),
        Resolver,
        notes=InternalModelsApproach.notes,
        vectors=vector_amounts,
    ),
)


def method_names() -> list[str]:
    return list(dict.fromkeys(entry.name for entry in METHODS))


def entries_under(rules: RuleSet) -> dict[str, Entry]:
    claiming = [entry for entry in METHODS if entry.claims and entry.claims(rules)]
    return {each.name: each for each in claiming or (e for e in METHODS if not e.claims)}


@dataclass(frozen=True)
class Regime:
    """A method under a rule set. Raises `BadInput` if there is no such thing."""

    rules: RuleSet
    method: str = DEFAULT_METHOD

    def __post_init__(self) -> None:
        if self.method not in (names := method_names()):
            fix = f"Choose from {', '.join(names)}, or upgrade frtb-live"
            raise BadInput(f"This release has no method {quoted(self.method)}. {fix}.")
        if self.method not in (entries := entries_under(self.rules)):
            raise BadInput(
                f"The rule set {quoted(self.rules.id)} has no method {self.method}. "
                f"Choose other rules, or --method {' or '.join(entries)}."
            )
        self.entry.check(self.rules)

    def __reduce__(self) -> tuple[object, ...]:
        return Regime, (self.rules, self.method)

    @cached_property
    def entry(self) -> Entry:
        return entries_under(self.rules)[self.method]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.entry.notes(self.rules))

    def calculator(self, currency: str, as_of: date) -> Method:
        return self.entry.calculator(self.rules, currency, as_of)

    def on(self, market: Market) -> Method:
        """The calculator of that market's day, knowing the facts that it holds."""
        return market.inform(self.calculator(market.currency, market.as_of))

    def price(self, instruments: Sequence[Instrument], market: Market) -> Priced:
        pricer, rules = self.entry.pricer, self.rules
        return priced_with_marks(
            lambda each: pricer(each, market, rules), instruments, market.as_of
        )

    def resolver(self, currency: str) -> Resolver:
        if self.entry.resolver is None:
            raise BadInput(
                f"Sensitivities alone cannot give {self.entry.title}: it runs on instruments. "
                f"Give the trades' terms, or use --method {DEFAULT_METHOD}."
            )
        return self.entry.resolver(self.rules, currency)

    def vector_amounts(
        self, vectors: Sequence[PnlVector], with_sensitivities: bool, warnings: set[str]
    ) -> dict[RiskFactor, int]:
        """Of one trade in one portfolio. Another method makes do with its sensitivities."""
        if self.entry.vectors:
            return self.entry.vectors(vectors, self.rules, with_sensitivities)
        if not with_sensitivities:
            raise BadInput(
                f"P&L vectors alone cannot give {self.entry.title}. Add the trade's "
                f"sensitivities, or use --method {INTERNAL_MODEL}."
            )
        warnings.add(f"P&L vectors play no part in {self.entry.title}")
        return {}

    def coverage(self, currency: str, as_of: date) -> Coverage:
        return Coverage(self.rules.id, currency, as_of, method=self.method, notes=self.notes)

    def require(self, layout: str) -> None:
        if layout not in self.entry.layouts:
            raise BadInput(
                f"There is no {layout} for {self.entry.title}. Its figures are in `frtb calc` and "
                "`frtb capital`, with --breakdown and --format csv."
            )
