"""The tuner, on treatments whose best settings are known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from modelerror.base.settings import ALPHA, INFLATION, NOISE_STD, TUNABLE
from modelerror.evaluation.tuning import judges
from modelerror.evaluation.tuning.forecasts import AgainstObservations
from modelerror.evaluation.tuning.judges import SHORT_RUNS, short_run
from modelerror.evaluation.tuning.search import search
from modelerror.evaluation.tuning.space import Space
from modelerror.evaluation.tuning.tuner import tune
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import score
from modelerror.study.config.reader import load
from modelerror.study.plan.ranking import simpler_methods
from modelerror.study.stages import tuned
from modelerror.study.stages.tuned import chosen_settings, settings_of_entry
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import method_named
from tests.folders import REPOSITORY
from tests.problems import problem_of, trajectory

UNIT = 3.5  # about the climate's standard deviation


def method(name="etkf", own=None, **changes):
    return method_named(name, own, **{"members": 13, "inflation": 0.1, "radius": 3} | changes)


def test_tuning_keeps_to_its_budget_and_finds_a_known_best(twin, system):
    tried = []

    class Shift:
        def __init__(self, alpha):
            tried.append(alpha)
            self.alpha = alpha

        def correct(self, ensemble, noise):
            return ensemble + 10 * np.log(self.alpha / 0.5)

    best = tune(twin, method("etkf_shift", {"shift": Shift}), system, UNIT, {"alpha": [0.3, 1]}, 21)
    assert SHORT_RUNS < len(tried) <= 21 + SHORT_RUNS  # with the retest
    assert best.value(ALPHA) == pytest.approx(0.5, rel=0.05)
    shift, narrow = method("etkf_shift", {"shift": Shift}), {"alpha": [0.15, 0.35]}
    assert tune(twin, shift, system, UNIT, narrow, 21).value(ALPHA) == pytest.approx(0.5, rel=0.07)
    assert tune(twin, shift, system, UNIT, narrow, 21, widen=False).value(ALPHA) <= 0.35


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("bound", "start"), [(0, 0.1 + 0.2 - 0.3), (1, 0.7 + 0.2 + 0.1)])
def test_a_point_that_rounding_keeps_off_a_bound_is_searched_like_the_bound(bound, start):
    space = Space(method(), {"inflation": [0.1, 1]}, widen=False)

    def tried_from(point):
        tried = []

        def trial(candidate):
            tried.append(candidate)
            return SimpleNamespace(error=0.1 * candidate.value(INFLATION) ** (0.5 - bound))

        search(
            space, SimpleNamespace(trial=trial), [np.array([point])], 9, np.random.default_rng(0)
        )
        return tried

    assert start != bound
    assert tried_from(start) == tried_from(bound)


def test_a_users_keywords_are_tuned_within_their_ranges(twin, system):
    class Shift:
        def __init__(self, shift=0.0, times=1):
            self.total = sum(shift + 3 for _ in range(times))

        def correct(self, ensemble, noise):
            return ensemble + self.total

    shift = method("etkf_shift", {"shift": Shift})
    best = dict(tune(twin, shift, system, UNIT, {"shift": [-4, 1], "times": [1, 4]}, 32).keywords)
    assert best["shift"] == pytest.approx(-3, abs=0.2)
    assert (
        -2 <= dict(tune(twin, shift, system, UNIT, {"shift": [-2, 1]}, 12).keywords)["shift"] < -1.7
    )


def tuned_on(
    monkeypatch,
    errors_of,
    ranges,
    seed,
    start_of=lambda tried: np.ones(12),
    name="letkf_drag",
    **more,
):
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

    monkeypatch.setattr(judges, "score", score)
    monkeypatch.setattr(judges, "errors_by_cycle", errors_by_cycle)
    twin = Twin(None, 12, 300, seed, "")
    return tune(twin, method_named(name), None, 1.0, ranges, 20, **more), searched


@pytest.mark.parametrize("seed", range(3))
def test_the_budget_grows_with_the_settings_and_finds_a_bowl_in_five(monkeypatch, seed):
    best = {"inflation": 0.05, "radius": 9, "alpha": 0.3, "noise_std": 0.02, "noise_length": 40}
    ranges = {key: [value / 6, value * 20] for key, value in best.items()}

    def errors_of(tried, truths):
        offsets = np.log([tried.value(TUNABLE[key]) / value for key, value in best.items()])
        return np.full(12, 1 + 0.1 * offsets @ offsets + 0.1 * offsets[0] * offsets[3])

    winner, searched = tuned_on(monkeypatch, errors_of, ranges, seed)
    assert 30 < len(searched) <= 50
    assert errors_of(winner, None)[0] < 1.03


def test_the_descent_varies_the_relaxation_before_the_radius(monkeypatch):
    ranges = {"radius": [3, 30], "relaxation": [0.2, 1.2]}
    _, searched = tuned_on(monkeypatch, lambda *_: np.full(12, 0.1), ranges, 0, name="letkf_rtps")
    middle, first_step = searched[0], searched[3]  # two scattered trials lie between them
    assert first_step.radius == middle.radius
    assert first_step.value(TUNABLE["relaxation"]) != middle.value(TUNABLE["relaxation"])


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
        part = twin.part(*short_run(twin.cycles, number), stream="")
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


def test_without_a_look_at_the_truth_it_comes_near_the_kalman_filter(damped, monkeypatch):
    monkeypatch.delattr(judges, "score")
    monkeypatch.delattr(judges, "errors_by_cycle")
    monkeypatch.delattr(Twin, "near_truth")
    ranges = {"alpha": [0.02, 0.6], "noise_std": [0.05, 1]}
    best = tune(
        damped[0],
        method_named("etkf_drag", members=40),
        damped[1],
        0.5,
        ranges,
        20,
        by="innovations",
    )
    assert best.value(ALPHA) == pytest.approx(0.2, rel=0.3)
    monkeypatch.undo()
    # The Kalman filter's forecast variance p solves p = 0.8² p R / (p + R) + 0.3², with R = 0.1.
    p = np.roots([1, 0.1 - 0.064 - 0.09, -0.009]).max()
    errors = score(replace(damped[0], score="root_mean_square"), [best], damped[1], 1.0)["rmse"]
    assert errors.mean() < 1.15 * np.sqrt(p * 0.1 / (p + 0.1))


def test_innovations_do_not_reward_a_move_to_the_observations(damped):
    twin, nudged = (
        replace(damped[0], realizations=3),
        method_named("etkf_nudged", {"nudged": Nudged}, members=20),
    )
    best = tune(twin, nudged, damped[1], 0.5, {"pull": [0, 1]}, 8, by="innovations")
    assert dict(best.keywords)["pull"] < 0.5


def test_runs_that_are_tuned_on_innovations_start_near_the_truth_with_few_members(truth, system):
    training, small = (
        Twin(truth, 12, 240, 0, "test"),
        method_named("letkf_noise", members=12, radius=8),
    )
    judge = AgainstObservations(
        training.observation_series(system.network), 12, system, small, 0, 1.0
    )
    errors = judge.whole.first.mean(axis=2) - truth[judge.starts]
    assert np.sqrt((errors**2).mean(axis=1)).max() < 1.2


@pytest.mark.parametrize("seed", range(10))
def test_a_narrow_valley_is_found_in_ranges_that_are_far_too_wide(monkeypatch, seed):
    """As with the linear damping, a tenth off in α costs as much as a factor of 3 in the noise."""
    shift = np.random.default_rng(seed).uniform(0.4, 2.5, 2)
    ranges = {
        "inflation": [0, 0.3],
        "radius": [1, 30],
        "alpha": list(shift[0] * np.array([0.002, 0.5])),
        "noise_std": list(shift[1] * np.array([0.005, 3])),
    }

    def errors_of(tried, truths):
        off = np.log(np.array([tried.value(ALPHA), tried.value(NOISE_STD)]) / [0.04, 0.1])
        return np.full(12, np.sqrt(1 + 5 * off[0] ** 2 + 0.04 * off[1] ** 2 + tried.inflation**2))

    winner, _ = tuned_on(monkeypatch, errors_of, ranges, seed)
    assert errors_of(winner, None)[0] < 1.03


def test_a_method_never_tunes_worse_than_one_that_it_contains(monkeypatch):
    """Any damping or noise does harm, and the plain filter's best is a needle in a haystack."""

    def errors_of(tried, truths):
        is_at_needle = (tried.inflation, tried.radius) == (0.165, 5.2)
        harm = (tried.value(ALPHA) > 0) + (tried.value(NOISE_STD) > 0)
        return np.full(12, 0.3 - 0.1 * is_at_needle + 0.06 * harm)

    ranges = {"inflation": [0, 1], "radius": [2, 30], "alpha": [0.01, 1], "noise_std": [0.01, 1]}
    plain = [{"inflation": 0.165, "radius": 5.2}]
    winner, _ = tuned_on(monkeypatch, errors_of, ranges, 0, starts=plain)
    assert errors_of(winner, None)[0] == pytest.approx(0.2)
    within, _ = tuned_on(monkeypatch, errors_of, ranges, 0, starts=plain, widen=False)
    assert (within.inflation, within.radius, within.value(ALPHA)) == (0.165, 5.2, 0.01)


