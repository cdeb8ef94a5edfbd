"""Rule sets: the weights, buckets and correlations, as validated data."""

from functools import cache
from hashlib import sha256
from importlib.resources import files
from json import dumps

from pydantic import ValidationError

from frtb_capital.errors import BadInput, explain
from frtb_capital.rules.schema import RuleSet

BUILT_IN = ("bcbs",)

__all__ = ("BUILT_IN", "RuleSet", "built_in_rules", "fingerprint", "parse_rules")


@cache
def built_in_rules(name: str = "bcbs") -> RuleSet:
    if name not in BUILT_IN:
        raise BadInput(f"There is no rule set {name!r}. Choose from: {', '.join(BUILT_IN)}.")
    return parse_rules(files(__name__).joinpath(f"{name}.json").read_bytes(), name)


def parse_rules(json: str | bytes, source: str) -> RuleSet:
    try:
        return RuleSet.model_validate_json(json)
    except ValidationError as error:
        raise BadInput(f"{source} is not a valid rule file: {explain(error)}") from None


def fingerprint(rules: RuleSet) -> str:
    """Changes with any edit to a user's file. A built-in set is known by its id alone."""
    if any(rules == built_in_rules(name) for name in BUILT_IN):
        return rules.id
    text = dumps(rules.model_dump(exclude_defaults=True), sort_keys=True, default=sorted)
    return f"{rules.id} ({sha256(text.encode()).hexdigest()[:12]})"
