"""From a token or a client certificate to a caller, under the access file as it now is."""

import asyncio
import logging
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from secrets import token_urlsafe
from typing import NamedTuple

from cryptography import x509

from frtb_api import Denied, Unauthenticated
from frtb_api.identity import Identity
from frtb_capital import BadInput
from frtb_capital.errors import counted, quoted
from frtb_service.access.roster import read_roster

log = logging.getLogger(__name__)

_LOOK_S = 0.3


class Proof(NamedTuple):
    """What a caller has shown. The token, if there is one, is all that counts."""

    token: str = ""
    certificate: bytes = b""  # PEM or DER, and verified by the handshake

    def __repr__(self) -> str:
        return "Proof(...)"


class Callers:
    def __init__(self, path: Path) -> None:
        self.roster = read_roster(path)
        self.observers: set[Callable[[], None]] = set()  # told when the file has changed
        self._path = path
        self._seen = _stamps(self.roster.files)
        self._vouched: dict[str, bytes] = {}
        self._tickets: dict[bytes, str] = {}

    def identify(self, proof: Proof) -> Identity:
        if certificate := self._vouched.get(proof.token) if proof.token else proof.certificate:
            kind, (name, expires_at) = "certificate", _subject(certificate)
        elif not proof.token:
            raise Unauthenticated(
                "The call has no token, and the server must know who calls. Give --token-file."
            )
        elif self.roster.issuer is None:
            raise Unauthenticated("The server takes no tokens. Give only a client certificate.")
        else:
            kind, (name, expires_at) = "token", self.roster.issuer.verify(proof.token)
        if expires_at <= datetime.now(UTC):
            raise Unauthenticated(f"The {kind} expired at {expires_at:%F %T}Z. Get a new one.")
        if not (grants := name in self.roster.callers and self.roster.callers[name].grants()):
            raise Denied(f"{quoted(name)} has no role. Ask to be added to the access file.")
        return Identity(name, grants, expires_at)

    def vouch_for(self, certificate: bytes) -> str:
        """A token that stands for a certificate that another port of this process has verified."""
        if certificate not in self._tickets:
            self._tickets[certificate] = ticket = token_urlsafe()
            self._vouched[ticket] = certificate
        return self._tickets[certificate]

    async def follow_file(self) -> None:
        stamps = self._seen
        while True:
            await asyncio.sleep(_LOOK_S)
            before, stamps = stamps, _stamps(self.roster.files)
            if stamps == self._seen or stamps != before:  # or an editor is still writing it
                continue
            self._seen = stamps
            try:
                self.roster = read_roster(self._path)
            except BadInput as fault:
                log.error("the roles stay as they were: %s", fault)
                continue
            log.info("read the access file again: %s", counted(len(self.roster.callers), "caller"))
            for observer in list(self.observers):
                observer()


@lru_cache(maxsize=4_096)
def _subject(certificate: bytes) -> tuple[str, datetime]:
    is_pem = certificate.startswith(b"-----")
    try:
        load = x509.load_pem_x509_certificate if is_pem else x509.load_der_x509_certificate
        parsed = load(certificate)
        [name] = parsed.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    except ValueError:
        raise Unauthenticated("The client certificate must have one common name (CN).") from None
    return str(name.value), parsed.not_valid_after_utc


def _stamps(files: Iterable[Path]) -> list[object]:
    try:
        return [(s.st_ino, s.st_mtime_ns, s.st_size) for s in map(Path.stat, files)]
    except OSError:
        return []
