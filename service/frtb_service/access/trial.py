"""A small authority for trying access out. A bank has its own, and its own issuer of tokens."""

import os
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import jwt
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

from frtb_api.pem import read_file
from frtb_capital import BadInput
from frtb_capital.errors import quoted
from frtb_service.access.roster import check_caller_name, read_roster

ACCESS_FILE = "access.toml"

_LIFE = timedelta(days=365)
_COMMON_NAME_BYTES_MAX = 64  # RFC 5280
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_PEM = serialization.Encoding.PEM
_ACCESS = """\
[tokens]
issuer = "frtb-trial"
audience = "frtb"
algorithm = "ES256"
keys = ["tokens.pem"]

# One table for each caller. The roles are viewer, trader, publisher and risk_control.
# [callers.alice]
# trader = ["London/FX"]
"""

Key = ec.EllipticCurvePrivateKey


def set_up(folder: Path, hosts: Sequence[str]) -> None:
    names = [_host(each) for each in dict.fromkeys([*_LOOPBACK, *hosts])]
    try:
        folder.mkdir(0o700, parents=True)
    except OSError as error:
        raise BadInput(f"Cannot make {folder}: {error.strerror}. Name a new folder.") from None
    ca_key, token_key = _new_key(folder / "ca.key"), _new_key(folder / "tokens.key")
    subject = _named("frtb trial authority")
    signs = x509.KeyUsage(False, False, False, False, False, True, True, False, False)  # to certify
    ca = _begun(subject, subject, ca_key).add_extension(x509.BasicConstraints(True, 0), True)
    _write(folder / "ca.pem", _signed(ca.add_extension(signs, True), ca_key))
    _issue(folder, folder / "server", "frtb server", names)
    public = serialization.PublicFormat.SubjectPublicKeyInfo
    _write(folder / "tokens.pem", token_key.public_key().public_bytes(_PEM, public))
    _write(folder / ACCESS_FILE, _ACCESS.encode())


def make_certificate(folder: Path, name: str, stem: Path) -> None:
    if len(check_caller_name(name).encode()) > _COMMON_NAME_BYTES_MAX:
        raise BadInput(f"A certificate's name has at most {_COMMON_NAME_BYTES_MAX} bytes.")
    _issue(folder, stem, name, ())


def make_token(folder: Path, name: str, life: timedelta, path: Path) -> None:
    key, issuer = _read_key(folder / "tokens.key"), read_roster(folder / ACCESS_FILE).issuer
    if issuer is None:
        raise BadInput(f"{folder / ACCESS_FILE} has no [tokens], so the server would take none.")
    entry, expires = issuer.entry, datetime.now(UTC) + life
    claims = {"iss": entry.issuer, "aud": entry.audience, entry.name_claim: check_caller_name(name)}
    token = jwt.encode({**claims, "exp": expires}, key, "ES256")
    _write(path, token.encode() + b"\n", replace=True)


def _issue(folder: Path, stem: Path, name: str, hosts: Sequence[x509.GeneralName]) -> None:
    """A server's if it has hosts, and otherwise a client's."""
    ca_key = _read_key(folder / "ca.key")
    ca = x509.load_pem_x509_certificate(read_file(folder / "ca.pem", "the authority"))
    usage = ExtendedKeyUsageOID.SERVER_AUTH if hosts else ExtendedKeyUsageOID.CLIENT_AUTH
    certificate = (
        _begun(_named(name), ca.subject, _new_key(Path(f"{stem}.key")))
        .add_extension(x509.ExtendedKeyUsage([usage]), False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()), False
        )
    )
    if hosts:
        certificate = certificate.add_extension(x509.SubjectAlternativeName(hosts), False)
    _write(Path(f"{stem}.pem"), _signed(certificate, ca_key))


def _begun(subject: x509.Name, issuer: x509.Name, key: Key) -> x509.CertificateBuilder:
    now, public = datetime.now(UTC), key.public_key()
    return x509.CertificateBuilder(
        issuer, subject, public, x509.random_serial_number(), now - timedelta(hours=1), now + _LIFE
    ).add_extension(x509.SubjectKeyIdentifier.from_public_key(public), False)


def _signed(certificate: x509.CertificateBuilder, key: Key) -> bytes:
    return certificate.sign(key, hashes.SHA256()).public_bytes(_PEM)


def _named(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def _host(text: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(text))
    except ValueError:
        if not (text.isascii() and text.replace("-", "").replace(".", "").isalnum()):
            raise BadInput(f"{quoted(text)} is not a host. Give its name, with no port.") from None
        return x509.DNSName(text)


def _new_key(path: Path) -> Key:
    key, form = ec.generate_private_key(ec.SECP256R1()), serialization.PrivateFormat.PKCS8
    _write(path, key.private_bytes(_PEM, form, serialization.NoEncryption()))
    return key


def _read_key(path: Path) -> Key:
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except (OSError, ValueError, TypeError):
        key = None
    if not isinstance(key, Key):
        raise BadInput(f"{path} is not a key from `frtb access init`. Run that, or give --dir.")
    return key


def _write(path: Path, content: bytes, *, replace: bool = False) -> None:
    """For its owner alone. A reader of a file that is replaced never finds half of it."""
    new = Path(f"{path}.{os.getpid()}") if replace else path
    try:
        with os.fdopen(os.open(new, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
        new.replace(path)
    except OSError as error:
        raise BadInput(f"Cannot write {path}: {error.strerror}.") from None
