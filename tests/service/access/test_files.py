"""Tokens, the access file, the TLS files and the beyond-loopback rule. No socket is opened."""

import json
from time import time

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from frtb_api import BadInput, Credentials, Denied, Unauthenticated
from frtb_api.credentials import is_loopback
from frtb_capital import built_in_rules
from frtb_service.access.callers import Callers, Proof
from frtb_service.access.door import Door
from frtb_service.settings import Settings
from tests.support.certificates import Authority
from tests.support.secured import AccessFile, public_pem

STRANGER = ec.generate_private_key(ec.SECP256R1())
EVERYWHERE = "0.0.0.0:50051"


@pytest.fixture
def file(tmp_path):
    return AccessFile(tmp_path, {"alice": {"trader": ["/London/ FX/"]}, "idle": {}})


def identify(file, token):
    return Callers(file.path).identify(Proof(token))


def door(**flags):
    return Door(Settings(rules=built_in_rules(), **flags))


def test_a_token_gives_its_name_the_roles_of_the_file_and_no_others(file):
    caller = identify(file, file.token("alice", roles=["risk_control"]))

    assert (caller.name, caller.grants) == ("alice", (("trader", "London/FX"),))
    seen = [caller.sees(path) for path in ("London/FX/B1", "London/FX2", "London", "/")]
    assert seen == [True, False, False, False]
    for name in ("idle", "Alice", "nobody"):
        with pytest.raises(Denied, match="has no role"):
            identify(file, file.token(name))


@pytest.mark.parametrize(
    ("how", "fault"),
    [
        ({"key": STRANGER}, "not signed by a key that this server trusts"),
        ({"algorithm": "none"}, "not signed with ES256"),
        ({"algorithm": "HS256", "key": "k" * 32}, "not signed with ES256"),
        ({"exp": 1_000_000_000}, "expired at 2001-09-09"),
        ({"exp": None}, "no exp claim"),
        ({"exp": "soon"}, "exp claim is not a time"),
        ({"exp": float("inf")}, "exp claim is not a time"),
        ({"nbf": time() + 86_400}, "not valid yet"),
        ({"aud": "payroll"}, "another audience"),
        ({"aud": None}, "no aud claim"),
        ({"iss": "https://login"}, "another issuer"),
        ({"iss": None}, "no iss claim"),
        ({"sub": None}, "no sub claim"),
        ({"sub": ["alice"]}, "not a well-formed"),
    ],
)
def test_a_faulty_token_is_refused_in_words_that_do_not_hold_it(file, how, fault):
    token = file.token("alice", **how)
    with pytest.raises(Unauthenticated, match=fault) as refusal:
        identify(file, token)
    assert token.split(".")[1] not in str(refusal.value)


@pytest.mark.parametrize("text", ["x", "..", "a.b.c", "e30.e30.", "é" * 9, "W10.W10.W10"])
def test_text_that_is_no_token_is_refused(file, text):
    with pytest.raises(Unauthenticated):
        identify(file, text)


def test_an_identity_provider_s_key_set_and_name_claim(file):
    old, new, weak = (rsa.generate_private_key(65537, bits) for bits in (2048, 2048, 1024))
    keys = [jwt.algorithms.RSAAlgorithm.to_jwk(key.public_key(), True) for key in (old, new)]
    keys.append(jwt.algorithms.ECAlgorithm.to_jwk(STRANGER.public_key(), True))
    (key_file := file.path.with_name("issuer.pem")).write_text(json.dumps({"keys": keys}))
    text = file.path.read_text().replace('"ES256"', '"RS256"\nname_claim = "email"')
    file.path.write_text("\ufeff" + text.replace("\n", "\r\n"))

    for key in (old, new):
        token = file.token("u-123", email="alice", key=key, algorithm="RS256")
        assert identify(file, token).name == "alice"
    key_file.write_bytes(public_pem(weak))
    with pytest.raises(BadInput, match="2,048 bits"):
        Callers(file.path)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("trader", "tradr", r"callers\.alice\.tradr"),
        ('["/London/ FX/"]', '"London"', "valid list"),
        ('"/London/ FX/"', '""', "portfolio '' is blank"),
        ('"alice"', '" alice"', "stray spaces"),
        ('"idle"', '"alice"', "not TOML"),
        ("ES256", "HS256", r"tokens\.algorithm"),
        ("ES256", "ES384", "no public key for ES384"),
        ("ES256", "RS256", "no public key for RS256"),
        ("issuer.pem", "access.toml", "no public key"),
        ("issuer.pem", "gone.pem", "Cannot read the token key"),
        ('audience = "frtb"', "", r"tokens\.audience"),
    ],
)
def test_a_faulty_access_file_is_named_with_its_fault(file, old, new, fault):
    file.path.write_text(file.path.read_text().replace(old, new))
    with pytest.raises(BadInput, match=rf"access\.toml: .*{fault}"):
        Callers(file.path)


