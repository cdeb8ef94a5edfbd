"""The ways in which senders write risk types, tenors, choices and dates."""

import re
from bisect import bisect_left
from collections.abc import Collection, Mapping
from datetime import date
from fractions import Fraction
from functools import lru_cache

from frtb_capital.errors import BadField
from frtb_capital.factors import EXOTIC, OTHER_RESIDUAL, vertex
from frtb_capital.portfolio import check_name

TENOR_MAX_YEARS = 100
EXEMPT = "EXEMPT"

_CLASSES = {
    "GIRR": "GIRR",
    "CSR_NS": "CSR_NS", "CSR_NONSEC": "CSR_NS",
    "CSR_SNC": "CSR_SNC", "CSR_SEC_NONCTP": "CSR_SNC",
    "CSR_SC": "CSR_SC", "CSR_SEC_CTP": "CSR_SC",
    "EQ": "EQ", "EQUITY": "EQ",
    "COMM": "COMM", "COMMODITY": "COMM", "CM": "COMM",
    "FX": "FX",
}  # fmt: skip
_MEASURES = {"DELTA": "DELTA", "VEGA": "VEGA", "CURV": "CURVATURE", "CURVATURE": "CURVATURE"}

# Each spelling's risk class and measure, and the variant or the bucket that it implies.
_RISK_TYPES = {
    f"{class_text}_{measure_text}": (risk_class, measure, "")
    for class_text, risk_class in _CLASSES.items()
    for measure_text, measure in _MEASURES.items()
} | {
    "DRC_NS": ("DRC_NS", "DEFAULT", ""),
    "DRC_NONSEC": ("DRC_NS", "DEFAULT", ""),
    "DRC_NS_M2M": ("DRC_NS", "DEFAULT", "1"),
    "DRC_SNC": ("DRC_SNC", "DEFAULT", ""),
    "DRC_SNC_M2M": ("DRC_SNC", "DEFAULT", "1"),
    "DRC_SC": ("DRC_SC", "DEFAULT", ""),
    "RRAO_1_PERCENT": ("RRAO", "RESIDUAL", EXOTIC),
    "RRAO_01_PERCENT": ("RRAO", "RESIDUAL", OTHER_RESIDUAL),
    "RRAO_0_PERCENT": ("RRAO", "RESIDUAL", EXEMPT),
}

_SYNONYMS = {
    "CORPORATES": "CORPORATE",
    "SOVEREIGNS": "SOVEREIGN",
    "MUNICIPAL": "LOCAL_GOVERNMENT",
    "MUNICIPALS": "LOCAL_GOVERNMENT",
    "MUNICIPALITIES": "LOCAL_GOVERNMENT",
    "LOCALGOV_PSE": "LOCAL_GOVERNMENT",
    "LOCAL_GOVERNMENTS": "LOCAL_GOVERNMENT",
    "LOCAL_GOVERNMENTS_MUNICIPALITIES": "LOCAL_GOVERNMENT",
    "COVERED_BOND": "COVERED",
    "NONSENIOR": "NON_SENIOR",
    "INFLATION": "INFL",
    "L": "LONG",
    "S": "SHORT",
    "YES": "Y",
    "TRUE": "Y",
    "NO": "N",
    "FALSE": "N",
}

_TENOR = re.compile(r"((?:\d{1,9}\.?\d{0,20}|\.\d{1,20})(?:E[+-]?\d\d?)?) ?([DWMY]?)", re.ASCII)
YEARS_IN = {"D": Fraction(1, 365), "W": Fraction(7, 365), "M": Fraction(1, 12)}


@lru_cache(maxsize=4096)
def word(text: str) -> str:
    """Upper case, with underscores between words, and a synonym replaced."""
    plain = re.sub(r"[\s\-/]+", "_", text.upper())
    return _SYNONYMS.get(plain, plain)


def choice(text: str, choices: Collection[str], field: str, what: str) -> str:
    if (chosen := word(text)) not in choices:
        fix = f"Write one of {', '.join(filter(None, choices))}"
        raise BadField(field, text, f"is not {what}", fix)
    return chosen


@lru_cache(maxsize=4096)
def label(text: str) -> str:
    """A bucket or a series without the decimals that a spreadsheet adds, and in upper case."""
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", text.upper())


def parse_name(qualifier: str) -> str:
    if not qualifier:
        raise BadField("qualifier", "", "is blank", "Name the issuer, tranche, series or commodity")
    return check_name(qualifier, "qualifier")


def is_simm(risk_type: str) -> bool:
    """Its sensitivities, its parameters, and the two amounts of the margin schedule."""
    return word(risk_type).startswith(("RISK_", "PARAM_")) or word(risk_type) in ("NOTIONAL", "PV")


@lru_cache(maxsize=1024)
def parse_risk_type(text: str) -> tuple[str, str, str]:
    if (known := _RISK_TYPES.get(word(text))) is not None:
        return known
    if is_simm(text):
        fix = "Export FRTB-SA CRIF instead: SIMM has other units and buckets"
        raise BadField("risk_type", text, "is a SIMM risk type", fix)
    fix = "Write one such as GIRR_DELTA, EQ_VEGA, FX_CURV, DRC_NS or RRAO_1_PERCENT"
    raise BadField("risk_type", text, "is not an FRTB risk type", fix)


@lru_cache(maxsize=256)
def parse_variant(text: str, known: tuple[str, ...], what: str) -> str:
    """A blank variant is the first of those known."""
    variant = label(re.sub(r"(?i)^variant[ _]?", "", text)).lower() or known[0]
    if variant not in known:
        names = " or ".join(f"Variant {each}" for each in sorted(known) if each)
        fix = f"Send the row as {names}" if names else "Leave it blank"
        raise BadField("variant", text, f"is not implemented for {what}", fix)
    return variant


def parse_years(text: str, field: str) -> Fraction:
    match = _TENOR.fullmatch(text.upper())
    years = Fraction(match[1]) * YEARS_IN.get(match[2], 1) if match else None
    if years is None or years > TENOR_MAX_YEARS:
        fix = f"Write up to {TENOR_MAX_YEARS} years, as in 0.5, 6M or 5Y"
        raise BadField(field, text, "is not a tenor", fix)
    return years


@lru_cache(maxsize=4096)
def split_tenor(
    text: str, grid: tuple[float, ...], field: str
) -> tuple[Mapping[str, Fraction], bool]:
    """The vertices that share a tenor, linearly (MAR21.8), and whether it lay off the grid."""
    years, vertices = parse_years(text, field), [Fraction(str(each)) for each in grid]
    on_grid = min(max(years, vertices[0]), vertices[-1])
    above = bisect_left(vertices, on_grid)
    if vertices[above] == on_grid:
        return {vertex(grid[above]): Fraction(1)}, on_grid != years
    share = (years - vertices[above - 1]) / (vertices[above] - vertices[above - 1])
    return {vertex(grid[above - 1]): 1 - share, vertex(grid[above]): share}, True


@lru_cache(maxsize=65_536)
def parse_end_date(text: str) -> str:
    try:
        return text and date.fromisoformat(text).isoformat()
    except ValueError:
        raise BadField("end_date", text, "is not a date", "Write it as 2031-12-20") from None
