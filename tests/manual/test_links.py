"""The manual's links lead somewhere."""

import re
from pathlib import Path

import pytest

from tests.support.manual import FENCED, PAGES
from tests.support.processes import ROOT


def prose(page: Path) -> str:
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page: Path) -> set[str]:
    """As GitHub makes them."""
    headings = re.findall("^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def links(page: Path) -> list[tuple[Path, str]]:
    targets = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, at) for path, at in targets]


@pytest.mark.parametrize("name", PAGES)
def test_links_and_anchors_exist(name):
    broken = [
        f"{file.name}#{at}"
        for file, at in links(PAGES[name])
        if not file.exists() or (at and at not in anchors(file))
    ]
    paths = re.findall(r"`((?:examples|tests|docs|benchmarks)/[\w./-]*)`", prose(PAGES[name]))
    assert broken + [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    listed = {file.name for file, _ in links(PAGES["README.md"])}
    assert PAGES.keys() - listed == {"README.md"}
