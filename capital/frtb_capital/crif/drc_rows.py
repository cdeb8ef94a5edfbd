"""Default risk rows."""

from fractions import Fraction

from frtb_capital.amounts import parse_number
from frtb_capital.crif.recipe import Formula, Labels, Recipe, whole
from frtb_capital.crif.spelling import choice, label, parse_name, parse_variant
from frtb_capital.errors import BadField
from frtb_capital.factors import LONG, SHORT, RiskFactor
from frtb_capital.portfolio import check_name
from frtb_capital.rules import RuleSet

WEIGHT_MAX = 12.5
HEAVY_WEIGHT = (
    "default risk weights above 1 are applied as given. "
    "A banking-book risk weight must first be multiplied by 8% (MAR22.34)"
)


class DrcRows:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules.drc.nonsec
        self._lgd = {each.id: Fraction(str(each.lgd)) for each in self._rules.seniorities}
        self._grades = {
            rating: weight.id
            for weight in self._rules.risk_weights
            for rating in (weight.id, *weight.ratings)
        }

    def recipe(self, risk_class: str, implied_variant: str, row: Labels) -> Recipe:
        variant = implied_variant or row.variant
        factor = RiskFactor(risk_class, "DEFAULT")
        if risk_class == "DRC_NS":
            return self._non_securitisation(factor, variant, row)

        rated = row.credit_quality.upper() in self._grades
        if risk_class == "DRC_SNC":
            if parse_variant(variant or ("1" if rated else "2"), ("2", "1"), risk_class) == "1":
                field, value = (
                    ("variant", variant) if variant else ("credit_quality", row.credit_quality)
                )
                cause = (
                    "asks for DRC_SNC Variant 1 (a weight by SEC-ERBA), which is not implemented"
                )
                fix = "Send the row as Variant 2, with the final weight in CreditQuality"
                raise BadField(field, value, cause, fix)
            rated = False
        else:
            rated = parse_variant(variant or ("2" if rated else "1"), ("1", "2"), risk_class) == "2"
            series = label(parse_name(row.qualifier))
            factor = factor._replace(name=series, basis=check_name(row.label1, "label1"))
        if not check_name(row.bucket, "bucket"):
            what = "index" if risk_class == "DRC_SC" else "asset class and region, 1 to 46"
            raise BadField("bucket", "", "is blank", f"Give the {what}")
        quality = self._grade(row) if rated else _weight(row)
        factor = factor._replace(bucket=label(row.bucket), quality=quality)
        warning = HEAVY_WEIGHT if not rated and float(quality) > 1 else ""
        return Recipe(whole(factor._replace(point=side(row.sign, row.long_short))), warning=warning)

    def jump_to_default(self, seniority: str, side: str, value: int, notional: int) -> int:
        """MAR22.11: LGD x notional + P&L, which cannot change sides."""
        jtd = round(self._lgd[seniority] * notional) + value - notional
        return max(jtd, 0) if side == LONG else min(jtd, 0)

    def _non_securitisation(self, factor: RiskFactor, variant: str, row: Labels) -> Recipe:
        covered = choice(row.covered_bond, ("Y", "N", ""), "covered_bond", "a flag") == "Y"
        factor = factor._replace(
            bucket=choice(row.bucket, self._rules.buckets, "bucket", "a bucket of DRC_NS"),
            basis=choice("COVERED" if covered else row.label2, self._lgd, "label2", "a seniority"),
            quality=self._grade(row),
        )
        if parse_variant(variant, ("2", "1"), "DRC_NS") == "1":
            return Recipe(whole(factor), Formula.JUMP_TO_DEFAULT)  # the notional gives the side
        return Recipe(whole(factor._replace(point=side(row.sign, row.long_short))))

    def _grade(self, row: Labels) -> str:
        if (grade := self._grades.get(row.credit_quality.upper())) is None:
            fix = f"Write one of {', '.join(each.id for each in self._rules.risk_weights)}"
            raise BadField("credit_quality", row.credit_quality, "is not a rating", fix)
        return grade


def side(signed: int, long_short: str) -> str:
    """The sign decides, and the indicator must agree with it."""
    stated = choice(long_short, (LONG, SHORT, ""), "long_short", "a direction")
    if not signed:
        return stated or LONG
    signed_side = LONG if signed > 0 else SHORT
    if stated not in ("", signed_side):
        fix = "Make a long positive and a short negative"
        raise BadField("long_short", long_short, "contradicts the sign of the position", fix)
    return signed_side


def _weight(row: Labels) -> str:
    text = row.credit_quality
    try:
        weight = parse_number(text.removesuffix("%"), "") / (100 if text.endswith("%") else 1)
    except BadField:
        weight = None
    if weight is None or not 0 <= weight <= WEIGHT_MAX:
        fix = f"Write the final weight as a decimal from 0 to {WEIGHT_MAX}, such as 0.016"
        raise BadField("credit_quality", text, "is not a risk weight", fix)
    return repr(abs(float(weight)))
