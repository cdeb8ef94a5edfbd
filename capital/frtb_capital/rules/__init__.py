"""Rule sets: the weights, buckets and correlations, as validated data."""

from collections import Counter
from functools import cache
from hashlib import sha256
from importlib.resources import files
from json import dumps, loads
from typing import Any

from pydantic import ValidationError

from frtb_capital.errors import BadInput, explain, quoted
from frtb_capital.rules.compare import Difference, differences, net_differences
from frtb_capital.rules.overrides import override_rules
from frtb_capital.rules.schema import RuleSet

FINAL = ("bcbs", "eu", "uk")  # the standard of 2019, and the laws made from it
BUILT_IN = (*FINAL, "bcbs-2014")
FILE_BYTES_MAX = 4 * 2**20

__all__ = (
    "BUILT_IN",
    "FILE_BYTES_MAX",
    "FINAL",
    "Difference",
    "RuleSet",
    "built_in_name",
    "built_in_rules",
    "differences",
    "fingerprint",
    "net_differences",
    "override_rules",
    "parse_rules",
)


@cache
def built_in_rules(name: str = "bcbs") -> RuleSet:
    if name not in BUILT_IN:
        raise BadInput(f"There is no rule set {quoted(name)}. Choose from: {', '.join(BUILT_IN)}.")
    return parse_rules(files(__name__).joinpath(f"{name}.json").read_bytes(), name)


def built_in_name(rules: RuleSet) -> str:
    """Blank unless it is one of them, unchanged."""
    return next((name for name in BUILT_IN if rules == built_in_rules(name)), "")


def parse_rules(json: str | bytes, source: str) -> RuleSet:
    """A whole rule set, or changes to the built-in one that the file's `base` names."""
    try:
        return _rule_set(json)
    except ValidationError as error:
        fault = explain(error)
    except BadInput as error:
        fault = str(error)
    except UnicodeError:
        fault = "it is not Unicode text. Save it as UTF-8."
    except (ValueError, RecursionError) as error:
        fault = f"it is not JSON: {error}."
    raise BadInput(f"{source} is not a valid rule file: {fault}")


def fingerprint(rules: RuleSet) -> str:
    """Changes with any edit to a user's file. A built-in set is known by its id alone."""
    if built_in_name(rules):
        return rules.id
    text = dumps(rules.model_dump(exclude_defaults=True), sort_keys=True, default=sorted)
    return f"{rules.id} ({sha256(text.encode()).hexdigest()[:12]})"


def _rule_set(json: str | bytes) -> RuleSet:
    if len(json) > FILE_BYTES_MAX:
        raise BadInput(f"it is over {FILE_BYTES_MAX >> 20} MiB. Is it the right file?")
    data = loads(json)
    if not isinstance(data, dict):
        raise BadInput("it is not a JSON object.")
    needed = [name for name, field in RuleSet.model_fields.items() if field.is_required()]
    if "base" not in data and 2 * len(data.keys() & needed) > len(needed):  # meant to be whole
        return RuleSet.model_validate(data)
    if (base := data.get("base")) not in BUILT_IN:
        names = ", ".join(BUILT_IN)
        raise BadInput(f'base: name the set to change ({names}), as in "base": "eu".')
    changes = loads(json, object_pairs_hook=_without_repeats)
    del changes["base"]
    return override_rules(built_in_rules(base), changes)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON would let the second drop the first in silence."""
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise BadInput(f"{quoted(name)} is given twice in one object. Merge the two.")
    return dict(pairs)
