"""The manual's code blocks, and a reader who types them."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.processes import ROOT, Launcher, Process, frtb, run

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
SHELL = ("sh", "console")
SERVER = "127.0.0.1:50051"
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
WITH_FRTB = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

_STATEMENT = re.compile(r".*<<'END'\n(?s:.*?)\nEND|.+")


class Block(NamedTuple):
    page: str
    language: str
    text: str


def blocks_of(page: str) -> list[Block]:
    return [Block(page, *found) for found in FENCED.findall(PAGES[page].read_text("utf-8"))]


def blocks(page: str, language: str) -> list[str]:
    return [block.text for block in blocks_of(page) if block.language == language]


def statements(script: str) -> Iterator[str]:
    yield from _STATEMENT.findall(script.replace("\\\n", ""))


def printed(script: str, cwd: Path = ROOT, **variables: str) -> str:
    return run("bash", "-ec", script, cwd=cwd, env={"PATH": WITH_FRTB, **variables}).stdout


def program(name: str) -> str:
    """Without it the test skips, or in CI fails."""
    if found := shutil.which(name):
        return found
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {name}.", pytrace=False)
    pytest.skip(f"{name} is not on PATH.")


class Reader:
    """Works in one folder, with one server at a time, on ports of its own."""

    def __init__(self, launcher: Launcher, folder: Path, no_server: str) -> None:
        self.folder = folder
        self.watching: list[Process] = []
        self._launcher = launcher
        self._server: Process | None = None
        self._env = {"FRTB_SERVER": no_server, "FRTB_AS_OF": "2026-12-21"}

    def types(self, script: str) -> str:
        assert not re.search(r"--(kafka|redis|listen)\b", script), f"list it as not run: {script}"
        return "".join(map(self._statement, statements(script)))

    def runs(self, code: str) -> None:
        """A comment after a `print` is a line that it must print."""
        command = sys.executable, "-c", code.replace(SERVER, self._env["FRTB_SERVER"])
        if "reconnect=True" in code:
            self._watch(self._launcher.start(*command))
            return
        lines = run(*command, cwd=self.folder).stdout.splitlines()
        for promised in re.findall(r"print\(.*  # (.*)", code):
            assert promised in lines

    def stops_the_server(self) -> None:
        if self._server:
            assert self._server.stop() == 0
        self._server = None

    def _statement(self, line: str) -> str:
        command, _, comment = line.partition(" # ")
        command = command.rstrip(" &")
        if not command.startswith("frtb ") or re.search("[|<>;]", command):
            return printed(line, self.folder, **self._env)
        # Bash only expands the words, since a forked frtb starts much faster.
        words = printed(f"printf '%s\\n' {command}", self.folder).splitlines()[1:]
        if words[0] == "serve":
            self._serve(words)
        elif words[0] == "watch":
            self._watch(self._launcher.frtb(*words, env=self._env))
        else:
            exits = int("exits 1" in comment)
            return frtb(*words, env=self._env, cwd=self.folder, exits=exits).stdout
        return ""

    def _serve(self, words: list[str]) -> None:
        self.stops_the_server()
        ports = dict.fromkeys(("FRTB_LISTEN", "FRTB_WEB_LISTEN"), "127.0.0.1:0")
        self._server = self._launcher.frtb(*words, env=self._env | ports, cwd=self.folder)
        self._env["FRTB_SERVER"] = self._server.ready()["grpc"]

    def _watch(self, process: Process) -> None:
        process.line("")
        self.watching.append(process)
