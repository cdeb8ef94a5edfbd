"""The `frtb` command. A subcommand is imported only when it is needed."""

import atexit
import gc
import os
import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, cast

import click
from click.shell_completion import CompletionItem

from frtb_service.cli.index import MODULES, SECTIONS, SUMMARIES
from frtb_service.cli.logs import report_failure, start_logging
from frtb_service.cli.terminal import use_utf8_for_ascii

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class _OnDemand(Mapping[str, click.Command]):
    def __getitem__(self, name: str) -> click.Command:
        module = import_module(f"{__name__}.{MODULES[name]}")
        command: click.Command = getattr(module, name.replace("-", "_"))
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(MODULES)

    def __len__(self) -> int:
        return len(MODULES)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, MODULES))
        for title, rows in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), summary) for name, _, summary in rows])

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        names = [name for name in MODULES if name.startswith(incomplete)]
        flags = click.Command.shell_complete(self, ctx, incomplete)
        return [CompletionItem(name, help=SUMMARIES[name]) for name in names] + flags

    def main(self, *args: Any, **options: Any) -> Any:
        # Modules and books are many objects with no cycles, which the default walks too often.
        gc.set_threshold(200_000, 20, 100)
        atexit.register(gc.freeze)  # or Python would collect once more as it ends
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        from frtb_capital import FrtbError

        try:
            return super().invoke(ctx)
        except FrtbError as error:
            report_failure(str(error))
            sys.exit(EXIT_BAD_INPUT)
        except KeyboardInterrupt:
            sys.exit(EXIT_INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=ChainMap({}, cast(Any, _OnDemand())),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="frtb-live")
def main() -> None:
    """Basel FRTB market-risk capital, kept current as trades and prices arrive.

    Each flag is also a variable: --as-of is FRTB_AS_OF. Exit 0 is success, 1 is "no" (a check did
    not approve, or a break was found), and 2 is bad input or no server.

    Example: frtb demo --web
    """
    use_utf8_for_ascii()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # we report its errors in our own words
    start_logging()
