"""`compare`, against the Kalman filter and against scores that are worked out by hand."""

import json
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import norm

import modelerror
from modelerror.evaluation.comparison.scores import gaussian_crps

DECAY, NOISE, VARIANCE = 0.8, 0.5, 0.09
NOISY = {"etkf_noise": {"inflation": 0}}


def model(states, forcing=0.0):
    return DECAY * states + forcing


def series(days, seed=0):
    """A forced AR(1) process, whose noise the model lacks. A tenth of the days is missing."""
    random, dates = np.random.default_rng(seed), pd.date_range("2000-01-01", periods=days)
    forcing, truth = random.normal(0, 0.5, days), [0.0]
    for push in forcing:
        truth.append(model(truth[-1], push) + NOISE * random.normal())
    observed = truth[1:] + random.normal(0, VARIANCE**0.5, days)
    observed[random.random(days) < 0.1] = np.nan
    return pd.DataFrame({"x": observed}, dates.rename("time")), pd.Series(forcing, dates)


def compare(observations, forcing=None, model=model, **more):
    usual = {"methods": NOISY, "trials": 2, "cores": 1, "settings": {"members": 30}}
    return modelerror.compare(model, observations, VARIANCE, forcing=forcing, **usual | more)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    observations, forcing = series(1461)
    figure = tmp_path_factory.mktemp("compare") / "scores.png"
    periods = {"train": slice("2000", "2001"), "test": slice("2002", "2003")}
    more = {"leads": [3, 1], "trials": 4, "settings": {"members": 200}, "figure": figure}
    return observations, forcing, compare(observations, forcing, **periods, **more), figure


