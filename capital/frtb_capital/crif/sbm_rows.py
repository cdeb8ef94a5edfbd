"""Delta, vega and curvature rows."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache

from frtb_capital.amounts import parse_number
from frtb_capital.crif.recipe import Formula, Labels, Recipe, whole
from frtb_capital.crif.spelling import choice, label, parse_variant, split_tenor, word
from frtb_capital.errors import BadField
from frtb_capital.factors import BOND, CDS, DOWN, INFLATION, REPO, SPOT, UP, XCCY, RiskFactor
from frtb_capital.fx import parse_currency, parse_pair
from frtb_capital.portfolio import check_name
from frtb_capital.rules import RuleSet

OFF_GRID = "tenors off the grid were split onto it, linearly (MAR21.8)"

_FLAT_CURVES = (INFLATION, XCCY)
_PLAIN_SIGN = str.maketrans("\N{MINUS SIGN}(", "--", ")%")
VARIANTS = {"DELTA": ("", "1"), "VEGA": ("1", "2"), "CURVATURE": ("1a",)}


class SbmRows:
    def __init__(self, rules: RuleSet, currency: str) -> None:
        self._rules = rules
        self._currency = rules.onshore(currency)
        self._bucket_named = lru_cache(maxsize=1024)(self._listed_bucket)

    def recipe(self, risk_class: str, measure: str, row: Labels) -> Recipe:
        variant = parse_variant(row.variant, VARIANTS[measure], measure.lower())
        bucket, sub_bucket = self._bucket(risk_class, measure, row)
        factor = RiskFactor(risk_class, measure, bucket, quality=sub_bucket * (measure == "DELTA"))
        if measure == "VEGA":
            formula = Formula.TIMES_VOLATILITY if variant == "2" else Formula.AS_GIVEN
            return self._vega(factor, row)._replace(formula=formula)
        recipe = self._delta(factor, row) if measure == "DELTA" else self._curvature(factor, row)
        if risk_class == "FX" and factor.bucket == self._currency:
            return at_home(self._currency)
        return recipe

    def _bucket(self, risk_class: str, measure: str, row: Labels) -> tuple[str, str]:
        """With the variant of its weight, if the cell names one."""
        if (risk_class, measure) == ("FX", "VEGA"):
            return self._rules.fx_vega_bucket(*parse_pair(row.qualifier, "qualifier")), ""
        if risk_class in ("GIRR", "FX"):  # their Bucket cell is only a hint
            return self._rules.onshore(parse_currency(row.qualifier, "qualifier")), ""
        return self._bucket_named(risk_class, row.bucket)

    def _listed_bucket(self, risk_class: str, text: str) -> tuple[str, str]:
        known = self._rules.classes.bucketed[risk_class].labels
        for name, place in known.items():
            if name.upper() == label(text):
                return place
        numbered = list(known) == [str(n + 1) for n in range(len(known))]
        fix = f"Write 1 to {len(known)}" if numbered else f"Write one of {', '.join(known)}"
        cause = f"is not a bucket of {risk_class} under {self._rules.id}"
        raise BadField("bucket", text, cause, fix)

    def _delta(self, factor: RiskFactor, row: Labels) -> Recipe:
        if factor.risk_class == "FX":
            return Recipe(whole(factor))
        if factor.risk_class == "GIRR":
            return self._girr_delta(factor, row)
        if factor.risk_class == "EQ":
            basis = choice(row.label2, (SPOT, REPO), "label2", "an equity risk factor")
            return Recipe(whole(factor._replace(basis=basis)))
        if factor.risk_class == "COMM":
            basis = check_name(row.label2, "label2")
        else:
            basis = choice(row.label2, (BOND, CDS), "label2", "a kind of credit spread curve")
        table = self._rules.classes.bucketed[factor.risk_class]
        rating = row.credit_quality.upper()
        quality = factor.quality or table.bucket(factor.bucket).variant_for(rating)
        return _on_grid(factor._replace(basis=basis, quality=quality), row, table.delta_tenors)

    def _girr_delta(self, factor: RiskFactor, row: Labels) -> Recipe:
        curve = check_name(row.label2, "label2")
        if (currency := row.qualifier.upper()) != factor.bucket:
            curve = f"{currency} {curve}"  # one bucket, but distinct curves (MAR21.8(1))
        factor = factor._replace(name=curve)
        if (point := word(row.label1)) in _FLAT_CURVES:
            return Recipe(whole(factor._replace(point=point)))
        return _on_grid(factor, row, self._rules.classes.GIRR.delta_tenors)

    def _vega(self, factor: RiskFactor, row: Labels) -> Recipe:
        _refuse_repo(factor, row)
        recipe = _on_grid(factor, row, self._rules.vega.option_tenors)
        if factor.risk_class != "GIRR":
            return recipe
        underlyings: Mapping[str, Fraction]
        if (flat := word(row.label2)) in _FLAT_CURVES:
            underlyings, moved = {flat: Fraction(1)}, False
        else:
            grid = self._rules.classes.GIRR.vega_underlying_tenors
            underlyings, moved = split_tenor(row.label2, grid, "label2")
        parts = tuple(
            (part._replace(basis=underlying), share * underlying_share)
            for part, share in recipe.parts
            for underlying, underlying_share in underlyings.items()
        )
        return Recipe(parts, warning=OFF_GRID if moved else recipe.warning)

    def _curvature(self, factor: RiskFactor, row: Labels) -> Recipe:
        _refuse_repo(factor, row)
        if factor.risk_class == "GIRR" and word(row.label2) in _FLAT_CURVES:
            raise BadField("label2", row.label2, "has no curvature (MAR21.8)", "Remove the row")
        return Recipe(whole(factor._replace(point=shock_direction(row))))


def shock_direction(row: Labels) -> str:
    try:
        shock = parse_number(row.label1.translate(_PLAIN_SIGN), "label1")
    except BadField:
        shock = None
    if not shock:
        cause = "does not tell the upward shock from the downward one"
        raise BadField("label1", row.label1, cause, "Write the signed shock, as 0.3 or -0.3")
    return UP if shock > 0 else DOWN


def at_home(currency: str) -> Recipe:
    """MAR21.14(1)."""
    warning = (
        f"FX risk in {currency}, the reporting currency, is no risk factor and is "
        "not charged. Was this made for another reporting currency?"
    )
    return Recipe((), warning=warning)


def _on_grid(factor: RiskFactor, row: Labels, grid: tuple[float, ...]) -> Recipe:
    shares, moved = split_tenor(row.label1, grid, "label1")
    parts = tuple((factor._replace(point=point), share) for point, share in shares.items())
    return Recipe(parts, warning=OFF_GRID if moved else "")


def _refuse_repo(factor: RiskFactor, row: Labels) -> None:
    if factor.risk_class == "EQ" and word(row.label2) == REPO:
        cause = f"has no {factor.measure.lower()} (MAR21.12)"
        raise BadField("label2", row.label2, cause, "Remove the row, or write SPOT")
