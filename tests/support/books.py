"""Seeded random trades under the Basel rules, for a bank that reports in USD.

Names and buckets are few, so that rows net and hedge. Every spelling is the canonical one, which
is all that `dense.py` reads.
"""

from datetime import date, timedelta
from random import Random

from frtb_capital import FxRate, Sensitivity

AS_OF = date(2026, 12, 21)
PORTFOLIOS = (
    "London/Rates/Swaps",
    "London/Rates/Options",
    "London/Credit/Flow",
    "Tokyo/Equity/Cash",
    "Tokyo/Macro/Carry",
)
RATES = (FxRate("EUR", "USD", 1.08), FxRate("USD", "JPY", 151.5))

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


def random_rows(rng: Random) -> list[Sensitivity]:
    """One trade: one to four risks, each of any risk type, with amounts in one currency."""
    currency = rng.choice(("USD", "USD", "EUR", "JPY"))
    kinds = rng.choices((_sensitivity, _default, _residual), (16, 5, 1), k=rng.randint(1, 4))
    return [
        row._replace(amount=_amount(rng, currency), amount_currency=currency)
        for kind in kinds
        for row in kind(rng)
    ]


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
    end_date = "" if days is None else (AS_OF + timedelta(days)).isoformat()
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