def test_a_ranking_starts_each_search_from_the_methods_that_it_extends():
    config = load([REPOSITORY / "config/systems/wilks.yaml"])
    assert simpler_methods(config, "letkf") == []
    assert simpler_methods(config, "letkf_bias") == ["letkf"]
    assert simpler_methods(config, "letkf_drag") == ["letkf", "letkf_noise"]
    assert simpler_methods(config, "letkf_noise_rtps") == ["letkf_rtps"]
    assert simpler_methods(config, "etkf_tv") == ["etkf"]
    assert simpler_methods(config, "letkf_learned_closure") == []  # those have seen the truth


def test_without_the_truth_it_does_not_pile_up_noise_where_nothing_is_observed():
    """Two oscillators never mix, so no forecast of the observed one shows what the other does."""
    random = np.random.default_rng(0)
    turn = np.kron(np.eye(2), [[np.cos(0.3), -np.sin(0.3)], [np.sin(0.3), np.cos(0.3)]])
    truth = trajectory(lambda x: turn @ x, random.normal(size=4), 2 * 121)
    problem = problem_of(lambda x: turn @ x, np.arange(2), ring(4), variance=0.1)
    observed = Twin(truth, 2, 120, 0, "test").observation_series(problem.network)
    plain = method_named("etkf_inflated", members=20)
    judge = AgainstObservations(observed, 2, problem, plain, 0, 0.3)
    little, much = (judge.trial(plain.with_settings({"inflation": d})) for d in (0.001, 0.07))
    assert much.spread > 3 * little.spread
    assert much.error > 5 * little.error


