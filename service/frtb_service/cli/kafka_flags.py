"""How a server or a worker meets the brokers."""

from pathlib import Path

import click

from frtb_service.cli.options import flag, together

_MECHANISMS = click.Choice(["plain", "scram-sha-256", "scram-sha-512"], case_sensitive=False)

kafka_flags = together(
    flag("--kafka-tls", is_flag=True, help="Use TLS, and trust this machine's authorities."),
    flag("--kafka-ca", type=Path, metavar="FILE", help="Use TLS, and trust these instead."),
    flag("--kafka-cert", type=Path, metavar="FILE", help="Our certificate, for mutual TLS."),
    flag("--kafka-key", type=Path, metavar="FILE", help="Its key, unless that file holds it."),
    flag("--kafka-sasl", type=_MECHANISMS, help="Log in to the brokers."),
    flag("--kafka-user", metavar="NAME", help="For --kafka-sasl."),
    flag("--kafka-password-file", type=Path, metavar="FILE", help="Or set FRTB_KAFKA_PASSWORD."),
    flag(
        "--session-timeout",
        default=6.0,
        metavar="SECONDS",
        help="How long a silent worker keeps its partitions.",
    ),
)
