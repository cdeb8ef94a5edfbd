"""The table that a benchmark ends with."""

import os
import platform
from collections.abc import Sequence
from statistics import median

from frtb_service.cli.terminal import align


def row(name: str, ours: Sequence[float], against: Sequence[float], bar: int = 0) -> list[str]:
    """Times are in seconds. The bar is the least ratio that we accept."""
    ratio = median(against) / median(ours)
    return [name, _spread(ours), _spread(against), f"{ratio:,.1f}x", f"{bar:,}x" if bar else ""]


def at_most(name: str, ours: Sequence[float], against: Sequence[float], bar: float) -> list[str]:
    """Here the ratio is ours over theirs."""
    ratio = median(ours) / median(against)
    return [name, _spread(ours), _spread(against), f"{ratio:,.2f}", f"at most {bar:g}"]


def print_results(rows: Sequence[Sequence[str]], size: str) -> None:
    header = ["median (range)", "time", "against", "ratio", "bar"]
    print_table([header, *rows], size)


def print_table(rows: Sequence[Sequence[str]], size: str = "") -> None:
    print("\n".join(align(rows, [False] + [True] * (len(rows[0]) - 1))))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(f"{size}; {machine}" if size else "")


def _spread(seconds: Sequence[float]) -> str:
    scale, unit = (1e3, "ms") if median(seconds) < 0.5 else (1, "s")
    low, middle, high = (f"{pick(seconds) * scale:.2f}" for pick in (min, median, max))
    return f"{middle} {unit} ({low}-{high})"
