"""docs/access.md takes a new user from nothing to a secured server."""

import re
import shlex
import stat
import sys

from tests.support.manual import blocks
from tests.support.processes import ROOT, frtb, run


def test_its_commands_run_as_written(launcher, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    set_up, serve, use = blocks("access.md", "sh")
    script = f'frtb() {{ "$0" -m frtb_service "$@"; }}\n{set_up}'
    run("bash", "-ec", script, sys.executable, cwd=tmp_path)
    words = shlex.split(serve.replace("\\\n", "").replace("frtb-access", f"{tmp_path}/frtb-access"))
    address = launcher.frtb(*words[1:], "--listen", "127.0.0.1:0").ready()["grpc"]

    env, shown = {"FRTB_SERVER": address}, ""
    for program, *arguments in map(shlex.split, use.splitlines()):
        if program == "export":
            env.update([arguments[0].split("=")])
        else:
            shown = frtb(*arguments, env=env, cwd=tmp_path).stdout

    assert "APPROVED" in shown and re.findall(r"^(\S+) +total", shown, re.M) == ["London/FX"]
    assert "only on 'London/FX'" in frtb("capital", "London", env=env, cwd=tmp_path, exits=2).stderr
    [code] = blocks("access.md", "python")
    done = run(sys.executable, "-c", code.replace("127.0.0.1:50051", address), cwd=tmp_path)
    assert f"# {done.stdout}" in code

    frtb("access", "cert", "oms", cwd=tmp_path)
    secrets = [*tmp_path.glob("*.jwt"), *tmp_path.glob("*.key"), *tmp_path.glob("frtb-*/*.key")]
    assert [stat.S_IMODE(path.stat().st_mode) for path in secrets] == [0o600] * 7
    assert "File exists" in frtb("access", "init", cwd=tmp_path, exits=2).stderr
