"""Models that are told the time, natures that are given chance, and models that keep count."""

import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, assimilate, learn_closure, twin_experiment

SMALL = {"realizations": 3, "segments": 2, "cycles": 40, "spin_up": 7, "variance": 100}


def seasonal(x, time):
    return 0.1 * x + np.sin(time + np.arange(3))


def test_a_perfect_model_with_seasons_knows_the_truth_in_every_run():
    """It forgets its start, so only a wrong time could leave an error."""
    result = twin_experiment(
        seasonal, seasonal, np.zeros(3), interval=0.7, start_std=0.1, methods="etkf", **SMALL
    )
    assert (result["rmse"] < 1e-3).all()
    assert_allclose(result["covariance"], 0, atol=1e-9)


def test_nature_starts_at_zero_and_its_chance_follows_the_seed():
    def run(seed):
        def nature(state, time, rng):
            calls.append((time, rng.random()))
            return rng.normal(size=2)

        calls = []
        twin_experiment(np.copy, nature, np.zeros(2), interval=0.5, seed=seed, **SMALL)
        return np.array(calls).T

    times, draws = run(1)
    assert_array_equal(times, 0.5 * np.arange(2 * 7 + 5 * 41))
    assert_array_equal(run(1)[1], draws)
    assert not np.isin(run(2)[1], draws).any()


@pytest.mark.parametrize(
    ("coordinate", "times", "starts"),
    [
        (None, None, [0, 1, 2]),
        ([10, 10.5, 11], None, [9.5, 10, 10.5]),
        (np.arange(3).astype("M8[D]").astype("M8[ns]"), [24, 48, 72], [0, 24, 48]),
    ],
)
def test_assimilate_tells_the_model_when_each_cycle_starts(random, coordinate, times, starts):
    rows = np.full((3, 2), np.nan)
    if coordinate is not None:
        rows = xr.DataArray(rows, {"time": coordinate}, ["time", "site"])
    run = assimilate(
        lambda x, time: 0 * x + time, rows, 1, start=random.normal(99, 1, (4, 2)), times=times
    )
    assert_allclose(run["forecast"][:, 0], starts)


def test_the_learner_keeps_each_stretch_at_its_own_time(random):
    truth = [np.zeros(3)]
    for time in range(1200):
        truth.append(seasonal(truth[-1], time) + 0.2)
    truth = np.array(truth)
    rows = truth[1:] + 0.05 * random.normal(size=(1200, 3))
    # On a linear model a constant looks like an offset.
    with pytest.warns(UserWarning, match="as well as the closure"):
        learned = learn_closure(seasonal, rows, variance=0.05**2, distance=1 - np.eye(3))
    assert np.abs(learned(truth[1:-1], np.arange(1, 1200)[:, None]) - truth[2:]).max() < 0.01
    assert learned.closure["held_out"].min() < 1.1 * 0.05**2


def test_a_model_that_counts_its_own_steps_is_refused():
    steps = itertools.count()

    def counting(x):
        return 0.9 * x + 0.05 * np.cos(2 * np.pi * next(steps) / 1460)

    with pytest.raises(InputError, match=r"two different answers .* name an argument `time`"):
        twin_experiment(counting, np.cos, np.ones(3), **SMALL)
    with pytest.raises(InputError, match="two different answers"):
        assimilate(counting, np.ones((5, 3)), 1)


def test_a_model_with_noise_of_its_own_runs_with_a_warning(random):
    with pytest.warns(UserWarning, match=r"two different answers .* will not repeat"):
        run = assimilate(lambda x: x + random.normal(size=x.shape), np.ones((5, 3)), 0.01)
    assert_allclose(run["analysis"], 1, atol=0.1)
