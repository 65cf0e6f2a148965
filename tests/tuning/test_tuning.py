"""The tuner, on treatments whose best settings are known."""

from dataclasses import replace

import numpy as np
import pytest

from modelerror.base.settings import ALPHA, NOISE_STD, TUNABLE
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import method_named
from modelerror.tuning import tuner
from modelerror.tuning.judges import SHORT_RUNS
from modelerror.tuning.tuner import tune
from modelerror.twin.experiment import Twin
from tests.problems import problem_of, trajectory


def method(name="etkf", own=None, **changes):
    return method_named(name, own, **{"members": 13, "inflation": 0.1, "radius": 3} | changes)


def test_tuning_spends_its_budget_and_finds_a_known_best(twin, system):
    tried = []

    class Shift:
        def __init__(self, alpha):
            tried.append(alpha)
            self.alpha = alpha

        def correct(self, ensemble, noise):
            return ensemble + 10 * np.log(self.alpha / 0.5)

    best = tune(twin, method("etkf_shift", {"shift": Shift}), system, {"alpha": [0.3, 1]}, 21)
    assert 21 < len(tried) <= 21 + 3 * SHORT_RUNS  # with the final
    assert best.value(ALPHA) == pytest.approx(0.5, rel=0.05)
    shift, narrow = method("etkf_shift", {"shift": Shift}), {"alpha": [0.15, 0.35]}
    assert tune(twin, shift, system, narrow, 21).value(ALPHA) == pytest.approx(0.5, rel=0.07)
    assert tune(twin, shift, system, narrow, 21, widen=False).value(ALPHA) <= 0.35


def test_a_users_keywords_are_tuned_within_their_ranges(twin, system):
    class Shift:
        def __init__(self, shift=0.0, times=1):
            self.total = sum(shift + 3 for _ in range(times))

        def correct(self, ensemble, noise):
            return ensemble + self.total

    shift = method("etkf_shift", {"shift": Shift})
    best = dict(tune(twin, shift, system, {"shift": [-4, 1], "times": [1, 4]}, 32).keywords)
    assert best["shift"] == pytest.approx(-3, abs=0.2)
    assert -2 <= dict(tune(twin, shift, system, {"shift": [-2, 1]}, 12).keywords)["shift"] < -1.7


def tuned_on(monkeypatch, errors_of, ranges, seed, start_of=lambda tried: np.ones(12)):
    """With a formula in place of the filters. It returns the winner, and all that were searched.

    The formula gets a number from 0 to 1 for each run, which stands for its first true state.
    `start_of` multiplies the errors of the short runs' first cycles.
    """
    searched = []

    def score(training, methods, problem, unit):
        searched.extend([] if training.stream else methods)
        truths = np.random.default_rng([seed, training.skipped]).random(12)
        errors = np.array([errors_of(tried, truths) for tried in methods])
        return {
            "rmse": errors,
            "spread": np.outer([m.value(NOISE_STD) for m in methods], np.ones(12)),
        }

    def errors_by_cycle(short, methods, problem):
        errors = np.repeat(score(short, methods, problem, 1)["rmse"][..., None], short.cycles, 2)
        errors[..., :20] *= np.array([start_of(tried) for tried in methods])[..., None]
        return errors

    monkeypatch.setattr(tuner, "score", score)
    monkeypatch.setattr(tuner, "errors_by_cycle", errors_by_cycle)
    twin = Twin(None, 12, 300, seed, "")
    return tune(twin, method_named("letkf_drag"), None, ranges, 20), searched


@pytest.mark.parametrize("seed", range(3))
def test_the_budget_grows_with_the_settings_and_finds_a_bowl_in_five(monkeypatch, seed):
    best = {"inflation": 0.05, "radius": 9, "alpha": 0.3, "noise_std": 0.02, "noise_length": 40}
    ranges = {key: [value / 6, value * 20] for key, value in best.items()}

    def errors_of(tried, truths):
        offsets = np.log([tried.value(TUNABLE[key]) / value for key, value in best.items()])
        return np.full(12, 1 + 0.1 * offsets @ offsets + 0.1 * offsets[0] * offsets[3])

    winner, searched = tuned_on(monkeypatch, errors_of, ranges, seed)
    assert len(searched) == 50
    assert errors_of(winner, None)[0] < 1.03


