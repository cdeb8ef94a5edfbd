"""What a user installs."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support.processes import ROOT, run

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory) -> Path:
    """Built from only what .dockerignore lets through, which so is proved to be enough."""
    source = tmp_path_factory.mktemp("source")
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    for name in (line[1:] for line in lines if line.startswith("!")):
        if (ROOT / name).is_dir():
            caches = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=caches)
        else:
            shutil.copy(ROOT / name, source)
    built = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", built, source)
    [wheel] = built.glob("*.whl")
    return wheel


def test_the_wheel_holds_the_files_that_are_not_python(wheel):
    examples = {
        f"frtb_service/{file.relative_to(ROOT)}": file for file in ROOT.glob("examples/**/*.*")
    }
    kinds = {".css", ".html", ".js", ".json", ".lua", ".proto", ".pyi", ".svg", ".typed"}
    wanted = examples | {
        file.relative_to(package.parent).as_posix(): file
        for package in ROOT.glob("*/frtb_*")
        for file in package.rglob("*")
        if file.suffix in kinds
    }

    assert {file.suffix for file in wanted.values()} == {".csv", *kinds}
    with ZipFile(wheel) as archive:
        for name, file in wanted.items():
            assert archive.read(name) == file.read_bytes(), name
        [licence] = (name for name in archive.namelist() if name.endswith("licenses/LICENSE"))
        assert archive.read(licence) == (ROOT / "LICENSE").read_bytes()


def test_the_demo_runs_from_the_wheel_in_another_folder(wheel, tmp_path):
    target = tmp_path / "installed"
    run(*PIP, "install", "--no-deps", "--no-index", "--target", target, wheel)
    libraries = [str(target), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]

    # -S reads no .pth file, so the checkout cannot make up for what the wheel lacks.
    command = sys.executable, "-S", target / "bin" / "frtb", "demo"
    done = run(*command, env={"PYTHONPATH": os.pathsep.join(libraries)}, cwd=tmp_path)

    assert "no breaks" in done.stdout


def test_the_generated_code_matches_the_proto_files(tmp_path):
    def generated(root: Path) -> dict[str, str]:
        return {file.name: file.read_text() for file in root.glob("frtb_api/v1/*_pb2*.py*")}

    tools = os.path.relpath(Path(sys.executable).parent, ROOT)
    # -o keeps make from installing into the environment that the tests are running in.
    run("make", "-o", ".venv/dev", "protos", f"PROTO_OUT={tmp_path}", f"BIN={tools}", cwd=ROOT)

    assert "capital_pb2.py" in generated(tmp_path)
    assert generated(tmp_path) == generated(ROOT / "protos"), "run `make protos`"
