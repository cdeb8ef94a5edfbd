"""How a client command reaches the server."""

from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from frtb_capital import FIRM
from frtb_service.cli.options import CREDENTIALS

if TYPE_CHECKING:
    from frtb_api import Client


def connect(server: str, timeout: float | None = None) -> "Client":
    """With the credentials that `options.server` has read."""
    from frtb_api import Client, Credentials

    given = click.get_current_context().meta.get(CREDENTIALS, {})
    return Client(server, timeout, Credentials(**given))


def portfolios_of(client: "Client") -> list[str]:
    """The highest nodes that the caller may see."""
    credentials = client.credentials
    return client.whoami().portfolios if credentials.token or credentials.cert else [FIRM]


def or_own(client: "Client", portfolio: str, parameter: str = "portfolio") -> str:
    """Where none was named, a caller with one portfolio means that one."""
    if click.get_current_context().get_parameter_source(parameter) is not ParameterSource.DEFAULT:
        return portfolio
    return own[0] if len(own := portfolios_of(client)) == 1 else portfolio