def rms(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


def test_the_tuned_filter_forecasts_as_the_kalman_filter_does(case):
    observations, forcing, scores, figure = case
    mean, variance, analyses = 0.0, 1.0, []
    for seen, push in zip(observations["x"], forcing, strict=True):
        mean, variance = model(mean, push), DECAY**2 * variance + NOISE**2
        if not np.isnan(seen):
            gain = variance / (variance + VARIANCE)
            mean, variance = mean + gain * (seen - mean), (1 - gain) * variance
        analyses.append(mean)
    forecast, own = pd.Series(analyses, forcing.index), scores.sel(candidate="etkf_noise")
    for lead in (1, 2, 3):
        forecast = model(forecast.shift(1), forcing)
        if lead != 2:
            at_lead = own.sel(lead=lead)
            assert rms(at_lead["forecast"][:, 0] - forecast["2002":].values) < 0.09
            expected = rms((forecast - observations["x"])["2002":])
            assert at_lead["rmse"] == pytest.approx(expected, rel=0.02)
            assert at_lead["spread_error_ratio"] == pytest.approx(1, abs=0.2)
    assert json.loads(own["settings"].item())["noise_std"] == pytest.approx(NOISE, rel=0.2)
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_the_baselines_are_those_that_one_would_write_by_hand(case):
    observations, forcing, scores, _ = case
    seen, rmse = observations["x"], scores["rmse"].sel(lead=3)
    simulated = pd.Series(np.convolve(forcing, DECAY ** np.arange(200))[: len(seen)], seen.index)

    def regressed(anomaly):
        last = anomaly.ffill().shift(3).fillna(0)[anomaly.notna()]
        slope = (last * anomaly)[:"2001"].sum() / (last**2)[:"2001"].sum()
        return anomaly - slope * last

    by_hand = {
        "persistence": (seen - seen.ffill().shift(3), 1e-9),
        "open_loop": (seen - simulated, 1e-9),
        "corrected_open_loop": (regressed(seen - simulated), 1e-3),
        "climatology": (seen - seen[:"2001"].mean(), 1e-9),
        "autoregression": (regressed(seen - seen[:"2001"].mean()), 0.01),
    }
    assert sorted(scores["candidate"].values) == sorted(["etkf_noise", *by_hand])
    for name, (errors, tolerance) in by_hand.items():
        assert rmse.sel(candidate=name) == pytest.approx(rms(errors["2002":]), rel=tolerance), name


def test_the_intervals_are_paired_and_of_the_size_that_theory_gives(case, tmp_path):
    scores = case[2].sel(lead=1)
    own = scores.sel(candidate="etkf_noise")
    # The errors are white and normal, so their RMS has a relative error of 1 / √(2n).
    expected = 2 * 1.96 / np.sqrt(2 * int(scores["observed"].count()))
    assert (own["rmse_high"] - own["rmse_low"]) / own["rmse"] == pytest.approx(expected, rel=0.35)
    ratio = own.sel(reference="corrected_open_loop")  # which is nearly the same forecast
    assert ratio["rmse_ratio_low"] < ratio["rmse_ratio"] < ratio["rmse_ratio_high"]
    assert ratio["rmse_ratio_high"] - ratio["rmse_ratio_low"] < expected / 2
    case[2].to_netcdf(tmp_path / "scores.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "scores.nc"), case[2])


@pytest.mark.parametrize(("error", "std"), [(0, 1), (1.5, 0.4), (-2, 3)])
def test_the_crps_is_its_integral(error, std):
    below = quad(lambda x: norm.cdf(x, error, std) ** 2, -40, 0)[0]
    above = quad(lambda x: norm.sf(x, error, std) ** 2, 0, 40)[0]
    assert gaussian_crps(np.array(error), np.array(std)) == pytest.approx(below + above)
    assert gaussian_crps(np.array(error), np.array(0.0)) == abs(error)


class Nudging:
    """It would cheat, if it were shown the observation that it is to forecast."""

    def correct(self, ensemble, noise, observations):
        ensemble = ensemble + NOISE * noise.normal(ensemble.shape)
        return np.where(np.isnan(observations[..., None]), ensemble, observations[..., None])


@pytest.mark.filterwarnings("ignore:.*(typically errs|too short)")
def test_nothing_from_the_test_period_reaches_the_tuning_or_an_earlier_forecast():
    observations, forcing = series(160)
    names = ["tv", "augmented", "regressed", "adaptive", "learned", "nudging"]
    arguments = {
        "methods": {f"etkf_{name}": {"inflation": 0} for name in names},
        "treatments": {"nudging": Nudging},
        "variables": {"x": [0]},
        "train": slice(0, 100),
        "leads": [1, 3],
        "trials": 1,
    }
    before = compare(observations, forcing, **arguments)
    # Other values, gaps and forcing from the test period's first day on, and a shorter period.
    other, pushes = observations[:140].copy(), forcing.copy()
    other[100:] = 3 * series(140, seed=1)[0][100:].fillna(1.0)
    pushes[103:] += 1
    after = compare(other, pushes, **arguments)
    assert_array_equal(after["settings"], before["settings"])
    for lead in (1, 3):
        first = {"lead": lead, "time": before["time"][:lead]}
        assert_array_equal(after["forecast"].sel(first), before["forecast"].sel(first))
        assert_array_equal(after["forecast_std"].sel(first), before["forecast_std"].sel(first))
    assert after["forecast"][0, 0, 1] != before["forecast"][0, 0, 1]


def test_assimilate_repeats_a_method_from_its_settings():
    observations, forcing = series(600)
    scores = compare(observations, forcing, methods={"etkf_tv": {"inflation": 0}})
    own = scores.sel(candidate="etkf_tv", lead=1)
    assert json.loads(own["settings"].item())["reanalysis"]["method"] == "etkf_noise"
    run = modelerror.assimilate(
        model, observations, VARIANCE, forcing=forcing, method="etkf_tv", settings=own["settings"]
    )
    with pytest.warns(UserWarning, match="letkf, does not use error_amplitude"):
        modelerror.assimilate(model, observations[:9], VARIANCE, settings=own["settings"])
    assert rms(run["innovation"][300:]) == pytest.approx(own["rmse"].item(), rel=0.01)
    assert_allclose(run["innovation_std"][300:], own["forecast_std"], rtol=0.15)


def test_a_forecast_keeps_the_error_that_an_augmented_filter_has_found():
    observations = 5 + np.random.default_rng(0).normal(0, VARIANCE**0.5, (300, 1))
    fixed = {"inflation": 0, "memory": 0.999, "noise_std": 0.5}
    scores, short = (
        compare(observations, methods={"etkf_augmented": fixed}, leads=leads)
        for leads in ([1, 4], 1)
    )
    assert_array_equal(scores["forecast"][:, :1], short["forecast"])  # they disturb no analysis
    # The model alone would lose 1 − 0.8⁴ of the 5.
    assert scores["rmse"].sel(candidate="etkf_augmented", lead=4) < 0.5


def test_the_cores_change_no_number_and_a_model_that_cannot_be_sent_runs_here():
    observations, arguments = (
        series(80)[0],
        {"methods": ["etkf_inflated", "etkf_rtps"], "trials": 1},
    )
    lock = threading.Lock()

    def locked(states):
        with lock:
            return model(states)

    with pytest.warns(UserWarning, match="typically errs"):  # neither has any noise
        alone = compare(observations, **arguments)
    with pytest.warns(UserWarning, match="typically errs"):
        shared = compare(observations, model=lambda x: model(x), cores=2, **arguments)
    with pytest.warns(UserWarning, match="typically errs|one core is used") as caught:
        unsent = compare(observations, model=locked, cores=2, **arguments)
    assert "one core is used" in str(caught[0].message)
    xr.testing.assert_equal(shared, alone)
    xr.testing.assert_equal(unsent, alone)


@pytest.mark.filterwarnings("ignore:.*typically errs")
def test_variables_count_alike_whatever_their_units():
    table = pd.concat([series(200)[0], series(200, seed=1)[0].add_suffix("2")], axis=1)

    def rmse(unit):
        return modelerror.compare(
            model,
            table * [1, unit],
            [VARIANCE, VARIANCE * unit**2],
            variables={"x": [0], "x2": [1]},
            methods=NOISY,
            trials=1,
            cores=1,
        )["rmse"]

    assert_allclose(rmse(1000), rmse(1), rtol=1e-6)


def test_the_baselines_find_a_season_and_a_coupling_between_columns():
    random, dates = np.random.default_rng(0), pd.date_range("2000", periods=2200)
    leader = random.normal(size=len(dates))
    season = 3 * np.sin(2 * np.pi * dates.day_of_year / 365.25)
    table = pd.DataFrame({"a": leader + season, "b": np.roll(leader, 1)}, dates)
    fixed = {"etkf_noise": {"inflation": 0, "noise_std": 1}}
    rmse = compare(table, methods=fixed)["rmse"].sel(lead=1)
    assert rmse.sel(candidate="climatology") == pytest.approx(1, abs=0.05)
    assert rmse.sel(candidate="autoregression") == pytest.approx(0.5**0.5, abs=0.05)


def test_a_station_that_opens_in_the_test_period_is_not_scored():
    table = pd.concat([series(200)[0], series(200, seed=1)[0].add_suffix("2") + 50], axis=1)
    table.iloc[:100, 1] = np.nan
    with pytest.warns(UserWarning, match="1 of the columns have no observation in the training"):
        scores = compare(table)
    alone = rms((table["x"] - table["x"].ffill().shift(1))[100:])
    assert scores["rmse"].sel(candidate="persistence") == pytest.approx(alone)


def test_an_open_loop_that_blows_up_is_named_and_spoils_no_other_score(tmp_path):
    observations, forcing = series(200)
    with pytest.warns(UserWarning, match="open_loop has no finite score"):
        scores = compare(
            observations / 10,
            0 * forcing,
            model=lambda states, forcing: 1.2 * states + 0.01 * states**3,
            start=np.linspace(0.1, 1, 30)[:, None],
            figure=tmp_path / "scores.svg",
        )
    assert scores["rmse"].sel(candidate="etkf_noise") < 0.2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"train": slice("2000-01", "2000-02"), "test": slice("2000-02", None)},
            "must begin after",
        ),
        ({"train": slice("1990", "1991")}, "holds no row; they go from 2000-01-01"),
        ({"train": slice(2000, 2001)}, "could be a year"),
        ({"test": slice(-3, None)}, "the test period has observations in"),
        ({"train": [0, 50]}, "train must be a slice"),
        ({"leads": [0]}, "whole numbers of cycles"),
        ({"leads": [30]}, "needs them in 120"),
        ({"methods": ["letkf_nois"]}, "did you mean 'letkf_noise'"),
        ({"methods": []}, "methods is empty"),
        ({"methods": {"etkf_noise": {"noise_std": [1, 0.1]}}}, "or a range"),
        ({"methods": {"etkf_noise": {"memory": [0, 1]}}}, "no setting 'memory'"),
        ({"method": "etkf"}, "a list of `methods`"),
        ({"members": 20}, "give it as settings={'members': 20}"),
        ({"methods": ["persistence"]}, "is a baseline"),
        ({"model": lambda x: x[..., [0, 1]]}, "If it has more, give `variables`"),
        ({"forcings": 1}, "did you mean 'forcing'"),
        ({"figure": "no/such/folder/scores.png"}, "there is no folder"),
        ({"cores": 0}, "cores"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, message):
    with pytest.raises(modelerror.InputError, match=message):
        compare(series(120)[0], **arguments)
