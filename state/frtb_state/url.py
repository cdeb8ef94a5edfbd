"""A Redis URL that holds all that a connection needs. It may hold a password: never show it."""

import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from redis.asyncio.connection import parse_url

from frtb_capital import BadInput


def options_of(url: str) -> dict[str, Any]:
    try:
        parts, options = urlsplit(url), dict(parse_url(url))
        if parts.scheme != "unix" and "@" in parts.path + parts.fragment:
            raise ValueError  # a piece of the password would pass for the host or the port
    except ValueError:
        raise BadInput(
            "--redis is not a Redis URL. Write it as redis://HOST:6379/0, or with TLS as "
            "rediss://USER@HOST:6379/0."
        ) from None
    return options


def with_access(
    url: str, password: str | None, ca: Path | None, cert: Path | None, key: Path | None
) -> str:
    if password and "password" in options_of(url):
        raise BadInput("The password for Redis is given twice. Take it out of --redis.")
    if (ca or cert or key) and not url.lower().startswith("rediss://"):
        raise BadInput("--redis-ca, --redis-cert and --redis-key need a rediss:// URL.")
    _require_usable(ca, cert, key)
    files = {"ssl_ca_certs": ca, "ssl_certfile": cert, "ssl_keyfile": key}
    added = {name: str(file.absolute()) for name, file in files.items() if file}
    added |= {"password": password} if password else {}
    return url + ("&" if "?" in url else "?") + urlencode(added) if added else url


def _require_usable(ca: Path | None, cert: Path | None, key: Path | None) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if key and not cert:
        raise BadInput("--redis-key needs --redis-cert.")
    try:
        if ca:
            context.load_verify_locations(ca)
    except OSError:
        raise BadInput(f"--redis-ca {ca} is not a PEM certificate that can be read.") from None
    try:
        if cert:
            context.load_cert_chain(cert, key, password="")  # else OpenSSL would ask for one
    except OSError:
        raise BadInput(
            f"--redis-cert {cert} and --redis-key are not a certificate and its key. Give both as "
            "PEM files that can be read, the key without a passphrase."
        ) from None
