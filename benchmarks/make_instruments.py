"""Write a mixed book of instruments: python -m benchmarks.make_instruments TRADES FOLDER [SEED]

The folder gets trades.csv, reference.csv and market.csv, as of 2026-12-21. There is an issuer
for every fifty trades. The same arguments give the same files.
"""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

from frtb_pricing import REFERENCE_COLUMNS, TERMS
from tests.support.instruments import Row, Universe, market_rows, random_terms, reference_rows

# Each desk's kinds, with their shares of the book in per cent.
MIX = {
    "Rates": {
        "swap": 12, "overnight_swap": 10, "cross_currency_swap": 2, "inflation_swap": 2,
        "swaption": 4, "cap": 1, "floor": 1, "bond_option": 1,
    },
    "Credit": {
        "fixed_bond": 14, "floating_bond": 3, "covered_bond": 2, "cds": 6, "index_cds": 1,
        "tranche": 1,
    },
    "Equity": {"share": 10, "equity_future": 3, "equity_option": 9},
    "FX": {"cash": 1, "fx_forward": 6, "fx_swap": 3, "fx_option": 3},
    "Commodities": {"commodity": 1, "commodity_future": 2, "commodity_option": 2},
}  # fmt: skip
ENTITIES = ("London", "New York", "Tokyo")


class Book(NamedTuple):
    trades: list[Row]
    reference: list[Row]
    market: list[Row]


def make_instruments(count: int, seed: int = 1) -> Book:
    rng, universe = Random(seed), Universe(max(24, count // 50))
    shares = {(desk, kind): share for desk, kinds in MIX.items() for kind, share in kinds.items()}
    drawn = rng.choices(list(shares), list(shares.values()), k=count)
    trades = [
        {"portfolio": f"{rng.choice(ENTITIES)}/{desk}/B{rng.randint(1, 8)}", "trade_id": f"I{i}"}
        | random_terms(rng, kind, universe)
        for i, (desk, kind) in enumerate(drawn)
    ]
    return Book(trades, reference_rows(universe), market_rows(universe))


def terms_of(trade: Row) -> Row:
    return {column: cell for column, cell in trade.items() if column in TERMS}


def write_instruments(folder: Path, count: int, seed: int = 1) -> list[Path]:
    """The paths of the trades, the reference data and the market data."""
    book = make_instruments(count, seed)
    folder.mkdir(parents=True, exist_ok=True)
    return [
        _write(folder / "trades.csv", ["portfolio", "trade_id", *TERMS], book.trades),
        _write(folder / "reference.csv", REFERENCE_COLUMNS, book.reference),
        _write(folder / "market.csv", ["type", "name", "tenor", "value"], book.market),
    ]


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return path


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    write_instruments(Path(sys.argv[2]), int(sys.argv[1]), *map(int, sys.argv[3:]))
