"""The manual's files, for a user who has no checkout."""

import shutil
from pathlib import Path

import click

from frtb_capital import BadInput
from frtb_service.cli.completion import as_shown

EXAMPLES = Path(__file__).parent.parent / "examples"


@click.command()
@click.argument(
    "folder", metavar="[DIR]", default="examples", type=Path, shell_complete=as_shown("DIR")
)
def examples(folder: Path) -> None:
    """Copy the files that the manual uses into DIR, by default ./examples.

    A file that is there already is left as it is.

    Example: frtb examples
    """
    names = [file.relative_to(EXAMPLES) for file in EXAMPLES.rglob("*") if file.is_file()]
    try:
        new = [name for name in names if not (folder / name).exists()]
        for name in new:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(EXAMPLES / name, folder / name)
    except OSError as error:
        raise BadInput(f"Cannot write in {folder}: {error.strerror}. Name another.") from None
    kept = f", and {len(names) - len(new)} kept as found" if len(new) < len(names) else ""
    click.echo(f"{folder} has the {len(names)} example files: {len(new)} copied{kept}.")