def test_a_certificate_that_expires_while_it_is_connected_is_refused(file, tmp_path):
    old = Authority(tmp_path).client("alice", expired=True).cert.read_bytes()
    with pytest.raises(Unauthenticated, match="certificate expired at 2020"):
        Callers(file.path).identify(Proof(certificate=old))


def test_faulty_tls_settings_are_refused_at_the_start(file, tmp_path):
    authority = Authority(tmp_path)
    own, other = authority.server(), authority.server()
    locked = tmp_path / "locked.key"
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    locked.write_bytes(
        STRANGER.private_bytes(pem, form, serialization.BestAvailableEncryption(b"p"))
    )
    (bare := tmp_path / "bare.toml").write_text("[callers.alice]\nviewer = ['/']")
    tls = {"tls_cert": own.cert, "tls_key": own.key}

    for flags, fault in [
        ({"tls_cert": own.cert}, "both"),
        (tls | {"tls_key": other.key}, "not the private key of"),
        (tls | {"tls_key": locked}, "has a password"),
        (tls | {"tls_cert": own.key}, "holds no certificate"),
        (tls | {"tls_key": own.key.read_text()}, r"^Give the key as the name of its file[^-]*$"),
        (tls | {"tls_client_ca": authority.cert}, "needs --access"),
        (tls | {"access": bare}, "No caller could prove"),
    ]:
        with pytest.raises(BadInput, match=fault):
            door(**flags)


def test_beyond_loopback_needs_known_callers_over_tls_or_the_flag(file, tmp_path):
    own = Authority(tmp_path).server()
    tls, access = {"tls_cert": own.cert, "tls_key": own.key}, {"access": file.path}
    anyone = {"allow_anonymous": True}

    for flags in (anyone, tls | anyone, tls | access):
        door(**flags).require_safe("--listen", EVERYWHERE)
    for flags, fix in [({}, "anonymous"), (tls, "anonymous"), (access | anyone, "Give --tls-cert")]:
        door(**flags).require_safe("--listen", "127.0.0.1:50051")
        with pytest.raises(BadInput, match=fix):
            door(**flags).require_safe("--listen", EVERYWHERE)
    with pytest.raises(BadInput, match="--allow-anonymous"):
        door(**tls, **access).require_safe("--metrics", EVERYWHERE, anonymous=True)


def test_a_token_goes_in_clear_only_to_loopback_and_is_never_shown():
    near = "127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "localhost:1", "unix:/run/frtb"
    far = "0.0.0.0:1", "[::]:1", "127.0.0.1.invalid:1", "ipv4:127.0.0.1:1,192.0.2.1:1", ":1"
    assert all(map(is_loopback, near)) and not any(map(is_loopback, far))

    credentials, header = Credentials(token="a.b.c\r\n"), (("authorization", "Bearer a.b.c"),)
    assert credentials.metadata(near[0]) == header
    assert Credentials(token="a.b.c", tls=True).metadata(far[2]) == header
    with pytest.raises(BadInput, match="without TLS"):
        credentials.metadata(far[2])
    assert "a.b.c" not in repr(credentials) + repr(Proof("a.b.c"))
