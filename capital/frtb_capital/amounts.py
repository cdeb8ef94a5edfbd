"""Amounts are whole millionths of a currency unit, so that sums are exact in any order."""

import re
from decimal import Context, Decimal

from frtb_capital.errors import BadField

MICROS = 10**6
AMOUNT_MAX = 10**20

_NUMBER = re.compile(r"[+-]?(\d{1,40}\.?\d{0,60}|\.\d{1,60})([eE][+-]?\d{1,3})?", re.ASCII)
_SMALL = re.compile(r"-?[0-9]{1,9}+(?:\.[0-9]{0,6}+)?+")
_ALL_SMALL = re.compile(f"(?:{_SMALL.pattern},)*+")
_PLAIN = re.compile(r"(-?\d{1,18})(?:\.|\Z)(\d{0,6})", re.ASCII)
_EXACT = Context(prec=120)


def parse_number(text: str, field: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        cause = "is not a number" if text else "is blank"
        raise BadField(field, text, cause, "Write a plain number, such as -1234.56")
    number = Decimal(text)
    if not -AMOUNT_MAX < number < AMOUNT_MAX:
        raise BadField(field, text, f"is not below {AMOUNT_MAX:.0e} in size", "Check its unit")
    return number


def plain_micros(text: str) -> int | None:
    """The quick way for the usual spelling, and None for any other."""
    if _SMALL.fullmatch(text):  # under 1e15 millionths, two roundings cost less than a quarter
        return round(float(text) * 1e6)
    plain = _PLAIN.fullmatch(text)
    return int(plain[1] + plain[2].ljust(6, "0")) if plain else None


def small_micros(texts: list[str]) -> list[int] | None:
    """As `plain_micros` of each, if all are plain and under a billion."""
    joined = ",".join(texts) + ","
    if joined.count(",") == len(texts) and _ALL_SMALL.fullmatch(joined):
        return [round(float(text) * 1e6) for text in texts]
    return None


def parse_micros(text: str, field: str) -> int:
    """Digits past the sixth decimal are rounded, half to even."""
    return plain_micros(text) or round(parse_number(text, field).scaleb(6, _EXACT))


def format_micros(micros: int) -> str:
    units, fraction = divmod(abs(micros), MICROS)
    return f"{'-' if micros < 0 else ''}{units}.{fraction:06}"
