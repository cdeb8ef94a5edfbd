"""Numbers as people write them, made plain by editing their text, so that no digit changes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.cells import Cells, distinct_values, respell, typed

_MINUS = "\u2212\u2013"
_GROUPERS = " \xa0\u2009\u202f'\u2019"  # separate thousands, whichever the decimal mark
_EXPONENT = f"(?:[eE][-+{_MINUS}]?[0-9]+)?"
_UNIT = "(?i:%|bps?)"
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_SCIENTIFIC = re.compile(r"[0-9]\.[0-9]{1,20}[eE]\+0?[0-9]")
_SAMPLE_ROWS = 1000


def _number(mark: str) -> str:
    """The pattern of a number that has this decimal mark, or would have."""
    other = _OTHER[mark]
    thousands = f"[1-9][0-9]{{0,2}}(?:(?:[{other}][0-9]{{3}})+|(?:[{_GROUPERS}][0-9]{{3}})+)"
    if mark == ".":
        thousands += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # India's 12,34,567
    decimal = f"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    size = f"(?:{decimal}|(?:{thousands})(?:[{mark}][0-9]*)?)(?:[{_GROUPERS}]?{_UNIT})?"
    return rf"^(?:(?:[-+{_MINUS}] ?)?{size}|{size}-|\( ?{size} ?\))$"


_PLAIN = r"^[-+]?[0-9]*\.?[0-9]*(?:[eE][-+]?[0-9]+)?$"
_VALUE = pl.col("value")
# A spreadsheet keeps 1.5bp as text, so that its point tells nothing of the numbers around it.
_TEXT_WITH_POINT = rf"\..*{_UNIT}"
_FITS = {
    mark: _VALUE.str.contains(_number(mark)) & ~_VALUE.str.contains(_TEXT_WITH_POINT)
    for mark in _OTHER
}
_PROVES = {mark: _FITS[mark] & ~_FITS[_OTHER[mark]] for mark in _OTHER}
_EITHER = _FITS["."] & _FITS[","]


@dataclass(frozen=True)
class _Sighting:
    line: int
    value: str


def plain_numbers(
    cells: Cells, decimal_mark: str | None, source: str
) -> tuple[list[pl.Series], list[str]]:
    """The columns that have to change, and a warning if the decimal mark was a guess."""
    rows, layout = cells.rows, cells.header.layout
    numbers = [name for name in layout.numbers if name in rows.columns]
    labels = [rows[name] for name in layout.labels if name in rows.columns]
    written = _written(rows, numbers)
    unusual = written.lazy().filter(~_VALUE.str.contains(_PLAIN)).collect()  # on every core

    warnings = []
    mark = decimal_mark or _proven_mark(written, unusual, source) or _mark_of_labels(cells, labels)
    if mark is None:
        mark, warnings = ".", _doubts(written, unusual, cells.separator, source)
    if decimal_mark == "," and (point := _first(written, _PROVES["."])):
        # Left as it is, it would pass for a number, while 1.500 beside it became 1500.
        raise BadInput(
            f"{source}, line {point.line}: {quoted(point.value)} has a decimal point, but "
            "--decimal-mark says comma. Correct the number or the option."
        )

    changed = [_plain_label(label, mark) for label in labels]
    if mark == "," or not unusual.is_empty():
        changed += rows.select(_plain(rows, name, mark) for name in numbers).get_columns()
    return changed, warnings


def _as_written(rows: pl.DataFrame, name: str) -> pl.Expr:
    """A column's text, but null where the file stored a number, which has no mark to decide."""
    column = pl.col(name)
    return pl.when(~pl.col(typed(name))).then(column) if typed(name) in rows.columns else column


def _written(rows: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    nothing = pl.DataFrame(schema={"line": pl.UInt32, "value": pl.String})
    return pl.concat([nothing, *(rows.select("line", value=_as_written(rows, n)) for n in names)])


def _first(values: pl.DataFrame, condition: pl.Expr) -> _Sighting | None:
    for part in (values.head(_SAMPLE_ROWS), values):  # the sample nearly always spares the pass
        if not (found := part.filter(condition)).is_empty():
            return _Sighting(*found.row(0))
    return None


def _proven_mark(written: pl.DataFrame, unusual: pl.DataFrame, source: str) -> str | None:
    point, comma = _first(written, _PROVES["."]), _first(unusual, _PROVES[","])
    if point and comma:
        raise BadInput(
            f"{source}, line {comma.line}: {quoted(comma.value)} implies a decimal comma, but "
            f"{quoted(point.value)} on line {point.line} implies a decimal point. Write every "
            "number with the same mark."
        )
    return "." if point else "," if comma else None


def _mark_of_labels(cells: Cells, labels: Sequence[pl.Series]) -> str | None:
    """Labels count only where the numbers are silent: a spreadsheet may have kept them as text."""
    marks = set()
    for label in labels:
        text = cells.rows.select(value=_as_written(cells.rows, label.name).unique().cast(pl.String))
        marks |= {mark for mark in _OTHER if text.select(_PROVES[mark].any()).item()}
    return marks.pop() if len(marks) == 1 else None


def _doubts(
    written: pl.DataFrame, unusual: pl.DataFrame, separator: str | None, source: str
) -> list[str]:
    """With no evidence the mark is a point, unless that reading is no likelier than the other."""
    if comma := _first(unusual, _VALUE.str.contains(",", literal=True) & _EITHER):
        raise BadInput(_ambiguity(comma, ",", source))
    if separator == ",":
        return []
    point = _first(written, _VALUE.str.contains(".", literal=True) & _EITHER)
    if point and separator == ";":
        raise BadInput(_ambiguity(point, ".", source))
    return [f"{_ambiguity(point, '.', source)} A point was assumed."] if point else []


def _ambiguity(seen: _Sighting, mark: str, source: str) -> str:
    return (
        f"{source}, line {seen.line}: the {_NAMES[mark]} in {quoted(seen.value)} may mark "
        "decimals or thousands, and nothing else in the file tells which. Give the decimal mark "
        "with --decimal-mark."
    )


def _plain(rows: pl.DataFrame, name: str, mark: str) -> pl.Expr:
    edits = dict.fromkeys(_GROUPERS + _OTHER[mark] + ")", "") | dict.fromkeys(_MINUS + "(", "-")
    plain = pl.col(name).str.replace_many(edits | {mark: "."})
    plain = pl.when(plain.str.ends_with("-")).then("-" + plain.str.head(-1)).otherwise(plain)
    is_number = _as_written(rows, name).str.contains(_number(mark))
    if mark == ",":
        is_number &= ~pl.col(name).str.contains(_TEXT_WITH_POINT)
    return pl.when(is_number).then(plain).otherwise(name).alias(name)


def _plain_label(label: pl.Series, mark: str) -> pl.Series:
    """Such as the tenor 0,5Y, the shock (0,3) and the bucket 1.0E+01."""
    decimal = f"[0-9]*,[0-9]+{_EXPONENT}"
    tenor = f"(?:{decimal}|[0-9]+) ?[DWMY]?"
    with_comma = re.compile(rf"(?i)[-+({_MINUS}]?{decimal} ?%?\)?|{tenor}(?: ?x ?{tenor})?")
    edits = str.maketrans("," + _MINUS, ".--")
    spellings = {}
    for value in distinct_values(label):
        plain = value.translate(edits) if mark == "," and with_comma.fullmatch(value) else value
        if _SCIENTIFIC.fullmatch(plain):
            plain = f"{Decimal(plain).normalize():f}"
        if plain != value:
            spellings[value] = plain
    return respell(label, spellings)
