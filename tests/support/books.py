"""Books for tests: seeded random trades, and single rows.

Random names and buckets are few, so that rows net and hedge. Every spelling is the canonical one,
which is all that `dense.py` reads.
"""

import json
from collections.abc import Iterable
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from random import Random

from frtb_capital import (
    FIRM,
    Contribution,
    FxRate,
    LiveBook,
    NodeCapital,
    Resolver,
    RuleSet,
    Sensitivity,
    built_in_rules,
    parse_rules,
)
from frtb_capital.rules import override_rules
from frtb_capital.snapshot import snapshot_capital, to_frame
from frtb_formats.methods import Regime

AS_OF = date(2026, 12, 21)
PORTFOLIOS = (
    "London/Rates/Swaps",
    "London/Rates/Options",
    "London/Credit/Flow",
    "Tokyo/Equity/Cash",
    "Tokyo/Macro/Carry",
)
RATES = (FxRate("EUR", "USD", 1.08), FxRate("USD", "JPY", 151.5))
ENGINES = ("live", "snapshot")

_NAMES = ("Acme", "Borealis", "Cygnus")
_TENORS = ("0.5", "1", "3", "5", "10", "0.1", "2", "4.25", "12", "40")  # half are on every grid
_RATINGS = ("AAA", "AA-", "BBB", "BBB+", "B", "UNRATED", "DEFAULTED")
# Each class has ordinary buckets, its "other" bucket, and its indices and covered bonds if any.
_BUCKETS = {
    "CSR_NS": ("1", "4", "8", "12", "16", "17", "18"),
    "CSR_SNC": ("1", "9", "25"),
    "CSR_SC": ("3", "8", "11", "16"),
    "EQ": ("5", "9", "11", "12", "13"),
    "COMM": ("2", "7", "11"),
}
_BASES = {"EQ": ("SPOT", "REPO"), "COMM": ("Rotterdam", "Cushing", "Singapore")}


def usd(risk_type: str, amount: float | str, *labels: object, **cells: str) -> Sensitivity:
    """A row in dollars. The labels are its qualifier, bucket, label1 and label2, in that order."""
    cells = {"amount": str(amount), "amount_currency": "USD"} | cells
    return Sensitivity(risk_type, *map(str, labels), **cells)


def curvature(risk_class: str, up: float, down: float, *labels: object) -> list[Sensitivity]:
    """CVR+ and CVR- of one risk factor, given by its qualifier and bucket."""
    return [
        usd(f"{risk_class}_CURV", cvr, *labels, label1=shock)
        for cvr, shock in ((up, "0.1"), (down, "-0.1"))
    ]


def in_days(days: int) -> str:
    return (AS_OF + timedelta(days)).isoformat()


def rule_file(changes: dict[str, object] | None = None) -> dict:
    """The built-in rule file. A change is keyed by its path, as in `classes.FX.gamma`."""
    rules = json.loads(files("frtb_capital.rules").joinpath("bcbs.json").read_bytes())
    for path, value in (changes or {}).items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        table = rules
        for key in parents:
            table = table[key]
        table[last] = value
    return rules


def changed_rules(changes: dict[str, object]) -> RuleSet:
    return parse_rules(json.dumps(rule_file(changes)), "changed.json")


def overridden(changes: dict[str, object], base: str = "bcbs") -> RuleSet:
    return override_rules(built_in_rules(base), changes)


@cache
def _basel_resolver() -> Resolver:
    return Resolver(built_in_rules(), "USD")


def contributions(
    rows: Iterable[Sensitivity], portfolio: str = "Desk", resolver: Resolver | None = None
) -> list[Contribution]:
    resolve = (resolver or _basel_resolver()).resolve
    return [Contribution(portfolio, *amount) for row in rows for amount in resolve(row)[0]]


def firm_capital(
    engine: str,
    rows: Iterable[Sensitivity],
    *,
    rules: RuleSet | None = None,
    currency: str = "USD",
    as_of: date = AS_OF,
    rates: Iterable[FxRate] = (),
) -> NodeCapital:
    """The capital of the rows, by one of `ENGINES` or by the "compiled" formulas."""
    rules = rules or built_in_rules()
    method = Regime(rules).calculator(currency, as_of)
    amounts = contributions(rows, resolver=Resolver(rules, currency))
    if engine == "snapshot":
        return snapshot_capital(to_frame(amounts), method, rates)[FIRM]
    book = LiveBook(method)
    if engine == "compiled":
        book.compile()
    book.set_rates(rates)
    book.apply(amounts)
    return book.capital(FIRM)


def random_rows(rng: Random) -> list[Sensitivity]:
    """One trade: one to four risks, each of any risk type, with amounts in one currency."""
    currency = rng.choice(("USD", "USD", "EUR", "JPY"))
    kinds = rng.choices((_sensitivity, _default, _residual), (16, 5, 1), k=rng.randint(1, 4))
    return [
        row._replace(amount=_amount(rng, currency), amount_currency=currency)
        for kind in kinds
        for row in kind(rng)
    ]


