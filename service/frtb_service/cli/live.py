"""Commands that read a running server."""

from contextlib import suppress

import click

from frtb_service.cli import options
from frtb_service.cli.connection import connect, or_own
from frtb_service.cli.terminal import warn


@click.command()
@options.portfolio
@options.depth
@options.breakdown
@options.output
@options.server
@options.timeout
def capital(
    portfolio: str, depth: int | None, breakdown: bool, form: str, server: str, timeout: float
) -> None:
    """Show the live capital of a portfolio and all under it.

    Example: frtb capital London/Rates --breakdown
    """
    from frtb_service.cli.show import show_figures

    depth = 0 if breakdown and depth is None else depth
    with connect(server, timeout) as client:
        figures = client.capital(
            or_own(client, portfolio), depth=depth, breakdown=breakdown or form == "json"
        )
    show_figures(figures, form, breakdown)


@click.command()
@options.portfolio
@options.depth
@options.output
@options.server
def watch(portfolio: str, depth: int | None, form: str, server: str) -> None:
    """Follow a portfolio's capital until Ctrl-C.

    If the server goes away, the figures are marked stale until it is back.

    Example: frtb watch London/Rates
    """
    from frtb_service.cli.screen import screen

    with connect(server) as client, screen(form) as show, suppress(KeyboardInterrupt):
        portfolio = or_own(client, portfolio)
        pushes = client.watch(portfolio, depth=depth, breakdown=form == "json", reconnect=True)
        first = next(pushes)
        if not first[portfolio].trades:
            warn([f"{portfolio} holds no trades yet"])
        show(first, "")
        for figures in pushes:
            show(figures, "")
