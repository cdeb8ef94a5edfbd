"""Commands for callers and their credentials."""

from datetime import timedelta
from pathlib import Path

import click

from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_service.cli import options
from frtb_service.cli.connection import connect
from frtb_service.cli.terminal import say

_folder = options.flag(
    "--dir", "folder", type=Path, default="frtb-access", metavar="DIR", help="The authority's."
)


@click.command()
@options.output
@options.server
@options.timeout
def whoami(form: str, server: str, timeout: float) -> None:
    """Show who the server takes you for, and your roles.

    Example: frtb whoami --tls-ca frtb-access/ca.pem --token-file alice.jwt
    """
    from frtb_service.cli.rows import echo_json, echo_rows

    with connect(server, timeout) as client:
        me = client.whoami()
    if form == "json":
        echo_json(me)
    elif me.name or form == "csv":
        rows = ((me.name, *grant, me.expires_at) for grant in me.grants)
        echo_rows(form, ("name", "role", "portfolio", "until"), rows)
    else:
        say("This server does not ask who calls: anyone may do anything.")


@click.group()
def access() -> None:
    """Make certificates and tokens, to try a secured server.

    Example: frtb access init
    """


@access.command()
@_folder
@options.flag("--host", multiple=True, metavar="NAME", help="Of the server, besides loopback.")
def init(folder: Path, host: tuple[str, ...]) -> None:
    """Make an authority, the server's certificate, a key for tokens and an access file.

    Example: frtb access init --host risk.example.com
    """
    from frtb_service.access.trial import ACCESS_FILE, set_up

    set_up(folder, host)
    say(f"Add callers to {folder / ACCESS_FILE}. Then start the server with")
    say(
        f"  frtb serve --access {folder / ACCESS_FILE} --tls-cert {folder / 'server.pem'} "
        f"--tls-key {folder / 'server.key'}"
    )


@access.command()
@click.argument("name")
@_folder
@options.flag("--hours", type=click.IntRange(1, 24 * 366), default=12, help="Until it expires.")
def token(name: str, folder: Path, hours: int) -> None:
    """Write a caller's token to NAME.jwt.

    Example: frtb access token alice
    """
    from frtb_service.access.trial import make_token

    make_token(folder, name, timedelta(hours=hours), path := Path(f"{_stem(name)}.jwt"))
    say(f"Wrote {path}. Give it as --token-file.")


@access.command()
@click.argument("name")
@_folder
def cert(name: str, folder: Path) -> None:
    """Write a caller's certificate, for a year, to NAME.pem and NAME.key.

    Example: frtb access cert order-system
    """
    from frtb_service.access.trial import make_certificate

    make_certificate(folder, name, _stem(name))
    say(f"Wrote {name}.pem and {name}.key. Give them as --client-cert and --client-key.")


def _stem(name: str) -> Path:
    if "/" in name:
        raise BadInput(f"{quoted(name)} cannot name a file. Choose a name without a slash.")
    return Path(name)
