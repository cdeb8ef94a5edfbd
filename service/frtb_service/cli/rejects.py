"""Commands for dead letters."""

import sys
from base64 import b64encode
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import IO, TYPE_CHECKING, Any

import click

from frtb_capital import BadInput
from frtb_capital.errors import counted, quoted
from frtb_service.cli import comparing, options
from frtb_service.cli.closes import client_flags
from frtb_service.cli.connection import connect
from frtb_service.cli.rows import echo_json, echo_rows
from frtb_service.cli.terminal import EXIT_NO, echo_csv, printable, say, warn

if TYPE_CHECKING:
    from frtb_api.rejects import Reject, Settlement

_PAGE = 1_000
_EVENT_IN_A_TABLE = 60

_ids = click.argument("ids", metavar="[ID...]", nargs=-1)
_all = options.flag("--all", "every", is_flag=True, help="Each one that is open.")


class _ListByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names):
            args = ["list", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_ListByDefault)
def rejects() -> None:
    """List the events that were refused, and resend or dismiss them.

    Example: frtb rejects
    """


@rejects.command("list")
@options.flag("--last", type=click.IntRange(1), default=100, help="How many.")
@options.flag("--settled", is_flag=True, help="Those that were resent or dismissed.")
@client_flags
def list_rejects(last: int, settled: bool, form: str, server: str, timeout: float) -> None:
    """List them, newest first. This is the default.

    Example: frtb rejects --format csv --last 5000
    """
    with connect(server, timeout) as client:
        page = client.rejects(last=min(last, _PAGE), settled=settled)
        found = list(page.rejects)
        while page.next_page and (wanted := min(last - len(found), _PAGE)):
            page = client.rejects(last=wanted, page=page.next_page, settled=settled)
            found += page.rejects
    if form == "json":
        echo_json({"open": page.open, "rejects": list(map(_as_json, found))})
    elif found or form == "csv":
        _show_rows(found, form)
    else:
        say("No reject has been settled." if settled else "No reject is open.")
    if page.next_page:
        warn([f"these are the last {len(found):,}. Raise --last for more"])


@rejects.command()
@click.argument("id")
@options.flag("--raw", is_flag=True, help="The record's own bytes, for a file or a pipe.")
@options.server
@options.timeout
def show(id: str, raw: bool, server: str, timeout: float) -> None:
    """Print one's whole event, as JSON where possible.

    Example: frtb rejects show trades-2:1534 > event.json
    """
    if raw and sys.stdout.isatty():
        raise BadInput("--raw writes any bytes. Send them to a file or a pipe.")
    with connect(server, timeout) as client:
        found = client.rejects(id=id).rejects or client.rejects(id=id, settled=True).rejects
    if not found:
        raise BadInput(f"There is no reject {quoted(id)}. See `frtb rejects`.")
    if raw:
        sys.stdout.buffer.write(found[0].event)
    else:
        echo_csv(found[0].text.removesuffix("\n") + "\n")
    click.echo(f"refused: {printable(found[0].reason)}", err=True)


@rejects.command()
@_ids
@_all
@options.flag("--corrected", type=click.File("rb"), metavar="FILE", help="To send in one's place.")
@options.flag("--comment", default="", metavar="TEXT", help="For the journal.")
@comparing.author
@client_flags
def resend(
    ids: tuple[str, ...],
    every: bool,
    corrected: IO[bytes] | None,
    comment: str,
    author: str,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """Publish them again. One that is still faulty, or would undo a later event, stays open.

    Example: frtb rejects resend trades-2:1534 --corrected event.json
    """
    event = corrected.read() if corrected else b""
    if event.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):  # as PowerShell saves it
        try:
            event = event.decode("utf-16").encode()
        except UnicodeError:
            raise BadInput("The --corrected file is not whole UTF-16. Save it as UTF-8.") from None
    if corrected and not event:
        raise BadInput("The --corrected file is empty. Put one event in it, as JSON.")
    with connect(server, timeout) as client:
        done = client.resend_rejects(
            *ids, all=every, corrected=event, comment=comment, author=author
        )
        client.capital(depth=0, breakdown=False, at_least=done.position)
    _show_settlement(done, "Resent", form)


@rejects.command()
@_ids
@_all
@options.flag("--superseded", is_flag=True, help="Each one whose trade has a later state.")
@options.flag("--comment", required=True, metavar="TEXT", help="Why, for the journal.")
@comparing.author
@client_flags
def dismiss(
    ids: tuple[str, ...],
    every: bool,
    superseded: bool,
    comment: str,
    author: str,
    form: str,
    server: str,
    timeout: float,
) -> None:
    """Close them, and book nothing.

    Example: frtb rejects dismiss --superseded --comment "sent again by the desk"
    """
    with connect(server, timeout) as client:
        done = client.dismiss_rejects(
            *ids, all=every, superseded=superseded, comment=comment, author=author
        )
    _show_settlement(done, "Dismissed", form)


def _as_json(reject: "Reject") -> dict[str, Any]:
    fields = asdict(reject)
    fields["event_base64"] = b64encode(fields.pop("event")).decode()
    return fields


def _show_rows(found: Sequence["Reject"], form: str) -> None:
    def event(text: str) -> str:
        if form == "csv":
            return printable(text)
        return text[:_EVENT_IN_A_TABLE] + "..." * (len(text) > _EVENT_IN_A_TABLE)

    header = "id", "time", "trade id", "key", "state", "author", "comment", "reason", "event"
    rows = (
        (
            *(each.id, each.time, each.trade_id, each.key if each.key != each.trade_id else ""),
            each.outcome or ("superseded" if each.superseded else "open"),
            *(each.author, each.comment, each.reason, event(each.text)),
        )
        for each in found
    )
    echo_rows(form, header, rows)


def _show_settlement(done: "Settlement", verb: str, form: str) -> None:
    if form == "json":
        echo_json(done)
    else:
        if form == "table":
            left = f" Left as they were: {done.left:,}." if done.left else ""
            say(f"{verb} {counted(done.settled, 'event')}.{left}")
        echo_rows(form, ("id", "why"), map(astuple, done.why_left))
    if skipped := done.still_skipped:
        some = ", ".join(map(quoted, skipped[:5])) + ", ..." * (len(skipped) > 5)
        warn([f"figures stay incomplete until these trades are sent whole or cancelled: {some}"])
    if done.left:
        sys.exit(EXIT_NO)
