"""TLS and SASL to the brokers: the same for the producer, the admin client and the worker."""

import logging
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from frtb_capital import BadInput

log = logging.getLogger(__name__)

PASSWORD_VARIABLE = "FRTB_KAFKA_PASSWORD"
KEY_PASSWORD_VARIABLE = "FRTB_KAFKA_KEY_PASSWORD"


@dataclass(frozen=True, slots=True)
class KafkaSecurity:
    tls: ssl.SSLContext | None = None
    mechanism: str = ""
    user: str = ""
    password: str = field(default="", repr=False)

    @classmethod
    def of(
        cls,
        tls: bool = False,
        ca: Path | None = None,
        cert: Path | None = None,
        key: Path | None = None,
        sasl: str = "",
        user: str = "",
        password_file: Path | None = None,
    ) -> Self:
        """From the --kafka-* flags of the same names."""
        if key and not cert:
            raise BadInput("--kafka-key needs --kafka-cert.")
        context = _tls_context(ca, cert, key) if tls or ca or cert else None
        if not sasl:
            if user or password_file:
                raise BadInput("A Kafka user or password needs --kafka-sasl.")
            return cls(context)
        if not user:
            raise BadInput("--kafka-sasl needs --kafka-user.")
        if sasl.upper() == "PLAIN" and not context:
            log.warning("SASL PLAIN sends the Kafka password in the clear. Add --kafka-tls")
        return cls(context, sasl.upper(), user, _password(password_file))

    @property
    def options(self) -> dict[str, Any]:
        """As each of aiokafka's clients takes them."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        if not self.mechanism:
            return {"security_protocol": transport, "ssl_context": self.tls}
        return {
            "security_protocol": f"SASL_{transport}",
            "ssl_context": self.tls,
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.user,
            "sasl_plain_password": self.password,
        }


OPEN = KafkaSecurity()


def _tls_context(ca: Path | None, cert: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)  # which checks the broker's name too
    except OSError as error:
        raise BadInput(f"--kafka-ca {ca}: {_why(error)}. Give certificates as PEM.") from None
    if cert:
        try:  # without a password, OpenSSL would ask at the terminal
            context.load_cert_chain(cert, key, os.environ.get(KEY_PASSWORD_VARIABLE, ""))
        except OSError as error:
            raise BadInput(
                f"--kafka-cert {cert}, or its key: {_why(error)}. Give both as PEM, and an "
                f"encrypted key's password in {KEY_PASSWORD_VARIABLE}."
            ) from None
    return context


def _why(error: OSError) -> str:
    return "it cannot be used" if isinstance(error, ssl.SSLError) else str(error.strerror)


def _password(file: Path | None) -> str:
    try:
        raw = file.read_bytes() if file else os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
        password = raw.decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:  # its name is not repeated: it could be the password, by mistake
        raise BadInput(f"--kafka-password-file cannot be read: {error.strerror}.") from None
    except UnicodeError:
        raise BadInput("The Kafka password is not UTF-8. Save it so.") from None
    if not password:
        raise BadInput(
            f"--kafka-sasl needs a password, in --kafka-password-file or {PASSWORD_VARIABLE}."
        )
    return password
