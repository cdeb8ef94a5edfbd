"""What the settings say about TLS and callers, for every port of this process."""

import ssl
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import grpc

from frtb_api.credentials import is_loopback
from frtb_api.pem import read_certificates, read_pair
from frtb_capital import BadInput
from frtb_service.settings import Settings

if TYPE_CHECKING:
    from frtb_service.access.callers import Callers


class Door:
    """It reads every file at once, so that a faulty one is found before anything has started."""

    def __init__(self, settings: Settings) -> None:
        self.inner_address = ""  # for clients in this process, once gRPC listens
        self.callers: Callers | None = None
        self._settings = settings
        self._credentials = _server_credentials(settings)
        if settings.access:
            from frtb_service.access import callers  # its libraries are slow to import

            self.callers = callers.Callers(settings.access)
            if not (self.callers.roster.issuer or settings.tls_client_ca):
                raise BadInput(
                    f"No caller could prove its name. Add [tokens] to {settings.access}, or give "
                    "--tls-client-ca."
                )

    @property
    def guarded(self) -> bool:
        return self.callers is not None

    def require_safe(self, flag: str, address: str, *, anonymous: bool = False) -> None:
        """`anonymous` is for a port that never asks who calls."""
        if is_loopback(address):
            return
        if self.guarded and not anonymous:
            if self._credentials is None:
                raise BadInput(
                    f"{flag} {address} is beyond loopback, where tokens must not travel in clear. "
                    "Give --tls-cert and --tls-key."
                )
        elif not self._settings.allow_anonymous:
            secure = "Choose 127.0.0.1" if anonymous else "Give --access (see docs/access.md)"
            raise BadInput(
                f"{flag} {address} is beyond loopback, and anyone who reached it could use it. "
                f"{secure}, or on a network that you trust add --allow-anonymous."
            )

    def open(self, server: grpc.aio.Server, address: str, stack: ExitStack) -> str:
        """Returns the address, with the port that was chosen if it was 0."""
        host = address.rpartition(":")[0]
        if self._credentials is None:
            port = server.add_insecure_port(address)
            own = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
            self.inner_address = f"{own}:{port}"
        else:
            port = server.add_secure_port(address, self._credentials)
            private = stack.enter_context(TemporaryDirectory(prefix="frtb-"))  # mode 700
            self.inner_address = f"unix:{Path(private, 'grpc')}"
            server.add_insecure_port(self.inner_address)
        return f"{host}:{port}"

    def ssl_context(self) -> ssl.SSLContext | None:
        """For an HTTP port. A client certificate is verified if one is shown."""
        settings = self._settings
        if settings.tls_cert is None:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key)
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
            context.verify_mode = ssl.CERT_OPTIONAL
        return context

    def token_for(self, certificate: bytes | None) -> str:
        """To call `inner_address` as the owner of a certificate that `ssl_context` verified."""
        return self.callers.vouch_for(certificate) if self.callers and certificate else ""


def _server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    cert, key, client_ca = settings.tls_cert, settings.tls_key, settings.tls_client_ca
    if not (cert and key):
        if cert or key or client_ca:
            raise BadInput("TLS needs both --tls-cert and --tls-key.")
        return None
    if client_ca and not settings.access:
        raise BadInput("--tls-client-ca needs --access, which gives each certificate its roles.")
    roots = read_certificates(client_ca) if client_ca else None
    # gRPC's Python API either demands a client certificate or never asks for one.
    return grpc.ssl_server_credentials([read_pair(key, cert)], roots, bool(roots))
