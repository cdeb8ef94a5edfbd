"""The table of who may call what leaves nothing out."""

import re

import pytest

from frtb_api import Denied
from frtb_service.access.table import NAME_FIELDS, RULES, rule_for
from tests.support.processes import ROOT
from tests.support.secured import METHODS


def test_every_call_is_in_the_table_and_any_other_is_denied():
    assert METHODS.keys() == {name for name in RULES if name.startswith("/frtb_api.")}
    with pytest.raises(Denied):
        rule_for("/frtb_api.v1.CapitalService/AddedTomorrow")


def test_no_stream_of_answers_has_a_guard_which_would_not_run():
    assert not any(RULES[name].guard for name, each in METHODS.items() if each.server_streaming)


def test_every_field_that_states_a_name_is_replaced():
    fields = {field.name for method in METHODS.values() for field in method.input_type.fields}
    stated = {name for name in fields if re.search(r"author|signer|user|_by$", name)}
    assert stated == set(NAME_FIELDS)


def test_every_command_connects_with_the_credentials():
    commands = (ROOT / "service/frtb_service/cli").glob("*.py")
    direct = [path.name for path in commands if re.search(r"Client\(server", path.read_text())]
    assert direct == ["connection.py"]
