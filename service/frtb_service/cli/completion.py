"""What Tab offers for a value."""

from collections.abc import Callable

import click
from click.shell_completion import CompletionItem

Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]

_PATHS = {"FILE": "file", "FILE.svg": "file", "DIR": "dir"}


def as_shown(metavar: str) -> Completer | None:
    """What the help promises: `eu|uk|FILE` gives the words that fit, and else the files."""
    parts = metavar.strip("[.]").split("|")
    words = [part for part in parts if part.islower()]
    paths = [_PATHS[part] for part in parts if part in _PATHS][:1]  # files include folders

    def complete(_: click.Context, __: click.Parameter, typed: str) -> list[CompletionItem]:
        fitting = [CompletionItem(word) for word in words if word.startswith(typed)]
        return fitting or [CompletionItem(typed, type=kind) for kind in paths]

    return complete if words or paths else None
