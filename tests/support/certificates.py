"""A certificate authority, and the certificates it signs, made anew for each test run."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from secrets import token_hex

import trustme
from cryptography.hazmat.primitives import serialization


@dataclass(frozen=True)
class Certificate:
    """PEM files. The key is unencrypted PKCS#8, the one form that Java reads too."""

    cert: Path
    key: Path
    key_and_cert: Path  # as Kafka's PEM key store wants it


class Authority:
    """Two authorities are strangers: neither trusts what the other signed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / f"authority-{token_hex(4)}"
        self._folder.mkdir(parents=True)
        self._ca = trustme.CA()
        self.cert = self._write("ca.pem", self._ca.cert_pem.bytes())

    def server(self, *hosts: str) -> Certificate:
        """For loopback, unless other hosts are given. It also serves as a client's."""
        return self._keep(self._ca.issue_cert(*(hosts or ("127.0.0.1", "::1", "localhost"))))

    def client(self, name: str, *, expired: bool = False) -> Certificate:
        """The name is its common name."""
        until = datetime(2020, 1, 1, tzinfo=UTC) if expired else None
        return self._keep(self._ca.issue_cert("client.invalid", common_name=name, not_after=until))

    def _keep(self, issued: trustme.LeafCert) -> Certificate:
        cert = b"".join(each.bytes() for each in issued.cert_chain_pems)
        key = serialization.load_pem_private_key(
            issued.private_key_pem.bytes(), None
        ).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        stem = token_hex(4)
        return Certificate(
            self._write(f"{stem}.pem", cert),
            self._write(f"{stem}.key", key),
            self._write(f"{stem}-both.pem", key + cert),
        )

    def _write(self, name: str, content: bytes) -> Path:
        path = self._folder / name
        path.touch(0o600)
        path.write_bytes(content)
        return path
