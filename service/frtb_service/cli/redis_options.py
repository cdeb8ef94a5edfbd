"""The flags for reaching Redis, beside its URL."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

from frtb_capital import BadInput
from frtb_service.cli import options

log = logging.getLogger(__name__)

PASSWORD_VARIABLE = "FRTB_REDIS_PASSWORD"  # it has no flag, which a process list would show

flags = options.together(
    options.flag(
        "--redis-password-file", type=Path, metavar="FILE", help=f"Or set {PASSWORD_VARIABLE}."
    ),
    options.flag("--redis-ca", type=Path, metavar="FILE", help="Trust it, for a rediss:// URL."),
    options.flag("--redis-cert", type=Path, metavar="FILE", help="The client's certificate."),
    options.flag("--redis-key", type=Path, metavar="FILE", help="That certificate's key."),
    options.flag("--redis-timeout", default=15.0, metavar="SECONDS", help="For one answer."),
)


def take_url(given: dict[str, Any]) -> str | None:
    """Takes those flags out, and gives one URL that holds them. No child inherits the password."""
    url, file = given.pop("redis"), given.pop("redis_password_file")
    tls = [given.pop(f"redis_{name}") for name in ("ca", "cert", "key")]
    password = os.environ.pop(PASSWORD_VARIABLE, None)
    os.environ.pop("FRTB_REDIS", None)
    if url is None:
        if file or any(tls):
            raise BadInput("A password or a certificate for Redis needs --redis.")
        return None
    from frtb_state.url import options_of, with_access  # an embedded Valkey starts before this

    if "password" in options_of(url) and any(url in argument for argument in sys.argv):
        log.warning("the process list shows the password in --redis. Use --redis-password-file")
    return with_access(url, _read(file) if file else password, *tls)


def _read(file: Path) -> str:
    try:
        password = file.read_text("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError):
        password = ""
    if not password:  # its name is left out, in case that is the password itself
        raise BadInput("--redis-password-file must name a UTF-8 file that holds the password.")
    return password
