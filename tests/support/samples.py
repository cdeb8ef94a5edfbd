"""The examples, as books that between them hold each kind of file, under each method."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from frtb_capital import RuleSet, built_in_rules
from frtb_formats.book import Book, read_book
from tests.support.processes import ROOT

EXAMPLES = ROOT / "examples"
_MARKET = "reference", "market"
_MODEL = [f"ima/{name}" for name in ("daily", "model", "pnl", "scenarios", "sensitivities")]


class Sample(NamedTuple):
    names: tuple[str, ...]
    method: str = "sa"
    rules_name: str = "bcbs"
    currency: str = "USD"

    @property
    def paths(self) -> list[Path]:
        return [EXAMPLES / f"{name}.csv" for name in self.names]

    @property
    def rules(self) -> RuleSet:
        return built_in_rules(self.rules_name)

    @cache  # noqa: B019 - there are only those below
    def book(self) -> Book:
        return read_book(self.paths, self.rules, self.currency, method=self.method)


SAMPLES = {
    "sensitivities": Sample(("book",)),
    "instruments": Sample(("trades", "forwards", *_MARKET)),
    "transfers": Sample(("transfers/trades", *_MARKET), rules_name="eu"),
    "sensitivities of 2014": Sample(("book-2014",), rules_name="bcbs-2014"),
    "instruments of 2014": Sample(("trades", *_MARKET), rules_name="bcbs-2014"),
    "simplified": Sample(("trades", *_MARKET), "simplified"),
    "fuller": Sample(("fuller/trades", "fuller/market"), "fuller", currency="EUR"),
    "internal model": Sample(("trades", *_MARKET, *_MODEL), "ima"),
}