def test_noise_between_the_observations_of_a_smooth_field_counts_as_error():
    """The model forgets all but one wave, so no forecast shows the noise in the analyses."""
    angles = 2 * np.pi * np.arange(32) / 32

    def model(states):
        return np.cos(angles[:, None] - angles + 0.3) / 16 @ states

    truth = trajectory(model, 5 * np.cos(angles), 2 * 121)
    problem = problem_of(model, np.arange(0, 32, 4), ring(32), variance=0.01)
    observed = Twin(truth, 2, 120, 0, "test").observation_series(problem.network)
    noisy = method_named("letkf_noise", members=40, radius=2, noise_std=2)
    judge = AgainstObservations(observed, 2, problem, noisy, 0, 0.3)
    judge.series.climate = truth.T
    # Three grid points in four keep a noise of 2, in a climate whose standard deviation is 5 / √2.
    assert judge.trial(noisy).error == pytest.approx(0.75**0.5 * 2 / (5 / 2**0.5), rel=0.2)


def test_without_the_truth_a_users_method_starts_from_the_plain_filter(monkeypatch):
    searches = []

    def search(method, tuning, training):
        searches.append((method.name, list(tuning.ranges)))
        return method.with_settings({"inflation": 0.3})

    monkeypatch.setattr(tuned, "tune_on_training", search)
    monkeypatch.setattr(tuned, "tune_and_score", lambda runs, method, tuning, *_: tuning.starts)
    tuning = tuned.TuningPlan(None, {"inflation": [0, 1], "pull": [0.1, 1]}, 4, True, "innovations")
    nudged = method_named("letkf_nudged", {"nudged": Nudged})
    starts = tuned.tune_plain_filter_first(None, nudged, tuning, False, None, None)
    assert searches == [("letkf", ["inflation"])]
    assert starts == [{"inflation": 0.3}, {"inflation": 0.3, "pull": 0.1}]


def test_the_settings_of_an_entry_read_back_as_they_were_chosen():
    chosen = {"inflation": 0.2, "radius": 4, "alpha": 0.5, "alpha_slope": 1.5}
    entry = xr.Dataset(chosen_settings(method_named("letkf_regressed", **chosen)))
    assert settings_of_entry(entry, [*chosen, "memory", "damping_centre"]) == chosen
