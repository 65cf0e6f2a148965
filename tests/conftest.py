import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


import numpy as np
import pytest
from hypothesis import settings

from modelerror.estimation.closures.closure import Closure, Factor, Term
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, Regression
from modelerror.estimation.statistics.regression import Line
from modelerror.evaluation.twin.experiment import Twin
from modelerror.systems.geometry import ring
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.systems.lorenz96.two_scale import TwoScale, trajectory
from tests.problems import problem_of

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


# These go first, so that no long file is left to one worker at the end.
SLOW = [
    "across_systems",
    "benchmark",
    "faults",
    "grids",
    "installed",
    "learners",
    "own_code",
    "own_system",
    "round_trips",
    "sqg",
    "stopping",
    "tutorial",
    "workflow",
]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOW)


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def truth():
    nature = TwoScale()
    state = nature.start(np.random.default_rng(0))
    trajectory(nature, state, 1, 4000)
    return trajectory(nature, state, 3000, 5)


@pytest.fixture(scope="session")
def system():
    observed, made = np.arange(0, 36, 3), np.random.default_rng(2).normal(0.01, 0.2, (500, 36))
    statistics = ErrorStatistics(made.mean(axis=0), Full(np.cov(made.T)), made)
    model = OneScale(10, 0.005, 5)
    closure = Closure(
        (Term((Factor(0), Factor(1))),), np.array([-0.01]), 2.0, 3.0, (-9.0, 12.0), True
    )
    line = Polynomial(np.array([0, -0.01]))
    slopes = Line(*np.outer([-0.01, 2, -9, 12], np.ones(36)))
    estimates = {"statistics": statistics, "learned": line, "closure": closure, "em": statistics}
    return problem_of(
        model, observed, ring(36), regression=Regression(statistics, slopes), **estimates
    )


@pytest.fixture
def twin(truth):
    return Twin(truth, realizations=5, cycles=20, seed=3, stream="test")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
