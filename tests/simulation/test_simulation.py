"""The batch processor and the engine under seeded faults. For more seeds: SEEDS=100-1100."""

import os

import pytest

from frtb_service.follower import Follower
from frtb_state import Batch
from frtb_streams.dependents import Dependents
from frtb_streams.versions import UNKNOWN
from tests.simulation.model import Break
from tests.simulation.world import simulate
from tests.support.processes import Launcher
from tests.support.redis import RedisServer

SEEDS = range(*map(int, os.environ.get("SEEDS", "0-6").split("-")))

_replace = Batch.replace
BUGS = {
    "an amendment counts twice": (
        Batch,
        "replace",
        lambda batch, trade_id, _, new: _replace(batch, trade_id, UNKNOWN, new),
    ),
    "a tick reprices nothing": (Dependents, "of", lambda *_: []),
    "a figure hides that it is being repriced": (Follower, "repricing", False),
}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Launcher(tmp_path_factory.mktemp("simulation")) as launcher:
        yield RedisServer(launcher).url


@pytest.mark.parametrize("seed", SEEDS)
def test_every_figure_equals_the_model_at_its_position(url, seed):
    world = simulate(url, seed)

    assert world.current_figures > 0


def test_a_seed_gives_the_same_history_again(url):
    first, again = simulate(url, 3), simulate(url, 3)

    assert first.faults.keys() == {"crash", "zombie", "suspension", "lost writes"}
    assert first.history == again.history


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_found(url, monkeypatch, bug):
    monkeypatch.setattr(*BUGS[bug])

    with pytest.raises(Break, match="should have"):
        for seed in range(10):
            simulate(url, seed)
