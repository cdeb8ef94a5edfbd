"""From a CRIF row to amounts on risk factors."""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from frtb_capital.amounts import parse_micros, parse_number
from frtb_capital.crif.drc_rows import DrcRows, side
from frtb_capital.crif.recipe import Formula, Labels, Parts, Recipe, whole
from frtb_capital.crif.sbm_rows import SbmRows
from frtb_capital.crif.signed_rows import NO_ADD_ON, SignedRows
from frtb_capital.crif.spelling import EXEMPT, parse_end_date, parse_name, parse_risk_type
from frtb_capital.errors import BadField
from frtb_capital.factors import RiskFactor
from frtb_capital.fx import parse_currency
from frtb_capital.rules import RuleSet

VOLATILITY_MAX = 10


class Sensitivity(NamedTuple):
    """A CRIF row, as text."""

    risk_type: str
    qualifier: str = ""
    bucket: str = ""
    label1: str = ""
    label2: str = ""
    amount: str = ""
    amount_currency: str = ""
    amount_usd: str = ""
    variant: str = ""
    label3: str = ""
    end_date: str = ""
    credit_quality: str = ""
    long_short: str = ""
    covered_bond: str = ""


_factor_cells = attrgetter("end_date", *Labels._fields[:-1])


def has_name(risk_type: str) -> bool:
    """Whether the qualifier is a name that passes into the risk factor unread."""
    return parse_risk_type(risk_type)[0] not in ("GIRR", "FX", "DRC_SC", "RRAO")


class Resolver:
    """Reads rows under one rule set and one reporting currency. Faults raise `BadField`."""

    def __init__(self, rules: RuleSet, currency: str) -> None:
        self.currency = parse_currency(currency, "currency")
        self._signed = signed = rules.signed
        self._sbm = (
            SignedRows(rules, signed, self.currency) if signed else SbmRows(rules, self.currency)
        )
        self._drc = DrcRows(rules)
        self.recipe = lru_cache(maxsize=65_536)(self._recipe)

    def resolve(self, row: Sensitivity) -> tuple[list[tuple[RiskFactor, int]], str]:
        """The row's amounts in millionths, and a warning if it deserves one."""
        micros, currency = self._amount(row)
        sign = (micros > 0) - (micros < 0)
        parts, formula, warning = self._completed(row, sign, currency)
        if formula is Formula.GROSS:
            micros = abs(micros)
        elif formula is Formula.TIMES_VOLATILITY:
            micros = round(micros * _volatility(row.label3.strip()))
        elif formula is Formula.JUMP_TO_DEFAULT:
            trimmed = Sensitivity._make(map(str.strip, row))
            parts, micros = self._jump_to_default(parts[0][0], trimmed, micros, currency)
        elif formula is Formula.BY_THICKNESS:
            weight, warning = self._drc.non_senior_weight(
                *map(str.strip, (row.credit_quality, row.label1, row.label3))
            )
            parts = whole(parts[0][0]._replace(quality=weight))
        if len(parts) == 1:
            return [(parts[0][0], micros)], warning
        return list(_shares(parts, micros)), warning

    def plain_factor(self, row: Sensitivity, sign: int) -> RiskFactor | None:
        """The one factor that takes the row's Amount as it stands, if there is one."""
        if row.amount_usd.strip() and row.amount_currency != self.currency:
            return None
        currency = parse_currency(row.amount_currency, "amount_currency")
        parts, formula, warning = self._completed(row, sign, currency)
        return (
            parts[0][0] if len(parts) == 1 and formula is Formula.AS_GIVEN and not warning else None
        )

    def reads_sign(self, risk_type: str) -> bool:
        """Whether a recipe can depend on the amount's sign."""
        return bool(self._signed) or parse_risk_type(risk_type)[1] == "DEFAULT"

    def _completed(self, row: Sensitivity, sign: int, currency: str) -> Recipe:
        """The recipe, with the row's name, end date and currency in its factors."""
        end_date, risk_type, variant, qualifier, *others = map(str.strip, _factor_cells(row))
        named = has_name(risk_type)
        labels = Labels._make((risk_type, variant, "" if named else qualifier, *others, sign))
        parts, formula, warning = self.recipe(labels)
        completed = [
            (
                RiskFactor(
                    *part[:3],
                    parse_name(qualifier) if named else part.name,
                    *part[4:7],
                    parse_end_date(end_date) if part.measure == "DEFAULT" else "",
                    currency,
                ),
                share,
            )
            for part, share in parts
        ]
        return Recipe(tuple(completed), formula, warning)

    def _recipe(self, row: Labels) -> Recipe:
        risk_class, measure, implied = parse_risk_type(row.risk_type)
        if measure == "DEFAULT":
            return self._drc.recipe(risk_class, implied, row)
        if measure == "RESIDUAL":
            if self._signed:
                return Recipe((), warning=NO_ADD_ON)
            parts = () if implied == EXEMPT else whole(RiskFactor(risk_class, measure, implied))
            return Recipe(parts, Formula.GROSS)
        return self._sbm.recipe(risk_class, measure, row)

    def _amount(self, row: Sensitivity) -> tuple[int, str]:
        """An amount that is already in the reporting currency comes first."""
        amount, amount_usd = row.amount.strip(), row.amount_usd.strip()
        if amount_usd:
            other_currency = row.amount_currency.strip().upper() != "USD"
            if not amount or (other_currency and self.currency == "USD"):
                return parse_micros(amount_usd, "amount_usd"), "USD"
        micros = parse_micros(amount, "amount")
        return micros, parse_currency(row.amount_currency, "amount_currency")

    def _jump_to_default(
        self, factor: RiskFactor, row: Sensitivity, value: int, currency: str
    ) -> tuple[Parts, int]:
        if not row.label3:
            raise BadField("label3", "", "is blank", "Give the notional that Variant 1 needs")
        notional = parse_micros(row.label3, "label3")
        if notional and row.amount_currency.upper() not in ("", currency):
            # AmountUSD gave the value, but the notional is in AmountCurrency.
            if not (own_value := row.amount and parse_micros(row.amount, "amount")):
                fix = "Give Amount, with or without AmountUSD, in the notional's currency"
                raise BadField("label3", row.label3, "cannot be converted to USD", fix)
            notional = round(Fraction(notional * value, own_value))
        # A bought call has no notional, and a value of either sign can go with either side.
        direction = side(notional or (0 if row.long_short else value), row.long_short)
        jtd = self._drc.jump_to_default(factor.basis, direction, value, notional)
        return whole(factor._replace(point=direction)), jtd


def _shares(parts: Parts, micros: int) -> Iterator[tuple[RiskFactor, int]]:
    """The last part takes the remainder, so that a split loses nothing."""
    left = micros
    for factor, share in parts[:-1]:
        taken = round(micros * share)
        left -= taken
        yield factor, taken
    if parts:
        yield parts[-1][0], left


def _volatility(text: str) -> Fraction:
    if not text or not 0 <= (volatility := parse_number(text, "label3")) <= VOLATILITY_MAX:
        fix = "Variant 2 needs it as a decimal: 0.2 for 20%"
        raise BadField("label3", text, "is not an implied volatility", fix)
    return Fraction(volatility)
