"""Flags that several commands share."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import click

from frtb_capital import FIRM
from frtb_capital.fx import parse_currency
from frtb_capital.portfolio import parse_portfolio
from frtb_capital.rules import BUILT_IN
from frtb_formats.methods import DEFAULT_METHOD, method_names
from frtb_service.cli.completion import as_shown
from frtb_service.settings import load_rules

CREDENTIALS = "frtb.credentials"  # in the context's meta

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


def flag(name: str, *names: str, read: Callable[[Any], Any] | None = None, **how: Any) -> Decorator:
    """An option that is also a variable. `read` turns its text into its value."""
    variable = "FRTB_" + name.partition("/")[0].removeprefix("--").replace("-", "_").upper()
    if read:
        how["callback"] = lambda context, _, text: (
            text if text is None or context.resilient_parsing else read(text)
        )
    how.setdefault("shell_complete", as_shown(how.get("metavar", "")))
    return click.option(name, *names, envvar=variable, show_default=how.get("default") != "", **how)


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _read_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a date. Write it as 2026-12-21.") from None


def read_portfolio(text: str) -> str:
    """In an ASCII locale, a foreign name reaches us as undecoded bytes."""
    try:
        return parse_portfolio(text.encode(errors="surrogateescape").decode())
    except UnicodeError:
        raise click.BadParameter("the portfolio's name is not UTF-8.") from None


RULE_SETS = "|".join([*BUILT_IN, "FILE"])

rules = flag(
    "--rules",
    default="bcbs",
    metavar=RULE_SETS,
    read=load_rules,
    help="The rule set: see frtb rules.",
)

basis = together(
    rules,
    flag(
        "--currency",
        default="USD",
        metavar="CODE",
        read=lambda text: parse_currency(text, "--currency"),
        help="The reporting currency.",
    ),
    flag(
        "--as-of",
        metavar="YYYY-MM-DD",
        read=_read_date,
        help="The valuation date.  [default: the market data's, or today]",
    ),
)

method = together(
    basis,
    flag(
        "--method",
        type=click.Choice(method_names()),
        default=DEFAULT_METHOD,
        help="How capital is computed.",
    ),
)

deployment = together(
    flag(
        "--name", default="frtb", metavar="NAME", help="Of the state in Redis, and of the topics."
    ),
    flag("--trade-topic", metavar="TOPIC", help="[default: NAME-trades]"),
    flag("--market-topic", metavar="TOPIC", help="[default: NAME-market]"),
    flag(
        "--crif-for",
        metavar="RULES:CURRENCY",
        help="What the topic's sensitivities are made for, unless a record says.",
    ),
    flag("--partitions", default=4, help="Of the trade topic, if it has to be created."),
    flag("--max-nodes", default=100_000, metavar="N", help="A trade that makes more is refused."),
)

allow_anonymous = flag(
    "--allow-anonymous", is_flag=True, help="Listen beyond loopback without knowing who calls."
)

door = together(
    flag("--access", type=Path, metavar="FILE", help="Admit only its callers, in their roles."),
    flag("--tls-cert", type=Path, metavar="FILE", help="Serve TLS with this certificate."),
    flag("--tls-key", type=Path, metavar="FILE", help="Its key."),
    flag("--tls-client-ca", type=Path, metavar="FILE", help="Demand client certificates from it."),
    allow_anonymous,
)


def _credential(name: str, field: str, help: str, **how: Any) -> Decorator:
    """A command does not see it: `connection.connect` does."""

    def keep(context: click.Context, _: click.Parameter, value: object) -> None:
        if value:
            context.meta.setdefault(CREDENTIALS, {})[field] = value

    how = how or {"type": Path, "metavar": "FILE"}
    return flag(name, expose_value=False, callback=keep, help=help, **how)


server = together(
    flag("--server", default="127.0.0.1:50051", metavar="HOST:PORT", help="The server to ask."),
    _credential("--tls-ca", "ca", "Use TLS, and trust this authority."),
    _credential("--tls", "tls", "Use TLS, and trust the public authorities.", is_flag=True),
    _credential("--token-file", "token", "Prove who you are with this token."),
    _credential("--client-cert", "cert", "Or with this certificate."),
    _credential("--client-key", "key", "Its key."),
)

timeout = flag(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=300,
    metavar="SECONDS",
    help="How long to wait for one answer.",
)

_reading = together(
    flag("--skip-bad", is_flag=True, help="Leave faulty trades out, and mark the figures."),
    flag("--decimal-mark", type=click.Choice([".", ","]), help="If a file does not tell."),
    flag("--date-order", type=click.Choice(["dmy", "mdy"]), help="If a file does not tell."),
    flag("--encoding", metavar="NAME", help="If a file is neither Unicode nor Windows-1252."),
)
_files = partial(click.argument, "files", nargs=-1, type=Path, shell_complete=as_shown("FILE"))
files = together(_files(metavar="FILE...", required=True), _reading)
optional_files = together(_files(metavar="[FILE...]"), _reading)

output = flag("--format", "form", type=click.Choice(["table", "json", "csv"]), default="table")

portfolio = click.argument(
    "portfolio", default=FIRM, callback=lambda _, __, text: read_portfolio(text)
)

depth = flag(
    "--depth",
    type=click.IntRange(0, 99),
    metavar="N",
    help="Levels under the portfolio to show.  [default: all]",
)

breakdown = flag(
    "--breakdown",
    is_flag=True,
    help="Show classes, measures and buckets. --depth then defaults to 0.",
)