def test_it_keeps_off_an_edge_where_a_run_is_seldom_lost(monkeypatch):
    """Less noise is better, until 1 run in 25 is lost. 12 training runs often lose none."""

    def errors_of(tried, truths):
        lost = truths < (0.04 if tried.value(NOISE_STD) < 0.01 else 0)
        return np.where(lost, 8, 1 + 0.4 * tried.value(NOISE_STD))

    ranges = {"noise_std": [0.001, 1]}
    winners = [
        tuned_on(monkeypatch, errors_of, ranges, seed)[0].value(NOISE_STD) for seed in range(20)
    ]
    assert min(winners) >= 0.01
    assert max(winners) < 0.16


def test_it_retreats_from_a_risk_that_the_search_never_met(monkeypatch):
    """The search's 12 runs lose none, so all its later trials lie where a tenth are lost."""

    def errors_of(tried, truths):
        unseen = not np.array_equal(truths, np.random.default_rng([0, 0]).random(12))
        lost = unseen & (truths < 0.1) & (tried.value(NOISE_STD) < 0.03)
        return np.where(lost, 8, 1 + 0.25 * np.abs(np.log(tried.value(NOISE_STD) / 0.01)))

    winner, _ = tuned_on(monkeypatch, errors_of, {"noise_std": [0.001, 1]}, 0)
    assert 0.03 <= winner.value(NOISE_STD) < 0.15


def test_a_slow_start_is_not_taken_for_a_lost_run(monkeypatch):
    def errors_of(tried, truths):
        return np.full(12, 1 + 0.25 * np.abs(np.log(tried.value(NOISE_STD) / 0.01)))

    def start_of(tried):
        return np.where(np.arange(12) < 2, 30 if tried.value(NOISE_STD) < 0.03 else 1, 1)

    winner, _ = tuned_on(monkeypatch, errors_of, {"noise_std": [0.001, 1]}, 0, start_of)
    assert winner.value(NOISE_STD) == pytest.approx(0.01, rel=0.2)


def test_short_runs_start_at_other_times_within_their_own_windows():
    twin = Twin(np.arange(3 * 41.0)[:, None], 3, 40, 0, "", first_cycle=100)
    starts = set()
    for number in range(1, SHORT_RUNS + 1):
        part = twin.part(*later_part(twin.cycles, number), stream="")
        times = part.window(range(3), 0, part.cycles + 1)[..., 0]
        assert (times // 41 == [0, 1, 2]).all()
        assert (part.first_cycles(range(3)) == 100 + times[0]).all()
        starts.add(times[0, 0])
    assert len(starts - {0}) == SHORT_RUNS


class Nudged:
    def __init__(self, pull=0.0):
        self.pull = pull

    def correct(self, ensemble, noise, observations):
        pulled = ensemble + self.pull * (observations[..., None] - ensemble)
        return pulled + 0.3 * noise.normal(ensemble.shape)


@pytest.fixture(scope="module")
def damped():
    """Nature keeps 0.8 of its state and gains noise of 0.3. The model keeps all of it."""
    random = np.random.default_rng(0)
    truth = trajectory(lambda x: 0.8 * x + random.normal(0, 0.3, 6), np.zeros(6), 6 * 301)
    return Twin(truth, 6, 300, 0, "test"), problem_of(np.copy, np.arange(6), ring(6), variance=0.1)


def test_innovations_find_the_true_drag_and_noise_without_a_look_at_the_truth(damped, monkeypatch):
    monkeypatch.delattr(tuner, "score")
    monkeypatch.delattr(tuner, "errors_by_cycle")
    monkeypatch.delattr(Twin, "near_truth")
    ranges = {"alpha": [0.02, 0.6], "noise_std": [0.05, 1]}
    best = tune(
        damped[0], method_named("etkf_drag", members=40), damped[1], ranges, 20, by="innovations"
    )
    assert (best.value(ALPHA), best.value(NOISE_STD)) == pytest.approx((0.2, 0.3), rel=0.3)


def test_innovations_do_not_reward_a_move_to_the_observations(damped):
    twin, nudged = (
        replace(damped[0], realizations=3),
        method_named("etkf_nudged", {"nudged": Nudged}, members=20),
    )
    best = tune(twin, nudged, damped[1], {"pull": [0, 1]}, 8, by="innovations")
    assert dict(best.keywords)["pull"] < 0.5


def test_runs_that_are_tuned_on_innovations_start_near_the_truth_with_few_members(truth, system):
    training, small = (
        Twin(truth, 12, 240, 0, "test"),
        method_named("letkf_noise", members=12, radius=8),
    )
    judge = OnInnovations(training.observation_series(system.network), 12, system, small, 0, 1.0)
    errors = judge.whole.first.mean(axis=2) - truth[judge.starts]
    assert np.sqrt((errors**2).mean(axis=1)).max() < 1.2
