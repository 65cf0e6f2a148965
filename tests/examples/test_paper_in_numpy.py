"""The compiled code gives what examples/paper_in_numpy.py gives, on the same inputs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from examples import paper_in_numpy as paper
from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes import localization
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.increments import increment_statistics
from modelerror.study.config.reader import load
from modelerror.study.jobs.experiment import problem_of
from modelerror.study.plan.settings import method_of, runs_of
from modelerror.systems.lorenz96.two_scale import TwoScale, trajectory


class SameDraws:
    """Gives the example the white noise that a filter draws in each cycle."""

    def __init__(self):
        self.noise, self.cycle = Noise(0, "test", [0]), 0

    def standard_normal(self, shape):
        self.cycle += 1
        self.noise.begin_cycle(self.cycle)
        return -self.noise.normal((1, *shape))[0]  # equation 28 subtracts what the filter adds


@pytest.mark.parametrize("members", [72, 8])  # more than the observations, and fewer
@pytest.mark.parametrize(
    ("ours", "theirs"), [("etkf", "ETKF"), ("etkf_tc", "ETKF-TC"), ("etkf_tv", "ETKF-TV")]
)
def test_the_default_config_runs_the_examples_filters(truth, random, ours, theirs, members):
    increments = random.normal(0.1, 0.3, (200, 36)) @ random.normal(0, 0.2, (36, 36))
    ensemble, observations = paper.observe(truth[:21], random)
    ensemble = ensemble[:, :members]
    statistics = paper.increment_statistics(increments)
    expected = paper.run_filter(theirs, ensemble, observations, statistics, SameDraws(), alpha=0.7)

    config = load()
    runs = runs_of(config, "h1")
    problem = problem_of(runs.parameter_set, runs.observing)
    problem = problem.with_estimates(statistics=increment_statistics(increments))
    method = method_of(config, ours, alpha=0.7, members=members)
    fast = Filter(method, problem, ensemble[None].copy(), Noise(0, "test", [0]))
    for y, forecast, analysis in zip(observations, *expected, strict=True):
        fast.step(y[None])
        assert_allclose(fast.forecast.mean[0], forecast, atol=1e-9)
        assert_allclose(fast.analysis.mean[0], analysis, atol=1e-9)


def test_nature_is_the_examples():
    nature = TwoScale()
    state = nature.start(np.random.default_rng(0))
    trajectory(nature, state, 1, 500)
    expected = paper.one_cycle(paper.nature_tendency, state.copy())
    trajectory(nature, state, 1, paper.STEPS_PER_CYCLE)
    assert_allclose(state, expected, atol=1e-11)


@pytest.mark.parametrize("radius", [1, 3, 7.5])
def test_the_localization_is_the_examples(radius):
    distances = np.minimum(np.arange(36), 36 - np.arange(36))
    weights = localization.weights(distances, radius, "gaspari_cohn")
    assert_allclose(weights, paper.localization(radius)[0], atol=1e-13)


@pytest.mark.long
def test_the_example_runs_and_its_filters_beat_the_climate(monkeypatch, capsys):
    monkeypatch.setattr(paper, "MONTH", 60)
    errors = paper.main(reanalysis_months=2, realizations=2)
    assert np.max(list(errors.values())) < 1
    assert "keeps 2 of its 2 months" in capsys.readouterr().out
