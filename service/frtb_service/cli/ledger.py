"""Commands for limits, holds and decisions."""

import re
import sys
from datetime import datetime, timedelta

import click

from frtb_capital import FIRM, BadField, BadInput
from frtb_capital.amounts import parse_number
from frtb_capital.errors import counted, quoted
from frtb_capital.portfolio import is_within, nearest_name
from frtb_service.cli import options
from frtb_service.cli.connection import connect, or_own, portfolios_of
from frtb_service.cli.terminal import EXIT_NO, warn

_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


def _read_amount(text: str) -> float:
    grouped = re.fullmatch(r"\d{1,3}([,_]\d{3})+(\.\d*)?", text.strip())
    return float(parse_number(re.sub("[,_]", "", text) if grouped else text.strip(), "AMOUNT"))


def _read_time(text: str, flag: str, direction: int) -> datetime:
    """A time without a zone is local. A span counts from now."""
    try:
        if span := re.fullmatch(r"(\d{1,6})([smhd])", text):
            return datetime.now() + direction * timedelta(**{_UNITS[span[2]]: int(span[1])})
        today = f"{datetime.now():%Y-%m-%d}T" if re.match(r"\d\d:", text) else ""
        return datetime.fromisoformat(today + text).astimezone()
    except (ValueError, OverflowError):
        fix = "Write 2026-12-21T17:30, 2026-12-22, 17:30, or a span such as 4h or 30d"
        raise BadField(flag, text, "is not a time", fix) from None


_limit = options.together(
    click.argument("portfolio", callback=lambda _, __, text: options.read_portfolio(text)),
    options.flag("--risk-class", metavar="CLASS", help="FX, say.  [default: the total]"),
)


@click.group()
def limits() -> None:
    """Set, list and remove limits on capital.

    Example: frtb limits set London/FX 200000
    """


@limits.command("set")
@_limit
@click.argument("amount", callback=lambda _, __, text: _read_amount(text))
@options.flag(
    "--warn-at",
    type=click.FloatRange(1, 100),
    metavar="PERCENT",
    help="The warning level.  [default: as it is, or 80]",
)
@options.flag(
    "--until",
    metavar="TIME",
    read=lambda text: _read_time(text, "--until", +1),
    help="Make it a temporary increase: 17:30, 2026-12-24T09:00, 4h.",
)
@options.flag("--reason", metavar="TEXT", help="For the increase.")
@options.flag("--by", metavar="NAME", help="For the record.  [default: your user name]")
@options.output
@options.server
@options.timeout
def set_limit(
    portfolio: str,
    risk_class: str | None,
    amount: float,
    warn_at: float | None,
    until: datetime | None,
    reason: str | None,
    by: str | None,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """Set a limit, in the reporting currency. / is the firm.

    With --until and --reason, a limit is AMOUNT until then, and afterwards what it was.

    Example: frtb limits set London/FX 250000
    """
    from frtb_service.cli.show_ledger import show_uses

    if bool(until) != bool(reason):
        raise BadInput("A temporary increase needs both --until and --reason.")
    if until and warn_at:
        raise BadInput("An increase keeps the limit's warning level. Leave out --warn-at.")
    which = {"risk_class": risk_class or "", "set_by": by or ""}
    with connect(server, timeout) as client:
        if until and reason:
            use = client.increase_limit(portfolio, amount, reason=reason, until=until, **which)
        else:
            use = client.set_limit(portfolio, amount, warn_at=warn_at and warn_at / 100, **which)
        top = next(each for each in portfolios_of(client) if is_within(portfolio, each))
        figures = client.capital(top, breakdown=False)
    show_uses([use], figures.coverage, form)
    if portfolio not in (
        traded := [FIRM, *(n for n, each in figures.nodes.items() if each.trades)]
    ):
        warn([f"{quoted(portfolio)} holds no trades.{nearest_name(portfolio, traded, 0.8)}"])


@limits.command("list")
@options.portfolio
@options.output
@options.server
@options.timeout
def list_limits(portfolio: str, form: str, server: str, timeout: float) -> None:
    """Show the limits on a portfolio and under it, and their use.

    Example: frtb limits list London
    """
    from frtb_service.cli.show_ledger import show_uses

    with connect(server, timeout) as client:
        answer = client.limits(portfolio)
    show_uses(answer.limits, answer.coverage, form)
    warn(f"the capital of {path} is incomplete" for path in answer.incomplete)


@limits.command("remove")
@_limit
@options.server
@options.timeout
def remove_limit(portfolio: str, risk_class: str | None, server: str, timeout: float) -> None:
    """Remove a limit. If there is none, it exits 1.

    Example: frtb limits remove London/FX --risk-class FX
    """
    with connect(server, timeout) as client:
        removed = client.remove_limit(portfolio, risk_class=risk_class or "")
    what = f"{risk_class or ''} limit on {quoted(portfolio)}".strip()
    click.echo(f"Removed the {what}." if removed else f"There is no {what}.")
    sys.exit(0 if removed else EXIT_NO)


@click.command()
@options.portfolio
@options.output
@options.server
@options.timeout
def holds(portfolio: str, form: str, server: str, timeout: float) -> None:
    """List the open holds, each with what it would add now.

    Example: frtb holds London
    """
    from frtb_service.cli.show_ledger import show_holds

    with connect(server, timeout) as client:
        portfolio = or_own(client, portfolio)
        show_holds(client.holds(portfolio), portfolio, form)


@click.command()
@click.argument("check_id", metavar="ID")
@options.server
@options.timeout
def release(check_id: str, server: str, timeout: float) -> None:
    """End a hold whose order will not fill. If none is open, it exits 1.

    Example: frtb release order-17
    """
    with connect(server, timeout) as client:
        released = client.release(check_id)
    name = quoted(check_id)
    click.echo(f"Released {name}." if released else f"No hold is open under the id {name}.")
    sys.exit(0 if released else EXIT_NO)


@click.command()
@options.portfolio
@options.flag("--by", metavar="NAME", help="Only this caller's.")
@options.flag("--id", "check_id", metavar="ID", help="Only those under this id.")
@options.flag("--count", type=click.IntRange(min=0), default=50, help="At most. 0 is all.")
@options.flag(
    "--forget-before",
    metavar="TIME",
    read=lambda text: _read_time(text, "--forget-before", -1),
    help="Delete all older ones, and list nothing: 2026-12-01, or 30d.",
)
@options.output
@options.server
@options.timeout
def decisions(
    portfolio: str,
    by: str | None,
    check_id: str | None,
    count: int,
    forget_before: datetime | None,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """List the decisions of past checks, the newest first.

    Example: frtb decisions London --count 0 --format json
    """
    from frtb_api.pretrade import KeptDecision
    from frtb_service.cli.show_ledger import show_decisions

    with connect(server, timeout) as client:
        if forget_before:
            if by or check_id or portfolio != FIRM:
                raise BadInput("--forget-before takes no filter: it deletes every older decision.")
            click.echo(f"Forgot {counted(client.forget_decisions(forget_before), 'decision')}.")
            return
        kept: list[KeptDecision] = []
        page = ""
        while True:
            answer = client.decisions(
                portfolio,
                caller=by or "",
                check_id=check_id or "",
                count=count - len(kept) if count else 1_000,
                page=page,
            )
            kept += answer.decisions
            if not (page := answer.next_page) or len(kept) == count:
                break
    show_decisions(kept, form)
