"""Errors that say whose fault it was."""

from collections.abc import Sequence

from pydantic import ValidationError

_SHOWN_CHARACTERS = 60
_SHOWN_NAMES = 3


class FrtbError(Exception):
    """An expected failure, whose message is written for the user."""


class BadInput(FrtbError):
    """The sender's fault."""


class UnknownPortfolio(BadInput):
    """No trade has ever been in it."""


class BadField(BadInput):
    """One value is wrong. `cause` and `fix` leave the value out, so that like faults group."""

    def __init__(self, field: str, value: str, cause: str, fix: str) -> None:
        super().__init__(f"{named(field)} {quoted(value)} {cause}. {fix}.")
        self.field = field
        self.value = value
        self.cause = cause
        self.fix = fix


def quoted(value: str) -> str:
    """A user's text as it may appear in a message: short, and without control characters."""
    cut = "..." if len(value) > _SHOWN_CHARACTERS else ""
    return repr(value[:_SHOWN_CHARACTERS]) + cut


def named(key: str) -> str:
    """A field's name, which the user may have made up. It is quoted only if it has to be."""
    return key if key.isprintable() and len(key) <= _SHOWN_CHARACTERS else quoted(key)


def some(names: Sequence[str]) -> str:
    """The first few, quoted."""
    rest = len(names[_SHOWN_NAMES:])
    return ", ".join(map(quoted, names[:_SHOWN_NAMES])) + f" and {rest:,} more" * bool(rest)


def explain(error: ValidationError) -> str:
    """pydantic's first few complaints, each after the entry that it concerns."""
    faults = (
        f"{'.'.join(named(str(key)) for key in fault['loc']) or 'the whole'}: {fault['msg']}"
        for fault in error.errors()[:5]
    )
    return "; ".join(faults) + "."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
