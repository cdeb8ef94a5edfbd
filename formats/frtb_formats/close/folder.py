"""Reading a close. Nothing is read from a file that does not match its hash."""

import io
import json
import os
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from frtb_capital import (
    FIRM,
    BadInput,
    Coverage,
    Figures,
    NodeCapital,
    Position,
    RuleSet,
    parse_rules,
)
from frtb_capital.adjustments import Adjustment
from frtb_capital.errors import named
from frtb_capital.portfolio import is_within
from frtb_capital.routing import Routing
from frtb_formats.close import tables
from frtb_formats.close.frozen import FrozenBook
from frtb_formats.close.manifest import FORMAT_VERSION, Manifest, Signature, hash_of
from frtb_formats.content import check_size
from frtb_formats.methods import Regime
from frtb_pricing import Quote

MANIFEST, SIGNATURE, RULES = "manifest.json", "signature.json", "rules.json"


class DamagedClose(BadInput):
    def __init__(self, folder: Path, fault: str) -> None:
        super().__init__(f"The close {folder} is damaged: {fault}. Use another copy of it.")


def is_close(path: str | os.PathLike[str]) -> bool:
    """One that has lost its manifest is still known, so that it is refused as damaged."""
    names = MANIFEST, "contributions.parquet"
    return any(os.path.isfile(Path(path, name)) for name in names)  # noqa: PTH113 - never raises


class CloseFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not is_close(folder):
            raise BadInput(f"{folder} is not a close. Name a folder that holds {MANIFEST}.")
        self.manifest = self._read_manifest()

    def verify(self) -> None:
        for name in self.manifest.files:
            self.content(name)
        self.signature()

    def content(self, name: str) -> bytes:
        content = self._read(name)
        if sha256(content).hexdigest() != self.manifest.files.get(name):
            raise DamagedClose(self.folder, f"{name} does not match its hash")
        return content

    def table(self, name: str) -> pl.DataFrame:
        file = f"{name}.parquet"
        try:
            table = pl.read_parquet(io.BytesIO(self.content(file)))
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise DamagedClose(self.folder, f"{file} cannot be read") from None
        if column := tables.lacking_column(name, table):
            raise DamagedClose(self.folder, f"{file} lacks its column {column}")
        return table

    def other_tables(self) -> dict[str, pl.DataFrame]:
        """Those that are neither the book's nor its capital's. A restatement carries them over."""
        names = [name.removesuffix(".parquet") for name in self.manifest.files if name != RULES]
        return {name: self.table(name) for name in names if name not in tables.NAMES}

    def rules(self) -> RuleSet:
        return parse_rules(self.content(RULES), str(self.folder / RULES))

    def adjustments(self) -> list[Adjustment]:
        return tables.read_adjustments(self.table("adjustments"))

    def signature(self) -> Signature | None:
        if not (self.folder / SIGNATURE).exists():
            return None
        try:
            signature = Signature.model_validate_json(self._read(SIGNATURE))
        except ValidationError:
            raise DamagedClose(self.folder, f"{SIGNATURE} cannot be read") from None
        if signature.hash != self.manifest.hash:
            raise DamagedClose(self.folder, "its signature is for another hash")
        return signature

    def figures(self, breakdown: bool = True) -> Figures:
        """As they were closed. `book().capital()` computes them again."""
        said = self.manifest
        position = Position(said.origin.trades, said.origin.market)
        buckets = self.table("buckets") if breakdown else None
        nodes = tables.read_nodes(self.table("capital"), buckets)
        covered = said.rules, said.currency, said.as_of, position
        return Figures(Coverage(*covered, method=said.method, notes=said.notes), nodes)

    def figures_with(self, portfolio: str, breakdown: bool = True) -> Figures:
        """A portfolio that had been emptied is 0 when asked for by name, as it is on a server."""
        figures = self.figures(breakdown)
        if portfolio in figures.nodes or not any(
            is_within(each, portfolio) for each in self.table("portfolios")["portfolio"]
        ):
            return figures
        return replace(figures, nodes={**figures.nodes, portfolio: NodeCapital.empty(portfolio)})

    def remembered(self) -> list[Quote]:
        """What later days need of it, under a method that averages closes."""
        said = self.manifest
        method = Regime(self.rules(), said.method).calculator(said.currency, said.as_of)
        if not isinstance(method, Routing):
            return []
        facts = method.to_remember(self.figures()[FIRM], said.as_of)
        return [Quote(*fact) for fact in facts]

    def book(self) -> FrozenBook:
        self.verify()
        return FrozenBook(
            rules=self.rules(),
            currency=self.manifest.currency,
            method=self.manifest.method,
            as_of=self.manifest.as_of,
            trades=self.table("trades"),
            legs=self.table("legs"),
            contributions=tables.read_contributions(self.table("contributions")),
            quotes=tables.read_quotes(self.table("market")),
            portfolios=self.table("portfolios")["portfolio"].to_list(),
            adjustments=self.adjustments(),
        )

    def _read(self, name: str) -> bytes:
        try:
            check_size((path := self.folder / Path(name).name).stat().st_size, str(path))
            return path.read_bytes()
        except (FileNotFoundError, ValueError):  # no file's name holds a NUL
            raise DamagedClose(self.folder, f"{named(name)} is missing") from None
        except OSError as error:
            raise BadInput(
                f"{self.folder / named(name)} cannot be read: {error.strerror}."
            ) from None

    def _read_manifest(self) -> Manifest:
        try:
            fields = json.loads(self._read(MANIFEST))
            if fields["hash"] != hash_of(fields):
                raise DamagedClose(self.folder, f"{MANIFEST} does not match its hash")
            if fields["format"] != FORMAT_VERSION:
                raise BadInput(
                    f"The close {self.folder} has format {named(str(fields['format']))}, and this "
                    f"release reads format {FORMAT_VERSION}. Upgrade frtb-live."
                )
            return Manifest.model_validate(fields)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise DamagedClose(self.folder, f"{MANIFEST} cannot be read") from None
