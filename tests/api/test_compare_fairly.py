"""The ranking of `compare` does not depend on cores, units or failures, and its intervals cover."""

import importlib
import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import modelerror
from modelerror.api.scorecard import pooled_scores
from modelerror.evaluation.comparison.forecasts import Forecasts
from modelerror.evaluation.comparison.scores import gaussian_crps

RANDOM = np.random.default_rng(0)
TRUTH = lfilter([0.5], [1, -0.8], RANDOM.normal(size=(240, 2)), axis=0)
TABLE = pd.DataFrame(TRUTH + RANDOM.normal(0, 0.2, TRUTH.shape), columns=["sst", "heat"])
START = RANDOM.normal(size=(20, 2))
VARIABLES = {"sst": [0], "heat": [1]}
FIXED = {"etkf_noise": {"inflation": 0, "noise_std": 0.5}}


def damped(states):
    return 0.8 * states


def compare(table=TABLE, model=damped, variance=0.04, **more):
    usual = {"methods": FIXED, "trials": 4, "cores": 1, "start": START}
    return modelerror.compare(model, table, variance, **usual | more)


MODULE = """
import warnings

FLOOD = 100.0

class Wet(RuntimeWarning):
    pass

def step(states):
    if (states > 1.5).any():
        warnings.warn("it is wet", Wet)
    return 0.8 * states.clip(None, FLOOD)
"""


