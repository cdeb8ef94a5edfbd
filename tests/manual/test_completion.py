"""Tab, in real shells that are set up with the manual's line."""

import sys

import pytest
from click.shell_completion import BashComplete

from frtb_service.cli import main
from tests.support.manual import WITH_FRTB, blocks, program
from tests.support.processes import run
from tests.support.terminal import Terminal

[SET_UP] = [block for block in blocks("commands.md", "sh") if "_FRTB_COMPLETE" in block]
COMPLETED = {
    "frtb reco": "frtb reconcile",
    "frtb calc --rules u": "frtb calc --rules uk",
    "frtb calc --rules uk my-b": "frtb calc --rules uk my-book.csv",
}


def set_up(shell: str) -> str:
    [line] = [line for line in SET_UP.splitlines() if f"# {shell}" in line]
    return line.partition("#")[0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "my-book.csv").touch()
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("shell", "flags", "first"),
    [("bash", "--norc", ":"), ("zsh", "-f", "bindkey -e; autoload -U compinit; compinit -uD")],
)
def test_tab_completes_in_a_terminal(shell, flags, first, tmp_path):
    env = {"PATH": WITH_FRTB, "HOME": tmp_path, "INPUTRC": "/dev/null", "PS1": "ready>"}
    with Terminal(flags, "-i", program=[program(shell)], env=env) as terminal:
        terminal.read_until("ready>")
        terminal.type(f"{first}; {set_up(shell)}\n")
        for typed, whole in COMPLETED.items():
            terminal.type(f"{typed}\t\x01echo $((6*7)) \n")  # Ctrl-A goes to the line's start
            terminal.read_until(f"42 {whole}")


def test_fish_offers_the_same(tmp_path):
    script = "\n".join([set_up("fish"), *(f"complete -C '{typed}'" for typed in COMPLETED)])

    done = run(program("fish"), "-N", "-c", script, env={"PATH": WITH_FRTB, "HOME": tmp_path})

    offered = [line.split("\t")[0] for line in done.stdout.splitlines()]
    assert offered == [whole.split()[-1] for whole in COMPLETED.values()]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("limits re", "plain,remove"),
        ("calc --brea", "plain,--breakdown"),
        ("calc --format j", "plain,json"),
        ("calc --rules mine", "file,mine"),
        ("calc --as-of soon --rules missing.json b", "file,b"),
        ("rules compare bcbs e", "plain,eu"),
        ("what-if --rules e", "plain,eu"),
        ("report -o x", "file,x"),
        ("serve --kafka l", "plain,local"),
        ("serve --data d", "dir,d"),
        ("status --token-file t", "file,t"),
    ],
)
def test_what_is_offered(typed, offered):
    *words, last = typed.split()
    items = BashComplete(main, {}, "frtb", "").get_completions(words, last)
    assert [f"{item.type},{item.value}" for item in items] == [offered]


def test_a_commands_name_is_completed_without_loading_the_calculator():
    env = {"_FRTB_COMPLETE": "bash_complete", "COMP_WORDS": "frtb ca", "COMP_CWORD": 1}

    done = run(sys.executable, "-X", "importtime", "-m", "frtb_service", env=env)

    assert done.stdout.split() == ["plain,capital", "plain,calc"]
    assert "click" in done.stderr and "frtb_capital" not in done.stderr
