"""`forecast`, against the Kalman filter and against what `compare` verifies."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, assimilate, compare, estimate, forecast

STEP = np.array([[0.93, 0.2], [-0.15, 0.9]])
MONTHS = pd.date_range("2000-01-01", periods=120, freq="MS", name="time")
TABLE = pd.DataFrame(np.random.default_rng(0).normal(0, 0.3, (120, 2)), MONTHS, ["sst", "heat"])
RAIN = pd.Series(np.random.default_rng(1).normal(0, 0.1, 120), MONTHS, name="rain")
START = np.random.default_rng(2).normal(size=(20, 2))


def linear(states, forcing=0.0):
    return states @ STEP.T + forcing


def test_on_a_linear_model_it_is_the_kalman_filters_whatever_the_inflation(tmp_path):
    settings = {"members": 4000, "noise_std": 0.3, "inflation": 0.5, "inflate": "ensemble"}
    run = assimilate(
        linear, TABLE[:100], 0.04, method="etkf_noise", settings=settings, forcing=RAIN
    )
    before = run.copy(deep=True)
    plume = forecast(linear, run, cycles=12, forcing=RAIN, figure=tmp_path / "plume.png")
    mean, covariance = run["ensemble"].values.mean(axis=0), np.cov(run["ensemble"].values.T)
    for lead in range(12):
        mean = linear(mean, RAIN.iloc[100 + lead])
        covariance = STEP @ covariance @ STEP.T + 0.09 * np.eye(2)
        assert_allclose(plume["forecast"][lead], mean, atol=0.05)
        assert_allclose(plume["spread"][lead] ** 2, covariance.diagonal(), rtol=0.08)
    assert_allclose(plume["predicted_std"] ** 2, 1.5 * plume["spread"] ** 2 + 0.04)
    assert_array_equal(plume["time"], MONTHS[100:112])
    assert plume["ensemble"].shape == (12, 4000, 2)
    assert (tmp_path / "plume.png").stat().st_size > 10_000
    xr.testing.assert_identical(run, before)
    plume.to_netcdf(tmp_path / "plume.nc")
    with pytest.raises(InputError, match="forcing: the earlier run had it"):
        forecast(linear, run, cycles=3)
    with pytest.raises(InputError, match=r"no value for cycle 121 \(2010-01-01\)"):
        forecast(linear, run, cycles=24, forcing=RAIN)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "method", ["etkf_augmented", "etkf_adaptive", "letkf_gharamti", "etkf_bias"]
)
def test_it_is_the_very_forecast_that_compare_verified(method):
    state = {"variance": 0.04, "variables": {"sst": [0], "heat": [1]}, "start": START}
    scores = compare(linear, TABLE, methods=[method], leads=[1, 6], trials=1, cores=1, **state)
    own = scores.sel(candidate=method)
    run = assimilate(linear, TABLE[:-6], method=method, settings=own["settings"], **state)
    plume = forecast(linear, run, cycles=6)
    for lead in (1, 6):
        verified = own.sel(lead=lead, time=plume["time"][lead - 1])
        assert_allclose(plume["predicted"][lead - 1], verified["forecast"], rtol=1e-9)
        assert_allclose(plume["predicted_std"][lead - 1], verified["forecast_std"], rtol=1e-9)


@pytest.mark.filterwarnings("ignore")
def test_adaptive_inflation_does_not_compound_from_lead_to_lead():
    run = assimilate(np.copy, 5 * TABLE, 0.04, method="etkf_adaptive", start=START)
    plume = forecast(np.copy, run, cycles=20)
    assert_allclose(plume["spread"][-1], run["spread"][-1])
    assert (plume["predicted_std"][-1] ** 2 > 1.1 * run["spread"][-1] ** 2 + 0.04).all()


def test_a_forecast_that_blows_up_is_nan_from_then_on():
    run = assimilate(linear, TABLE, 0.04, method="etkf_noise", settings={"noise_std": 0.3})
    with pytest.warns(UserWarning, match="forecast blew up in cycle 123"):
        plume = forecast(lambda states: 10 * states, run, cycles=5)
    assert_array_equal(plume["forecast"].notnull().all("dim_1"), [True, True, False, False, False])


def test_inflation_that_compounds_in_a_gap_is_named_but_noise_is_not():
    table = TABLE.copy()
    table.iloc[30:90] = np.nan
    options = {"variance": 0.09, "start": START}
    with pytest.warns(UserWarning, match="inflation compounds where nothing is observed"):
        assimilate(np.copy, table, method="etkf_inflated", settings={"inflation": 0.1}, **options)
    with warnings.catch_warnings(action="error"):
        assimilate(np.copy, table, method="etkf_noise", settings={"noise_std": 0.2}, **options)


def test_inflation_between_observed_sites_is_not_said_to_compound():
    """The spread of an unobserved site swings with the flow, but its neighbours check it."""

    def step(states, forcing=8.0):
        for _ in range(10):
            before, after = np.roll(states, 1, axis=-1), np.roll(states, -1, axis=-1)
            advection = (after - np.roll(states, 2, axis=-1)) * before
            states = states + 0.005 * (advection - states + forcing)
        return states

    random = np.random.default_rng(0)
    states = [random.normal(2, 3, (1, 12))]
    for _ in range(400):
        states.append(step(states[-1]))
    truth = np.concatenate(states[101:])
    with warnings.catch_warnings(action="error"):
        run = assimilate(
            step,
            truth[:, ::2] + random.normal(size=(300, 6)),
            1.0,
            observed=np.arange(0, 12, 2),
            start=truth[0] + random.normal(size=(24, 12)),
            method="etkf_inflated",
            settings={"inflation": 0.4},
        )
    assert np.sqrt(np.mean((run["analysis"].values - truth) ** 2)) < 0.25 * truth.std()


def test_inflation_that_outruns_weak_observations_is_named():
    """Here the analysis takes back much of the inflation in every cycle, but never all of it."""

    def redraw_the_observed_site(states):
        hidden = states[..., 1]
        observed = 0.7 * np.sign(hidden) + 1.4 * np.sin(1e4 * hidden)  # a weak link
        return np.stack([observed, hidden], axis=-1)

    with pytest.warns(UserWarning, match="inflation compounds.*at site 1"):
        assimilate(
            redraw_the_observed_site,
            np.zeros((35, 1)),
            1.0,
            observed=[0],
            start=np.random.default_rng(0).normal(size=(2000, 2)),
            method="etkf_inflated",
            settings={"inflation": 0.4},
        )


def test_statistics_from_a_few_rows_point_to_resume():
    with pytest.warns(UserWarning, match="from only 5 rows.*`resume`"):
        assimilate(linear, TABLE[:5], 0.04, method="etkf_tv", start=START)
    with pytest.raises(InputError, match=r"from only 1 rows.*`resume`"):
        assimilate(linear, TABLE[:1], 0.04, method="etkf_tv", start=START)


def test_damping_goes_toward_zero_with_a_warning_or_toward_the_mean_of_a_named_variable():
    def model(states):
        return 288 + linear(states - 288)

    options = {"method": "etkf_drag", "settings": {"damping_rate": 0.01, "noise_std": 0.5}}
    with pytest.warns(UserWarning, match="toward zero.*Name the `variables`"):
        assimilate(model, 288 + TABLE, 0.09, **options)
    run = assimilate(model, 288 + TABLE, 0.09, variables={"sst": [0], "heat": [1]}, **options)
    assert run["analysis"].mean() == pytest.approx(288, abs=0.1)


def test_start_tells_of_skipped_rows_on_a_clock_of_numbers():
    table = TABLE.set_axis(pd.Index(0.5 * np.arange(120), name="time"))
    options = {"variance": 0.04, "method": "etkf_noise", "settings": {"noise_std": 0.3}}
    first = assimilate(linear, table.iloc[:100], start=START, **options)
    with pytest.warns(UserWarning, match=r"valid at 49\.5, and the first row, at 52\.5"):
        assimilate(linear, table.iloc[105:], start=first, **options)


@pytest.mark.filterwarnings("ignore:the (filter has|innovations)")
def test_the_first_rain_is_no_blow_up_but_an_unstable_model_with_forcing_is():
    def river(states, forcing):
        return states @ np.array([[0.8, 0.2], [0, 0.5]]) + [forcing, 0]

    rain, truth = np.where(np.arange(60) == 40, 30.0, 0), [np.zeros(2)]
    for today in rain:
        truth.append(river(truth[-1], today))
    options = {"observed": [1], "forcing": rain, "start": 0.01 * START, "method": "etkf_noise"}
    flow = np.array(truth)[1:, 1:]
    run = assimilate(river, flow, 1e-4, settings={"noise_std": 0.01}, **options)
    assert_allclose(run["analysis"], truth[1:], atol=0.2)
    with pytest.warns(UserWarning, match="blew up"):
        assimilate(lambda states, forcing: states * [3, 0.5], flow, 1e-4, **options)


def test_estimate_takes_a_monthly_result():
    run = assimilate(linear, TABLE, 0.04, method="etkf_noise", settings={"noise_std": 0.3})
    statistics = estimate(run)
    assert statistics.attrs["interval"] == 365.25 * 86_400 / 12
    assert_allclose(statistics["x_bias"], (run["analysis"] - run["model_forecast"]).mean("time"))


def test_a_result_whose_sites_were_reordered_or_cut_is_refused():
    run = assimilate(linear, TABLE[:20], 0.04, start=START)
    site = run["analysis"].dims[1]
    for changed in (run.sortby(site), run.isel({site: [0]})):
        with pytest.raises(InputError, match="cut, reordered or relabelled"):
            forecast(linear, changed)


def test_a_forecast_just_after_a_blow_up_is_warned_of():
    rain = RAIN.copy()
    rain.iloc[19] = 99

    def fails_in_a_flood(states, forcing):
        return linear(states, np.where(forcing > 50, np.nan, forcing))

    with pytest.warns(UserWarning, match="blew up"):
        run = assimilate(fails_in_a_flood, TABLE[:20], 0.04, start=START, forcing=rain)
    with pytest.warns(UserWarning, match="restarted from its first ensemble"):
        forecast(fails_in_a_flood, run, forcing=rain)


@pytest.mark.parametrize("zones", [("Europe/Paris", None), (None, "Europe/Paris")])
def test_new_rows_that_have_lost_or_gained_a_zone_are_warned_of(zones):
    hourly = TABLE.set_axis(pd.date_range("2021-06-01", periods=120, freq="h"))
    run = assimilate(linear, hourly[:10].tz_localize(zones[0]), 0.04, start=START)
    with pytest.warns(UserWarning, match="taken to be in UTC"):
        assimilate(linear, hourly[15:20].tz_localize(zones[1]), resume=run)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_crash_in_the_first_resumed_cycle_keeps_its_type_and_the_run(vectorized):
    def down(states):
        raise OSError("the licence server is down")

    run = assimilate(linear, TABLE[:10], 0.04, start=START, vectorized=vectorized)
    with pytest.raises(OSError, match="licence") as caught:
        assimilate(down, TABLE[10:20], resume=run)
    after, direct = (assimilate(linear, TABLE[10:20], resume=r) for r in (caught.value.run, run))
    assert_array_equal(after["analysis"], direct["analysis"])


def test_a_rare_failure_of_a_member_does_not_cost_the_open_loop():
    def fallible(states, forcing):
        assert np.isfinite(states).all()
        return np.where(states[..., :1] > 1.5, np.nan, linear(states, forcing))

    how = {"forcing": RAIN, "start": START, "settings": {"members": 20}, "trials": 1, "cores": 1}
    with warnings.catch_warnings(action="ignore"):
        sound, lossy = (
            compare(model, TABLE, 0.04, methods=["etkf_noise"], **how)["rmse"]
            for model in (linear, fallible)
        )
    assert_allclose(lossy.sel(candidate="open_loop"), sound.sel(candidate="open_loop"), rtol=0.05)