def test_the_workers_run_the_callers_model_and_pass_on_its_own_warnings(tmp_path, monkeypatch):
    (tmp_path / "users_river.py").write_text(MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("users_river")
    module.FLOOD = 1.2  # which no state of the check reaches
    methods, by_cores = FIXED | {"letkf_noise": FIXED["etkf_noise"]}, {}
    for cores in (1, 2):
        with pytest.warns(module.Wet) as told:
            by_cores[cores] = compare(
                model=module.step, methods=methods, start=0.1 * START, cores=cores
            )
        assert {each.category for each in told} == {module.Wet}
    del sys.modules["users_river"]
    xr.testing.assert_equal(*by_cores.values())


def test_a_changed_library_is_not_run_in_other_processes(monkeypatch):
    monkeypatch.setattr(np, "euler_gamma", 0.8)
    methods = FIXED | {"letkf_noise": FIXED["etkf_noise"]}
    with pytest.warns(UserWarning, match="one core is used.*other forecasts there"):
        scores = compare(model=lambda states: np.euler_gamma * states, methods=methods, cores=2)
    xr.testing.assert_equal(scores, compare(methods=methods))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_units_do_not_matter(unit):
    methods = {"etkf_noise": {"inflation": 0}}
    scaled = compare(unit * TABLE, variance=0.04 * unit**2, start=unit * START, methods=methods)
    assert_allclose(scaled["crps"] / unit, compare(methods=methods)["crps"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_a_constant_column_is_scaled_by_its_observation_error():
    scores = compare(TABLE.assign(heat=0.1), lambda states: states * [0.8, 1], variables=VARIABLES)
    assert_allclose(scores["scale"], [TABLE["sst"][:120].std(ddof=0), 0.2])
    assert scores["correlation"].sel(observation="heat").isnull().all()


def test_all_candidates_are_scored_on_the_days_that_all_have_forecast():
    def rating_curve(states):
        return np.where(states > -1.8, states, np.nan)

    with pytest.warns(UserWarning, match=r"etkf_noise forecast NaN in \d+ cycles"):
        scores = compare(operator=rating_curve, start=0.3 * START).sel(lead=1)
    errors = scores["forecast"] - scores["observed"]
    common = errors.where(errors.notnull().all("candidate"))
    assert_allclose(scores["rmse"], np.sqrt((common**2).mean(errors.dims[1:])))
    assert_array_equal(scores["failed"], errors.isnull().any("observation").sum(errors.dims[1]))
    assert 0 < scores["failed"][0] < 90


def test_one_bad_day_in_training_leaves_the_tuning_as_good():
    def with_a_bad_day(states, time):
        return np.where(time == 70, np.nan, damped(states))

    options = {"methods": {"etkf_noise": {"inflation": 0, "noise_std": [0.01, 1]}}, "trials": 8}
    with pytest.warns(UserWarning, match="blew up in the training period with every setting"):
        hit = compare(model=with_a_bad_day, **options)
    assert json.loads(hit["settings"][0].item())["noise_std"] == pytest.approx(0.5, rel=0.25)
    with pytest.warns(UserWarning, match="could not be tuned"):
        compare(model=lambda states: states * np.nan, **options)


def test_a_setting_at_the_edge_of_its_search_is_told():
    methods = {"etkf_noise": {"inflation": 0, "noise_std": [0.01, 0.03]}}
    with pytest.warns(UserWarning, match=r"noise_std = 0\.09, at the edge of the search"):
        compare(methods=methods, trials=10)
    with warnings.catch_warnings(action="error"):
        compare(methods={"etkf_noise": {"inflation": 0}}, trials=10)


@pytest.mark.parametrize(("cycles", "memory"), [(30, 0), (30, 0.6), (200, 0), (200, 0.9)])
def test_the_intervals_of_scores_and_ratios_cover(cycles, memory):
    """Two forecasts have errors of 1 and 2, which are correlated with each other and in time."""
    random, covered = np.random.default_rng(1), []
    truths = {"rmse": 1, "crps": np.pi**-0.5, "spread_error_ratio": 1}
    for _ in range(150):
        white = random.normal(size=(2, cycles + 100))
        one, other = lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[:, None, 100:, None]
        pair = [
            Forecasts(one, np.ones(one.shape)),
            Forecasts(1.2 * one + 1.6 * other, np.full(one.shape, 4.0)),
        ]
        scores = pooled_scores(pair, np.zeros((cycles, 1)), np.ones(one.shape, bool), np.ones(1))
        own = scores.isel(candidate=0, reference=1, lead=0)
        wanted = truths | {"rmse_ratio": 0.5, "crps_ratio": 0.5}
        covered.append(
            [own[f"{key}_low"] < value < own[f"{key}_high"] for key, value in wanted.items()]
        )
    # With persistent errors they cover about 93%, which 150 samples measure to ± 4% for each score.
    assert np.mean(covered) > 0.9
    assert (np.mean(covered, axis=0) > 0.86).all()


def test_a_small_reliable_ensemble_has_a_ratio_of_one_and_a_worse_crps():
    random, crps = np.random.default_rng(2), {}
    for members in (4, 100):
        ensemble, observed = (
            random.normal(size=(1, 40_000, 1, members)),
            random.normal(size=(40_000, 1)),
        )
        variance = ensemble.var(axis=-1, ddof=1)
        made = Forecasts(ensemble.mean(axis=-1), variance, sampling_variance=variance / members)
        scores = pooled_scores([made], observed, np.ones(variance.shape, bool), np.ones(1))
        assert scores["spread_error_ratio"].item() == pytest.approx(1, abs=0.015)
        crps[members] = scores["crps"].item()
    assert crps[4] > 1.1 * crps[100]
    scores = compare(start=START[:4]).isel(candidate=0, lead=0)
    expected = 1.25 * (scores["forecast_std"] ** 2 - 0.04).mean() + 0.04
    assert scores["spread_error_ratio"].item() == pytest.approx(np.sqrt(expected) / scores["rmse"])


def test_a_target_alone_is_tuned_for_and_pooled_but_each_observation_is_scored(tmp_path):
    table = TABLE.assign(heat=6 * TABLE["heat"])[["heat", "sst"]]
    options = {"methods": {"etkf_noise": {"inflation": 0}}, "leads": [1, 2, 4], "trials": 8}
    with warnings.catch_warnings(action="ignore"):
        scores = compare(table, target="sst", figure=tmp_path / "skill.png", **options)
    assert json.loads(scores["settings"][0].item())["noise_std"] == pytest.approx(0.5, rel=0.25)
    assert_allclose(scores["rmse"], scores["rmse_by_observation"].sel(observation="sst"))
    own = scores.sel(candidate="etkf_noise", lead=2, observation="heat")
    errors = (own["forecast"] - own["observed"]).values
    assert own["rmse_by_observation"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert own["crps_by_observation"] == pytest.approx(
        gaussian_crps(errors, own["forecast_std"].values).mean()
    )
    assert own["correlation"] == pytest.approx(np.corrcoef(own["forecast"], own["observed"])[0, 1])
    named = compare(table, variables=VARIABLES, target=["heat"]).sel(candidate="persistence")
    assert named["rmse"].item() == pytest.approx(np.sqrt((table["heat"].diff()[120:] ** 2).mean()))
    with pytest.raises(modelerror.InputError, match="no observation 'SST'; did you mean 'sst'"):
        compare(table, target=["SST"])


@pytest.mark.parametrize("name", ["lead", "member", "candidate", "forecast"])
def test_an_axis_may_have_a_name_that_a_result_needs(name):
    table = xr.DataArray(TABLE.to_numpy(), {"time": np.arange(240), name: ["I", "II"]})
    run = modelerror.assimilate(
        damped, table, 0.04, method="etkf_noise", settings={"noise_std": 0.5}
    )
    for result, key in [
        (compare(table), "observed"),
        (run, "innovation"),
        (modelerror.forecast(damped, run), "predicted"),
    ]:
        assert result[result[key].dims[-1]].values.tolist() == ["I", "II"]
