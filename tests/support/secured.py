"""A real server that knows its callers, and an issuer of tokens for it."""

import json
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from time import time

import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from frtb_api import Client, Credentials, Denied
from tests.support.certificates import Authority
from tests.support.processes import DEADLINE_S, ROOT, Launcher, wait_until
from tests.support.servers import Server

ISSUER, AUDIENCE = "https://login.invalid", "frtb"
FIRM_WIDE = {
    "feed": {"publisher": ["/"]},
    "rita": {"risk_control": ["/"]},
    "sam": {"risk_control": ["/"], "publisher": ["/"]},
}
_PROTOS = (ROOT / "protos/frtb_api/v1").glob("*.proto")
_FILES = [import_module(f"frtb_api.v1.{proto.stem}_pb2").DESCRIPTOR for proto in _PROTOS]
METHODS = {
    f"/{service.full_name}/{method.name}": method
    for file in _FILES
    for service in file.services_by_name.values()
    for method in service.methods
}


def public_pem(key) -> bytes:
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_key().public_bytes(serialization.Encoding.PEM, form)


class AccessFile:
    def __init__(self, folder: Path, callers: dict[str, dict]) -> None:
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.path, self.callers = folder / "access.toml", dict(callers)
        (folder / "issuer.pem").write_bytes(public_pem(self.key))
        self.write()

    def write(self) -> None:
        tokens = {"issuer": ISSUER, "audience": AUDIENCE, "algorithm": "ES256"}
        tables = {"tokens": tokens | {"keys": ["issuer.pem"]}}
        tables |= {f'callers."{name}"': roles for name, roles in self.callers.items()}
        lines = (
            f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in own.items())
            for name, own in tables.items()
        )
        (new := self.path.with_suffix(".new")).write_text("".join(lines))
        new.replace(self.path)

    def token(self, name: object, *, key=None, algorithm="ES256", **other: object) -> str:
        """A claim that is None is left out."""
        claims = {"sub": name, "iss": ISSUER, "aud": AUDIENCE, "exp": time() + 3_600} | other
        given = {claim: value for claim, value in claims.items() if value is not None}
        return jwt.encode(given, None if algorithm == "none" else key or self.key, algorithm)


class Secured:
    def __init__(self, launcher: Launcher, callers: dict, *flags: object, mutual=False) -> None:
        self.authority = Authority(launcher.folder)
        self.file = AccessFile(launcher.folder, FIRM_WIDE | callers)
        self.certificate = own = self.authority.server("127.0.0.1")
        flags += "--access", self.file.path, "--tls-cert", own.cert, "--tls-key", own.key
        flags += ("--tls-client-ca", self.authority.cert) * mutual
        self.server = Server(launcher, *flags)
        self._launcher = launcher
        self.anonymous = self.connect()

    def connect(self, **credentials: object) -> Client:
        given = Credentials(**{"ca": self.authority.cert, **credentials})
        return self._launcher.enter_context(Client(self.server.address, DEADLINE_S, given))

    def __getitem__(self, name: str) -> Client:
        return self.anonymous.acting_as(self.file.token(name))

    def add(self, name: str, **roles: object) -> Client:
        """Waits until the running server has read of it."""

        def known() -> object:
            with suppress(Denied):
                return self[name].whoami()

        self.file.callers[name] = roles
        self.file.write()
        wait_until(known, f"the server to know {name}")
        return self[name]
