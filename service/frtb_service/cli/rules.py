"""Commands about rule sets."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import click

from frtb_capital import BadInput, RuleSet, built_in_rules
from frtb_capital.errors import counted, quoted
from frtb_capital.rules import BUILT_IN, differences, net_differences
from frtb_capital.rules.entries import as_data, entries, value_at
from frtb_capital.rules.settings import SETTINGS, SIGNED_SETTINGS
from frtb_formats.export import csv_text
from frtb_formats.methods import method_names
from frtb_service.cli import options
from frtb_service.cli.completion import as_shown
from frtb_service.cli.terminal import align, echo_csv, echo_table
from frtb_service.settings import load_rules

Row = Sequence[Any]

_GAMMA_CELL = re.compile(r"(classes\.\w+\.gamma)\..+")
_SHARED_ITEMS_SHOWN = 3


def _rule_set(name: str, **how: Any) -> options.Decorator:
    how["shell_complete"] = as_shown(options.RULE_SETS)
    return click.argument(name, callback=lambda _, __, text: load_rules(text), **how)


_entry = click.argument("entry", default="")


@click.group(invoke_without_command=True)
@options.output
@click.pass_context
def rules(context: click.Context, form: str) -> None:
    """List, show and compare rule sets.

    A SET is bcbs, eu, uk, bcbs-2014 or a rule file. With no command, the built-in sets are listed.

    Example: frtb rules compare bcbs uk
    """
    if context.invoked_subcommand is None:
        context.invoke(list_sets, form=form)
    else:
        context.default_map = {context.invoked_subcommand: {"form": form}}


@rules.command("list")
@options.output
def list_sets(form: str) -> None:
    """List the built-in sets.

    Example: frtb rules list
    """
    rows = [(name, built_in_rules(name).id, built_in_rules(name).title) for name in BUILT_IN]
    _print(("name", "id", "title"), rows, form)


@rules.command()
@_rule_set("shown", metavar="SET")
@_entry
@options.output
def show(shown: RuleSet, entry: str, form: str) -> None:
    """Show a set's entries, or those under ENTRY.

    With --format json and no ENTRY, the output is a whole rule file.

    Example: frtb rules show eu classes.COMMODITY.buckets.3
    """
    if form == "json" and not entry:
        click.echo(json.dumps(as_data(shown), indent=2))
        return
    values = entries(shown)
    _check_known(entry, list(values))
    rows = [row for row in values.items() if _is_under(row[0], entry)]
    _print(("entry", "value"), _folded(rows, entry) if form == "table" else rows, form)


@rules.command()
@_rule_set("shown", metavar="[SET]", default="bcbs")
@options.output
def settings(shown: RuleSet, form: str) -> None:
    """Show the discretions and disputed readings, and how a set decides each.

    Example: frtb rules settings uk
    """
    data, meanings = as_data(shown), SETTINGS
    if shown.signed:  # which has no other method, so their tables decide nothing
        own = {name for name in entries(shown) if name.partition(".")[0] not in method_names()}
        meanings = {**SIGNED_SETTINGS, **{name: SETTINGS[name] for name in SETTINGS if name in own}}
    rows = [(name, value_at(data, name), meaning) for name, meaning in meanings.items()]
    _print(("entry", "value", "meaning"), rows, form)


@rules.command()
@_rule_set("first", metavar="SET")
@_rule_set("second", metavar="SET")
@_entry
@options.output
def compare(first: RuleSet, second: RuleSet, entry: str, form: str) -> None:
    """Show the entries in which two sets differ, or those under ENTRY.

    Names, descriptions and citations are left out.

    Example: frtb rules compare bcbs eu drc
    """
    _check_known(entry, [*entries(first), *entries(second)])
    found = [each for each in differences(first, second) if _is_under(each.entry, entry)]
    if form != "table":
        _print(("entry", "first", "second"), found, form)
        return
    if found:
        rows = [(name, _beside(a, b), _beside(b, a)) for name, a, b in found]
        _print(("entry", first.id, second.id), _folded(rows, entry), form)
    reach = "can change a trade's risk factors or amounts"
    deep = sum(_is_under(each.entry, entry) for each in net_differences(first, second))
    click.secho(f"{counted(len(found), 'difference')}, of which {deep:,} {reach}", dim=True)


def _is_under(name: str, entry: str) -> bool:
    return not entry or f"{name}.".startswith(f"{entry}.")


def _check_known(entry: str, names: Sequence[str]) -> None:
    if not any(_is_under(name, entry) for name in names):
        depth = entry.count(".") + 1
        close = get_close_matches(entry, {".".join(name.split(".")[:depth]) for name in names}, 1)
        fix = f"Write {close[0]}, if that was meant" if close else "Leave it out to see them all"
        raise BadInput(f"There is no entry {quoted(entry)}. {fix}.")


def _folded(rows: Sequence[Row], entry: str) -> list[Row]:
    """A matrix's hundreds of cells as one line, unless it was asked for."""
    matrices = [_GAMMA_CELL.sub(r"\1", row[0]) for row in rows]
    sizes, folded = Counter(matrices), {}
    for matrix, row in zip(matrices, rows, strict=True):
        if sizes[matrix] > 1 and not _is_under(entry, matrix):
            summary = f"({sizes[matrix]} pairs: name this entry)"
            row = (matrix, summary, *[""] * (len(row) - 2))
        folded[row[0]] = row
    return list(folded.values())


def _beside(value: Any, other: Any) -> Any:
    """Of two long lists of names, only what one has and the other lacks."""
    if not isinstance(value, list) or not isinstance(other, list):
        return value
    own = [each for each in value if each not in other]
    if len(value) - len(own) <= _SHARED_ITEMS_SHOWN or not isinstance(value[0], str):
        return value
    return value if set(value) == set(other) else ["...", *own]


def _print(header: Sequence[str], rows: Sequence[Row], form: str) -> None:
    if form == "json":
        click.echo(json.dumps([dict(zip(header, row, strict=True)) for row in rows]))
        return
    cells = [list(map(_text, row)) for row in rows]
    if form == "csv":
        echo_csv(csv_text([header, *cells]))
    else:
        echo_table(align([header, *cells], [False] * len(header)))


def _text(value: Any) -> str:
    """As a rule file would have it, but without the quotes."""
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_text(each)}' for key, each in value.items())}}}"
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")
