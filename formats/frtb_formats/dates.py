"""Dates as people write them, made ISO. Each distinct value is read once."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from frtb_capital.errors import BadInput, quoted
from frtb_formats.cells import Cells, distinct_values, respell
from frtb_formats.clock import day_and_clock

_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, len(name))
}
_ISO = "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"
_SERIAL_ZERO = date(1899, 12, 30)


def _form(pattern: str) -> re.Pattern[str]:
    midnight = r"(?:[T ](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)(?:Z|[-+]\d\d:?\d\d)?)?"
    return re.compile(pattern + midnight, re.ASCII | re.IGNORECASE)


_YEAR = r"(?P<year>\d{4}|\d\d)"
_CERTAIN_FORMS = (
    _form(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"),
    _form(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?"),
    _form(rf"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]+)[-/., ]*{_YEAR}"),
    _form(rf"(?P<month>[a-z]+)[-. ]+(?P<day>\d\d?)[-, ]+{_YEAR}"),
)
_YEAR_LAST = _form(rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_YEAR}")
# Five digits span 1927 to 2173, and leave a bare year out. The other is a perpetual's 9999-12-31.
_SERIAL = re.compile(r"([1-9][0-9]{4}|2958465)(?:[.,]0+)?")


@dataclass(frozen=True)
class _DateColumns:
    rows: pl.DataFrame
    names: Sequence[str]
    source: str

    def values(self) -> set[str]:
        """Those that are not ISO already."""
        distinct = (distinct_values(self.rows[name].drop_nulls()) for name in self.names)
        return {value for each in distinct for value in each.filter(~each.str.contains(_ISO))}

    def first(self, among: Collection[str]) -> str:
        """The earliest cell that holds one of these values, as a message cites it."""
        cells = self.rows.select("line", pl.col(self.names).cast(pl.String)).unpivot(
            index="line", value_name="cell"
        )
        line, _, value = cells.filter(pl.col("cell").is_in(among)).sort("line").row(0)
        return f"line {line}: {quoted(value)}"


def iso_dates(cells: Cells, order: str | None, source: str) -> tuple[list[pl.Series], list[str]]:
    """The date columns, and a warning if a century was a guess."""
    layout, rows = cells.header.layout, cells.rows
    kind = pl.col(layout.telling[0]).cast(pl.String).str.to_lowercase()
    partly = {name: kind.is_in(kinds) for name, kinds in layout.dates_where.items() if name in rows}
    times = {
        name: {value: day_and_clock(value) for value in distinct_values(rows[name])}
        for name in layout.times
        if name in rows
    }
    dates = rows.with_columns(
        *(pl.when(dated).then(name) for name, dated in partly.items()),
        *(respell(rows[n], {v: day for v, (day, _) in times[n].items()}) for n in times),
    )
    names = [*(name for name in layout.dates if name in rows), *partly]
    columns = _DateColumns(dates, [*names, *times], source)
    values = columns.values()
    order = order or _proven_order(values, columns)
    spellings = _spellings(values, lambda value: _parse(value, order or "dmy"))
    warnings = []
    if short := [value for value in spellings if _lacks_century(value)]:
        warnings.append(
            f"{source}, {columns.first(short)} has no century. Such dates were read with the year "
            "last, as 2000 to 2099. Write years in full to settle it."
        )
    respelt = [respell(dates[name], spellings) for name in names]
    respelt = [c.fill_null(rows[c.name]) if c.name in partly else c for c in respelt]
    for name, parts in times.items():
        joined = {v: spellings.get(day, day) + clock for v, (day, clock) in parts.items()}
        respelt.append(respell(rows[name], joined))
    for column in (rows[name] for name in layout.optional_dates if name in rows):
        certain = _spellings(distinct_values(column), lambda value: _if_certain(value, order))
        respelt.append(respell(column, certain))
    return respelt, warnings


def _spellings(values: Iterable[str], read: Callable[[str], date | None]) -> dict[str, str]:
    return {value: day.isoformat() for value in values if (day := read(value))}


def _if_certain(value: str, order: str | None) -> date | None:
    if order or "." in value:
        return _parse(value, order or "dmy")
    days = {_parse(value, each) for each in ("dmy", "mdy")} - {None}
    return days.pop() if len(days) == 1 else None


def _proven_order(values: Collection[str], columns: _DateColumns) -> str | None:
    matches = [match for value in values if (match := _YEAR_LAST.fullmatch(value))]
    readings = {m.string: (_parse(m.string, "dmy"), _parse(m.string, "mdy")) for m in matches}
    dotted = {match.string for match in matches if match["mark"] == "."}  # by custom, day first
    day_first = [v for v, (dmy, mdy) in readings.items() if dmy and (v in dotted or not mdy)]
    month_first = [v for v, (dmy, mdy) in readings.items() if mdy and not dmy]
    if day_first and month_first:
        raise BadInput(
            f"{columns.source}, {columns.first(month_first)} has the month first, but on "
            f"{columns.first(day_first)} has the day first. Write dates as YYYY-MM-DD, or give "
            "--date-order dmy or --date-order mdy."
        )
    if month_first:
        return "mdy"
    doubtful = {v for v, (dmy, mdy) in readings.items() if dmy and mdy and dmy != mdy} - dotted
    # Dotted dates vouch for themselves, but not for dates that came from elsewhere with slashes.
    if doubtful and dotted.issuperset(day_first):
        raise BadInput(
            f"{columns.source}, {columns.first(doubtful)} may have the day or the month first, and "
            "nothing else in the file tells which. Give --date-order dmy or --date-order mdy."
        )
    return None if dotted.issuperset(day_first) else "dmy"


def _parse(value: str, order: str) -> date | None:
    if match := _match(value, *_CERTAIN_FORMS):
        return _date(*match.group("year", "month", "day"))
    if match := _YEAR_LAST.fullmatch(value):
        day, month = ("first", "second") if order == "dmy" else ("second", "first")
        return _date(*match.group("year", month, day))
    if match := _SERIAL.fullmatch(value):
        return _SERIAL_ZERO + timedelta(days=int(match[1]))
    return None


def _date(year: str, month: str, day: str) -> date | None:
    century = 2000 if len(year) == 2 else 0
    try:
        return date(century + int(year), _MONTH_NUMBERS.get(month.lower()) or int(month), int(day))
    except ValueError:
        return None


def _lacks_century(value: str) -> bool:
    match = _match(value, *_CERTAIN_FORMS, _YEAR_LAST)
    return match is not None and len(match["year"]) == 2


def _match(value: str, *forms: re.Pattern[str]) -> re.Match[str] | None:
    return next((match for form in forms if (match := form.fullmatch(value))), None)
