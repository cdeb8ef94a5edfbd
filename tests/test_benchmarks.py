"""Each benchmark at a tiny size, to keep it working. It checks its own figures; none is timed."""

import sys

import pytest

from tests.support.kafka import java_with_kafka
from tests.support.processes import ROOT, run

TINY = {
    "capital": ("--trades=50 --new-trades=20 --runs=1", "on 500 trades"),
    "calc": ("--trades=50 --runs=1", "peak memory on 500 trades"),
    "stream": ("--trades=200 --runs=1 --seconds=0.2", "floor: "),
    "restart": ("--trades=50 --runs=1", "restart to ready"),
    "watchers": ("--trades=50 --watchers=3 --seconds=0.2 --runs=1 --visits=10", "watchers"),
    "ticks": ("--trades=60 --runs=1", "a tick in one share"),
    "checks": ("--trades=2000 --checks=20 --holds=2 --runs=1", "a quiet book"),
    "reconcile": ("--trades=500 --runs=1", "reconcile"),
}


@pytest.mark.parametrize("name", TINY)
def test_a_benchmark_runs(name):
    if name == "stream":
        java_with_kafka()
    flags, row = TINY[name]
    assert row in run(sys.executable, "-m", f"benchmarks.{name}", *flags.split(), cwd=ROOT).stdout
