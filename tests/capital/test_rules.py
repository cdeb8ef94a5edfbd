"""Rule files: a fault is refused, and the message leads to the entry."""

import json

import pytest

from frtb_capital import BadInput, built_in_rules, parse_rules
from tests.support.books import changed_rules, rule_file


def test_a_copy_of_the_built_in_file_gives_the_built_in_rules():
    assert changed_rules({}) == built_in_rules()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("classes.FX.delta_rw", 15),
        ("classes.FX.delta_rw", float("nan")),
        ("classes.FX.gama", 0.6),
        ("classes.GIRR.gamma", "half"),
        ("classes.GIRR.reduced.divisor", 0),
        ("classes.GIRR.reduced.currencies.0", "dollar"),
        ("classes.EQUITY.buckets.3.rho_name", 1.5),
        ("classes.COMMODITY.buckets.0.aggregation", "average"),
        ("vega.option_tenors", [1, 0.5]),
        ("vega.option_tenors", []),
        ("drc.nonsec.risk_weights.2.rw", -0.03),
    ],
)
def test_a_bad_value_is_named_by_its_path(path, value):
    with pytest.raises(BadInput, match=rf"changed\.json .*{path}: "):
        changed_rules({path: value})


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("classes.GIRR.delta_rw", [0.017], "classes.GIRR: .*one weight for each"),
        ("classes.EQUITY.gamma.0.1", 0.2, "classes.EQUITY: .*symmetric"),
        ("classes.EQUITY.gamma.0", [1.0], "classes.EQUITY: .*13 by 13"),
        ("classes.EQUITY.buckets.1.id", "1", "classes.EQUITY: .*ids must differ"),
        ("classes.EQUITY.buckets.1.rho_name", None, "classes.EQUITY.buckets.1: .*rho_name"),
        ("classes.EQUITY.buckets.1.repo_rw", None, "EQUITY .*repo_rw"),
        ("classes.COMMODITY.rho_tenor", None, "commodity .*rho_tenor"),
    ],
)
def test_entries_that_disagree_are_named_by_their_table(path, value, message):
    with pytest.raises(BadInput, match=message):
        changed_rules({path: value})


def test_a_missing_entry_is_named():
    rules = rule_file()
    del rules["rrao"]["exotic_rw"]
    with pytest.raises(BadInput, match=r"rrao\.exotic_rw: "):
        parse_rules(json.dumps(rules), "mine.json")


@pytest.mark.parametrize("text", ["", "{", "[]", b"\xff\xfe"])
def test_what_is_no_rule_file_is_refused_by_its_name(text):
    with pytest.raises(BadInput, match=r"mine\.json is not a valid rule file"):
        parse_rules(text, "mine.json")


def test_an_unknown_rule_set_lists_the_known_ones():
    with pytest.raises(BadInput, match=r"'mars'.*bcbs"):
        built_in_rules("mars")
