"""Resolving CRIF rows in columns.

Each combination of labels is read once, and an ordinary row only takes its amount and its name
along. Any other row, whether faulty, off the grid or in need of arithmetic, goes through the
resolver alone, exactly as it would in an event.
"""

from collections.abc import Callable
from contextlib import suppress

import polars as pl

from frtb_capital import BadField, Resolver, RiskFactor, Sensitivity
from frtb_capital.amounts import AMOUNT_MAX, MICROS
from frtb_capital.crif import Formula, Labels
from frtb_capital.crif.resolver import has_name
from frtb_capital.crif.spelling import parse_end_date, parse_name
from frtb_capital.fx import parse_currency
from frtb_capital.grouping import distinct, groups_of
from frtb_capital.snapshot import CONTRIBUTIONS, columns_of

Warnings = dict[str, tuple[int, int]]  # for each text, how many rows, and the first line

_SCHEMA = pl.Schema({"line": pl.UInt32(), "trade_id": pl.String(), **CONTRIBUTIONS})
_BLANK = pl.lit("", pl.Categorical)


def resolve_rows(
    rows: pl.DataFrame, resolver: Resolver, refuse: Callable[[int, BadField], None]
) -> tuple[pl.DataFrame, Warnings]:
    """The good rows' contributions, each with its line and trade id."""
    currency, micros = _amounts(rows, resolver.currency)
    signed = pl.col("risk_type").is_in(those(rows["risk_type"], resolver.reads_sign))
    sign = (micros > 0).cast(pl.Int8) - (micros < 0).cast(pl.Int8)
    cells = rows.select(*Labels._fields[:-1], "end_date", currency, sign=signed * sign.fill_null(0))
    keys, number = groups_of(cells)
    factors = _factors(keys, resolver)[pl.Series(number)]
    if (factors["gross"] & (sign < 0)).any():
        micros = micros.abs().zip_with(factors["gross"], micros)
    found = factors.with_columns(*rows.select("line", "trade_id", "portfolio"), micros)
    ordinary = factors["ordinary"] & micros.is_not_null()
    if ordinary.all():
        return found.select(*_SCHEMA), {}
    others, warnings = _resolve_singly(rows.filter(~ordinary), resolver, refuse)
    return pl.concat([found.select(*_SCHEMA).filter(ordinary), others]), warnings


def _factors(cells: pl.DataFrame, resolver: Resolver) -> pl.DataFrame:
    """The one risk factor of each. It means something only where `ordinary` is true."""
    named = pl.col("risk_type").is_in(those(cells["risk_type"], has_name))
    labels = cells.with_columns(qualifier=pl.when(named).then(_BLANK).otherwise("qualifier"))
    kinds, number = groups_of(labels.select(Labels._fields))
    given = cells.select("qualifier", "end_date", "currency", named=named)
    factors = given.hstack(_recipes(kinds, resolver)[pl.Series(number)]).with_columns(
        name=pl.when("named").then("qualifier").otherwise("name"),
        end_date=pl.when(measure="DEFAULT").then("end_date").otherwise(_BLANK),
    )
    good_names = those(cells["qualifier"], parse_name)
    iso_dates = those(cells["end_date"], lambda text: parse_end_date(text) == text)
    codes = those(cells["currency"], lambda text: parse_currency(text, "") == text)
    ordinary = (
        pl.col("risk_class").is_not_null()
        & (~pl.col("named") | pl.col("name").is_in(good_names))
        & pl.col("end_date").is_in(["", *iso_dates])
        & pl.col("currency").is_in(codes)
    )
    return factors.select(*RiskFactor._fields, "gross", ordinary=ordinary.fill_null(False))


def _amounts(rows: pl.DataFrame, reporting_currency: str) -> list[pl.Series]:
    """Currencies, and millionths or null where the resolver must decide. This mirrors it."""
    text, currency = pl.col("amount"), pl.col("amount_currency")
    if rows.select((pl.col("amount_usd") != "").any()).item():
        dollars = those(rows["amount_currency"], lambda code: code.upper() == "USD")
        other_currency = ~currency.is_in(dollars)
        in_usd = (pl.col("amount_usd") != "") & (
            (text == "") | (other_currency & (reporting_currency == "USD"))
        )
        text = pl.when(in_usd).then("amount_usd").otherwise(text)
        currency = pl.when(in_usd).then(pl.lit("USD", pl.Categorical)).otherwise(currency)
    # Polars rounds half to even, as the resolver does.
    micros = text.cast(pl.Decimal(38, 6), strict=False).to_physical()
    within = micros.abs() < pl.lit(AMOUNT_MAX * MICROS, pl.Int128)
    usual = within & (text.str.len_bytes() <= 40)
    chosen = rows.lazy().select(currency=currency, micros=pl.when(usual).then(micros))
    return chosen.collect().rechunk().get_columns()


def _recipes(kinds: pl.DataFrame, resolver: Resolver) -> pl.DataFrame:
    """The risk factor that each kind of labels gives, or nulls where it is not ordinary."""
    fields = RiskFactor._fields[:-2]  # the end date and the currency are the row's own
    factors: list[tuple[object, ...]] = [(None,) * (len(fields) + 1)] * len(kinds)
    for number, kind in enumerate(kinds.iter_rows()):
        with suppress(BadField):
            parts, formula, warning = resolver.recipe(Labels._make(kind))
            if len(parts) == 1 and formula in (Formula.AS_GIVEN, Formula.GROSS) and not warning:
                factors[number] = (*parts[0][0][:-2], formula is Formula.GROSS)
    schema = pl.Schema({**dict.fromkeys(fields, pl.Categorical()), "gross": pl.Boolean()})
    return columns_of(factors, schema)


def _resolve_singly(
    rows: pl.DataFrame, resolver: Resolver, refuse: Callable[[int, BadField], None]
) -> tuple[pl.DataFrame, Warnings]:
    warnings: Warnings = {}
    frames = [_SCHEMA.to_frame()]
    for piece in rows.select("line", "trade_id", "portfolio", *Sensitivity._fields).iter_slices(
        50_000
    ):
        contributions: list[tuple[object, ...]] = []
        for line, trade_id, portfolio, *cells in piece.iter_rows():
            try:
                parts, warning = resolver.resolve(Sensitivity._make(cells))
            except BadField as fault:
                refuse(line, fault)
                continue
            contributions.extend((line, trade_id, portfolio, *f, micros) for f, micros in parts)
            if warning:
                count, first_line = warnings.get(warning, (0, line))
                warnings[warning] = count + 1, first_line
        frames.append(columns_of(contributions, _SCHEMA))
    return pl.concat(frames), warnings


def those(column: pl.Series, test: Callable[[str], object]) -> list[str]:
    """The column's values for which the test is true, and raises no fault."""
    passed = []
    for text in distinct(column).to_list():
        try:
            if test(text):
                passed.append(text)
        except BadField:
            continue
    return passed
