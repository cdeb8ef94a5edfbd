"""Each command and flag that the manual or the help names is one that `frtb` has."""

import re
import shlex
from collections.abc import Iterator

import click
import pytest

from frtb_service.cli import main
from tests.support.manual import FENCED, PAGES, SHELL, blocks_of, statements
from tests.support.processes import ROOT

OTHER_PROGRAMS_FLAGS = {"--build"}


def commands(command=main, path=("frtb",)) -> Iterator[tuple[str, click.Command]]:
    yield " ".join(path), command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


def flags(command: click.Command) -> set[str]:
    own = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
    return {"--help", *own}


def named(words: list[str]) -> tuple[click.Command, list[str]]:
    command = main
    while isinstance(command, click.Group) and words and re.fullmatch("[a-z][a-z-]*", words[0]):
        assert words[0] in command.commands, f"there is no command {words[0]}"
        command, words = command.commands[words[0]], words[1:]
    if command.name == "rejects":
        command = command.commands["list"]  # its default
    return command, words


def check(line: str) -> click.Command:
    """Parses it as click would, and opens no file."""
    command, words = named(shlex.split(re.split(r" [#>|&]|;", line)[0])[1:])
    values, extra, _ = command.make_parser(click.Context(command)).parse_args(words)
    assert not extra, line
    for param in command.params:
        given = isinstance(value := values.get(param.name), str | tuple | list) and value
        assert given or not param.required, f"{line} lacks {param.name}"
        if given and isinstance(param.type, click.Choice) and not param.multiple:
            assert value in param.type.choices, line
    return command


@pytest.mark.parametrize(
    "line",
    [
        "frtb calculate book.csv",
        "frtb calc",
        "frtb calc book.csv --rule eu",
        "frtb calc book.csv --format xml",
        "frtb limits raise / 1",
        "frtb release one two",
    ],
)
def test_a_wrong_line_is_caught(line):
    with pytest.raises((AssertionError, click.UsageError)):
        check(line)


@pytest.mark.parametrize("page", PAGES)
def test_the_pages_commands_and_flags_exist(page):
    scripts = "".join(block.text for block in blocks_of(page) if block.language in SHELL)
    for statement in statements(scripts):
        for line in re.findall(r"(?:^|\| |do )(frtb .*)", statement):
            check(line)
        for target in re.findall(r"^make (\w+)", statement):
            assert f"\n{target}:" in (ROOT / "Makefile").read_text()

    every = set().union(*(flags(command) for _, command in commands()), OTHER_PROGRAMS_FLAGS)
    for span in re.findall("`([^`]+)`", FENCED.sub("", PAGES[page].read_text("utf-8"))):
        used = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", span))
        if span.startswith("frtb "):
            command, _ = named(span.split()[1:])
            assert used <= flags(command), span
        elif span.startswith("--"):
            assert used <= every, span


def test_each_commands_help_has_an_example_of_it_that_parses():
    for path, command in commands():
        shown = " ".join(command.get_help(click.Context(command)).split())
        [example] = re.findall("Example: (.*)", command.help)
        assert example.replace("-", "").replace(" ", "") in re.sub("[- ]", "", shown)
        meant = [each for _, each in commands(command)]
        assert check(example) in meant, path


def test_the_page_of_commands_has_each_one():
    page = PAGES["commands.md"].read_text("utf-8")
    assert [name for name in main.commands if not re.search(rf"`frtb {name}\b", page)] == []
