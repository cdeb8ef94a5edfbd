"""Reading certificates and keys. gRPC would take a faulty one, and only fail to connect."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from frtb_capital import BadInput

File = str | os.PathLike[str]


def read_file(path: File, what: str) -> bytes:
    if "-----BEGIN" in str(path):  # which must not reach a log
        raise BadInput(f"Give {what} as the name of its file, and not as its text.")
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise BadInput(f"Cannot read {what} {path}: {error.strerror}.") from None


def read_certificates(path: File) -> bytes:
    content = read_file(path, "the certificate")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise BadInput(
            f"{path} holds no certificate. Give a PEM file, with BEGIN CERTIFICATE in it."
        ) from None
    return content


def read_pair(key: File, cert: File) -> tuple[bytes, bytes]:
    def no_password() -> NoReturn:
        raise BadInput(f"The key {key} has a password. Remove it with `openssl pkey`.")

    pair = read_file(key, "the key"), read_certificates(cert)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(cert, key, no_password)
    except ssl.SSLError:
        raise BadInput(
            f"{key} is not the private key of {cert}. Give the PEM key that was made with it."
        ) from None
    return pair
