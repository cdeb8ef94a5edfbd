"""Checking signed tokens. No message holds a part of one."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from pydantic import BaseModel, ConfigDict, Field

from frtb_api import Unauthenticated
from frtb_api.pem import read_file
from frtb_capital import BadInput

_CLOCK_SKEW_S = 30  # for a token that was made a moment ago, on a clock that is ahead
_REMEMBERED = 4_096
_Text = Annotated[str, Field(min_length=1)]


class IssuerEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    issuer: _Text
    audience: _Text
    # No HMAC: a server that could check such a token could also make one.
    algorithm: Literal["RS256", "RS384", "RS512", "PS256", "ES256", "ES384", "EdDSA"]
    keys: Annotated[list[_Text], Field(min_length=1)]
    name_claim: _Text = "sub"


class Issuer:
    def __init__(self, entry: IssuerEntry, key_files: Sequence[Path]) -> None:
        self.entry = entry
        self._keys = [key for path in key_files for key in _public_keys(path, entry.algorithm)]
        self.verify = lru_cache(_REMEMBERED)(self._verify)

    def _verify(self, token: str) -> tuple[str, datetime]:
        """The name and the expiry. The answer is remembered, so test the expiry at each use."""
        claims = self._claims(token)
        if not isinstance(name := claims[self.entry.name_claim], str):
            raise Unauthenticated(f"The token's {self.entry.name_claim} claim is not a name.")
        try:
            return name, datetime.fromtimestamp(claims["exp"], UTC)
        except (TypeError, ValueError, OverflowError, OSError):
            raise Unauthenticated("The token's exp claim is not a time.") from None

    def _claims(self, token: str) -> dict[str, Any]:
        entry, fault = self.entry, "is not signed by a key that this server trusts"
        for key in self._keys:
            try:
                return jwt.decode(
                    token,
                    key,
                    [entry.algorithm],
                    {"require": ["exp", "iss", "aud", entry.name_claim], "verify_exp": False},
                    audience=entry.audience,
                    issuer=[entry.issuer],
                    leeway=_CLOCK_SKEW_S,
                )
            except jwt.InvalidSignatureError:
                continue
            except jwt.PyJWTError as error:
                fault = self._in_words(error)
                break
        raise Unauthenticated(f"The token {fault}. Get another from its issuer.")

    def _in_words(self, error: jwt.PyJWTError) -> str:
        match error:
            case jwt.InvalidAlgorithmError():
                return f"is not signed with {self.entry.algorithm}"
            case jwt.InvalidAudienceError():
                return "is meant for another audience"
            case jwt.InvalidIssuerError():
                return "is from another issuer"
            case jwt.ImmatureSignatureError():
                return "is not valid yet"
            case jwt.MissingRequiredClaimError():
                return f"has no {error.claim} claim"
        return "is not a well-formed JWT"


def _public_keys(path: Path, algorithm: str) -> list[Any]:
    """From a PEM file, or from the JWK set that an identity provider publishes."""
    content = read_file(path, "the token key").removeprefix(b"\xef\xbb\xbf")
    try:
        is_set = content.lstrip().startswith(b"{")
        given = [each.key for each in jwt.PyJWKSet.from_json(content.decode())] if is_set else []
    except (ValueError, TypeError, AttributeError, jwt.PyJWTError):
        given = []
    if keys := list(_fitting(given if is_set else [content], algorithm)):
        return keys
    raise BadInput(
        f"{path} holds no public key for {algorithm}. Give the issuer's, as PEM or as a JWK set. "
        "An RSA key needs 2,048 bits."
    )


def _fitting(keys: Sequence[Any], algorithm: str) -> Iterator[Any]:
    checker = jwt.get_algorithm_by_name(algorithm)
    for given in keys:
        try:
            key = checker.prepare_key(given)
        except (ValueError, TypeError, UnsupportedAlgorithm, jwt.PyJWTError):
            continue
        if hasattr(key, "verify") and not checker.check_key_length(key):
            yield key