def random_local_rows(rng: Random, rules: RuleSet, currency: str) -> list[Sensitivity]:
    """As `random_rows`, but over all of a rule set's buckets, and what only some sets have."""
    others = [each for each in ("EUR", "USD", "GBP", "DKK", "BGN", "PLN") if each != currency]

    def localise(row: Sensitivity) -> Sensitivity:
        risk_class = row.risk_type.rpartition("_")[0]
        if table := rules.classes.bucketed.get(risk_class):
            row = row._replace(bucket=rng.choice(list(table.labels)))
        if risk_class == "GIRR":
            return row._replace(qualifier=rng.choice((currency, *others)))
        if row.risk_type in ("FX_DELTA", "FX_CURV"):
            return row._replace(qualifier=rng.choice(others))
        if row.risk_type == "DRC_SNC" and rng.random() < 0.5:
            return row._replace(
                credit_quality=rng.choice(("AAA", "A+", "BB")),
                label1=rng.choice(("", "STC")),
                label2=rng.choice(("SENIOR", "NON-SENIOR")),
                label3=rng.choice(("0.05", "0.7")),
            )
        return row

    return [localise(row) for row in random_rows(rng)]


def _amount(rng: Random, currency: str) -> str:
    size = 100_000_000 if currency == "JPY" else 1_000_000
    return f"{rng.uniform(-size, size):.2f}"


def _sensitivity(rng: Random) -> list[Sensitivity]:
    risk_class = rng.choice(("GIRR", "GIRR", "FX", *_BUCKETS))
    measure = rng.choice(("DELTA", "DELTA", "VEGA", "CURV"))
    row = Sensitivity(f"{risk_class}_{measure}")
    if risk_class == "GIRR":
        row = row._replace(qualifier=rng.choice(("USD", "EUR", "BRL")))
    elif risk_class == "FX":
        names = ("EURUSD", "USDEUR", "EURJPY") if measure == "VEGA" else ("EUR", "JPY", "PLN")
        row = row._replace(qualifier=rng.choice(names))
    else:
        row = row._replace(qualifier=rng.choice(_NAMES), bucket=rng.choice(_BUCKETS[risk_class]))
    if risk_class == "CSR_NS":
        row = row._replace(credit_quality=rng.choice(("AAA", "AA-", "A", "")))

    if measure == "CURV":
        return [row._replace(label1=shock) for shock in ("0.1", "-0.1")]
    if measure == "VEGA":
        underlying = rng.choice((*_TENORS, "INFL", "XCCY")) if risk_class == "GIRR" else ""
        return [row._replace(label1=rng.choice(_TENORS), label2=underlying)]
    if risk_class == "FX":
        return [row]
    if risk_class == "GIRR":
        point = rng.choice((*_TENORS, "INFL", "INFL", "XCCY", "XCCY"))
        curves = {"INFL": ("CPI", "RPI"), "XCCY": ("USD", "EUR")}.get(point, ("OIS", "3M", "6M"))
        return [row._replace(label1=point, label2=rng.choice(curves))]
    tenor = "" if risk_class == "EQ" else rng.choice(_TENORS)
    return [row._replace(label1=tenor, label2=rng.choice(_BASES.get(risk_class, ("BOND", "CDS"))))]


def _default(rng: Random) -> list[Sensitivity]:
    days = rng.choice((None, 20, 200, 365, 2000))
    end_date = "" if days is None else in_days(days)
    row = Sensitivity(rng.choice(("DRC_NS", "DRC_NS", "DRC_SNC", "DRC_SC")), end_date=end_date)
    if row.risk_type == "DRC_NS":
        bucket = rng.choice(("Corporate", "Corporate", "Sovereign", "Municipal"))
        row = row._replace(
            qualifier=rng.choice(_NAMES),
            bucket=bucket,
            credit_quality=rng.choice(("ZERO_RW", "BBB") if bucket == "Sovereign" else _RATINGS),
        )
        ranks = [("SENIOR", "Y"), ("SENIOR", "N"), ("NON-SENIOR", ""), ("EQUITY", "")]
        return [
            row._replace(label2=seniority, covered_bond=covered)
            for seniority, covered in rng.sample(ranks, rng.randint(1, 3))
        ]
    if row.risk_type == "DRC_SNC":
        pool, weight = rng.choice((("Pool A", "0.012"), ("Pool B", "0.2"), ("Pool B", "0.4")))
        return [row._replace(qualifier=pool, bucket=rng.choice(("1", "15")), credit_quality=weight)]
    part, kind, quality = rng.choice(
        (
            ("0-3", "CDSIndexTranche", "0.6"),
            ("3-7", "CDSIndexTranche", "0.28"),
            ("", "CDSIndex", "BBB"),
            ("Acme", "SingleNameHedge", "BB"),
        )
    )
    row = row._replace(qualifier=rng.choice(("41", "42")), bucket=rng.choice(("CDX", "ITRAXX")))
    return [row._replace(label1=part, label2=kind, credit_quality=quality)]


def _residual(rng: Random) -> list[Sensitivity]:
    return [Sensitivity(rng.choice(("RRAO_1_PERCENT", "RRAO_01_PERCENT")))]
