"""How a client trusts the server, and how it says who it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING

import grpc

from frtb_capital import BadInput

if TYPE_CHECKING:
    from frtb_api.pem import File

Token = str | Path | Callable[[], str]

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]+")  # RFC 6750


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """Any of the files, which are PEM, turns TLS on. `tls` alone trusts the public authorities.

    The token is its text, a `Path` or a function. The last two are read anew for each call.
    """

    ca: "File | None" = None
    cert: "File | None" = None
    key: "File | None" = None
    token: Token = field(default="", repr=False)
    tls: bool = False

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca or self.cert or self.key)

    def for_channel(self) -> grpc.ChannelCredentials:
        from frtb_api.pem import read_certificates, read_pair  # ssl is slow to import

        if bool(self.cert) != bool(self.key):
            raise BadInput("A client certificate and its key go together. Give both.")
        pair = read_pair(self.key, self.cert) if self.key and self.cert else (None, None)
        return grpc.ssl_channel_credentials(read_certificates(self.ca) if self.ca else None, *pair)

    def metadata(self, address: str) -> tuple[tuple[str, str], ...] | None:
        if not self.token:
            return None
        if not (self.encrypted or is_loopback(address)):
            raise BadInput(f"A token is not sent to {address} without TLS. Give --tls-ca or --tls.")
        if not _TOKEN.fullmatch(token := _text_of(self.token).strip()):
            raise BadInput("That is not a token. Give the JWT alone, on one line.")
        return (("authorization", f"Bearer {token}"),)


def is_loopback(address: str) -> bool:
    """Whether HOST:PORT is sure to be on this machine. No name is looked up."""
    host = address.rpartition(":")[0].removeprefix("[").removesuffix("]")
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost" or address.startswith("unix:/")


def _text_of(token: Token) -> str:
    if not isinstance(token, Path):
        return token if isinstance(token, str) else token()
    try:
        return token.read_text("utf-8-sig", "replace")
    except OSError as error:  # no name is shown: it may be the token itself, given by mistake
        raise BadInput(f"Cannot read the token's file: {error.strerror}.") from None
