"""What several benchmarks need: the standard book, the peer's times, and a check."""

import json
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
LARGER = 10  # times the trades, in the larger book
ONE_TRADE_BAR = 2_000  # times faster than ultibi


def make_book(path: Path, trades: int, seed: int) -> Path:
    with path.open("w") as out:
        command = [sys.executable, str(HERE / "make_book.py"), str(trades), str(seed)]
        subprocess.run(command, stdout=out, check=True)
    return path


def standard_book(folder: Path | str, trades: int) -> Path:
    """It is made unless the folder has it."""
    if not (path := Path(folder, f"book-{trades}.csv")).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        make_book(path.with_suffix(".part"), trades, seed=1).rename(path)
    return path


def time_peer(python: str, book: Path) -> dict[str, float]:
    command = [python, "-W", "ignore", str(HERE / "ultibi_peer.py"), str(book)]
    times: dict[str, float] = json.loads(
        subprocess.check_output(command, stderr=subprocess.DEVNULL)
    )
    return times


def agree(what: str, ours: float, expected: float) -> None:
    if abs(ours - expected) > 0.01:
        sys.exit(f"{what} differ: {ours:.2f} and {expected:.2f}")
