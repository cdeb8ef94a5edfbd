"""A portfolio is a path such as London/Swaps/B1. Each prefix is a node, and / is the firm."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

from frtb_capital.errors import BadField, UnknownPortfolio, quoted

FIRM = "/"
DEPTH_MAX = 16
NAME_LENGTH_MAX = 500


def check_name(text: str, field: str) -> str:
    if len(text) > NAME_LENGTH_MAX:
        raise BadField(field, text, f"is longer than {NAME_LENGTH_MAX} characters", "Shorten it")
    if "\x1e" in text or "\x1f" in text:  # stored state uses them as separators
        raise BadField(field, text, "holds the control character 1E or 1F", "Remove it")
    return text


@lru_cache(maxsize=16_384)
def parse_portfolio(text: str) -> str:
    """The path without stray spaces and slashes."""
    if not check_name(text, "portfolio").strip():
        raise BadField("portfolio", text, "is blank", "Give a path, such as London/Swaps/B1")
    levels = [level for level in map(str.strip, text.split("/")) if level]
    if len(levels) > DEPTH_MAX:
        raise BadField("portfolio", text, f"has more than {DEPTH_MAX} levels", "Flatten it")
    return "/".join(levels) or FIRM


def levels_of(portfolio: str) -> list[str]:
    return [] if portfolio == FIRM else portfolio.split("/")


def lineage(portfolio: str) -> list[str]:
    """Every node that holds the portfolio, from the firm down to itself."""
    return list(_lineage(portfolio))


@lru_cache(maxsize=16_384)
def _lineage(portfolio: str) -> tuple[str, ...]:
    levels = levels_of(portfolio)
    return FIRM, *("/".join(levels[: depth + 1]) for depth in range(len(levels)))


def is_within(node: str, root: str, depth: int | None = None) -> bool:
    """Whether the node is the root, or at most `depth` levels under it."""
    if root not in (FIRM, node) and not node.startswith(root + "/"):
        return False
    return depth is None or len(levels_of(node)) - len(levels_of(root)) <= depth


def nearest_name(portfolio: str, known: Iterable[str], likeness: float = 0.0) -> str:
    """A sentence to follow another, or nothing."""
    names = {name.casefold(): name for name in known if name != FIRM}
    nearest = get_close_matches(portfolio.casefold(), names, n=1, cutoff=likeness)
    return "".join(f" Did you mean {quoted(names[name])}?" for name in nearest)


def unknown_portfolio(portfolio: str, known: Iterable[str]) -> UnknownPortfolio:
    hint = nearest_name(portfolio, known, likeness=0.6)
    return UnknownPortfolio(f"No trade has been in the portfolio {quoted(portfolio)}.{hint}")
