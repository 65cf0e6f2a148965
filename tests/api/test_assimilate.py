"""`assimilate`: coordinates, and the way from a reanalysis to a better filter."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, assimilate, estimate, perturb
from tests.centres import run as command
from tests.problems import lorenz96, trajectory

TRUTH = trajectory(lambda x: lorenz96(x, drag=0.3), np.arange(8), 200)
ROWS = TRUTH + np.random.default_rng(0).normal(0, 0.3, TRUTH.shape)
DATES = np.datetime64("2020-01-01", "ns") + np.arange(200) * np.timedelta64(6, "h")
LABELLED = xr.DataArray(
    ROWS,
    {"time": DATES, "lon": ("lon", np.arange(8) * 45.0, {"units": "degrees_east"})},
    ["time", "lon"],
)
NOISY = {"method": "letkf_noise", "settings": {"members": 16, "noise_std": 0.15}}


def filtered(rows=ROWS, **more):
    return assimilate(lorenz96, rows, **{"variance": 0.09} | NOISY | more)


def test_from_the_models_climate_it_finds_the_truth_and_repeats():
    run = filtered(ROWS[:, ::2], sites=8, observed=range(0, 8, 2))
    assert run["analysis"].dims == run["spread"].dims == ("cycle", "site")
    assert run["innovation"].dims == ("cycle", "observation")
    assert_allclose(run["innovation"], ROWS[:, ::2] - run["forecast"][:, ::2].values, atol=1e-12)
    assert np.std(run["analysis"][50:] - TRUTH[50:]) < 0.15 * TRUTH.std()
    xr.testing.assert_identical(filtered(), filtered())
    assert not filtered(seed=1).equals(filtered())


@pytest.mark.parametrize("method", ["etkf_tc", "letkf_additive", "ensrf_learned", "letkf_em"])
def test_a_method_learns_what_it_needs_from_the_same_observations(method):
    settings = {"members": 16, "inflation": 0.3, "inflate": "ensemble"}
    assert np.std(filtered(method=method, settings=settings)["analysis"][50:] - TRUTH[50:]) < 0.25


@pytest.mark.parametrize(
    "layout",
    [
        lambda rows: rows,
        lambda rows: rows.T,
        lambda rows: rows.to_pandas(),
        lambda rows: (
            rows.assign_coords(
                time=xr.date_range("2020-01-01", periods=200, freq="MS", calendar="noleap")
            ).T
        ),
    ],
)
def test_coordinates_are_kept(layout):
    run = filtered(layout(LABELLED))
    assert run["analysis"].dims == run["innovation"].dims == ("time", "lon")
    assert_array_equal(run["analysis"], filtered()["analysis"])
    assert_array_equal(run["lon"], LABELLED["lon"])
    assert_array_equal(run["time"], xr.DataArray(layout(LABELLED))["time"])


def test_the_start_labels_the_sites_where_only_some_are_observed(random):
    start = xr.DataArray(random.normal(2, 3, (8, 16)), {"lon": LABELLED["lon"]}, ["lon", "member"])
    run = filtered(LABELLED[:, 1::2], observed=range(1, 8, 2), start=start)
    assert run["lon"].attrs == {"units": "degrees_east"}
    assert_array_equal(run["lon"], LABELLED["lon"])
    assert_array_equal(run["observation"], LABELLED["lon"][1::2])


def test_a_masked_value_is_a_gap():
    masked = np.ma.masked_greater(ROWS, 6)
    assert_array_equal(filtered(masked)["analysis"], filtered(masked.filled(np.nan))["analysis"])


STACKED = LABELLED.rename(time="step").assign_coords(step=np.arange(200) / 4)


@pytest.mark.parametrize("rows", [ROWS, LABELLED, STACKED, xr.DataArray(ROWS)])
def test_the_result_goes_straight_into_estimate(here, rows):
    run = filtered(rows)
    run.to_netcdf("run.nc")
    command("estimate run.nc -o error.nc")
    pair = estimate(analysis=run["analysis"], forecast=run["forecast"])
    for statistics, forecast in [
        (estimate(run), "model_forecast"),
        (xr.load_dataset("error.nc"), "model_forecast"),
        (pair, "forecast"),
    ]:
        increments = (run["analysis"] - run[forecast]).values
        assert_allclose(statistics["x_bias"], increments.mean(axis=0))
        assert_allclose(statistics["covariance"], np.cov(increments.T))
    assert not filtered(rows, method=None, statistics="error.nc")["diverged"].any()


def test_a_difference_without_a_name_may_have_an_axis_called_x():
    run = filtered(LABELLED.rename(lon="x"))
    increments = run["analysis"] - run["forecast"]
    statistics = estimate(increments)
    assert_allclose(statistics["state_bias"], increments.mean("time"))
    moved = perturb(0 * increments, statistics, seed=0, member=0, alpha_random=0)
    assert_allclose(moved[0], increments.mean("time"))


def test_the_forecast_gains_the_mean_and_the_slope_of_the_statistics(random):
    statistics = estimate(filtered().isel(cycle=slice(30, None)), slope=True)
    start = TRUTH[0] + random.normal(0, 0.01, (16, 8))
    run = filtered(ROWS[1:2], method="etkf_tc", statistics=statistics, start=start)
    raw = lorenz96(start).mean(axis=0)
    held = raw.clip(statistics["x_forecast_min"].values, statistics["x_forecast_max"].values)
    gain = statistics["x_bias"] + statistics["x_slope"] * (held - statistics["x_forecast_mean"])
    assert (statistics["x_slope"] < 0).all()
    assert_allclose(run["forecast"][0], raw + gain, atol=1e-4)


def test_statistics_of_several_variables_reach_their_own_sites(random):
    increments = xr.Dataset(
        {
            name: (("time", "x"), random.normal(mean, 0.1, (30, 4)))
            for name, mean in {"b": 2, "a": -1}.items()
        }
    )
    statistics, variables = (
        estimate(increments, reanalysis_interval=1),
        {"a": range(0, 8, 2), "b": range(1, 8, 2)},
    )
    run = filtered(ROWS[:9], method="etkf_tc", statistics=statistics, variables=variables)
    gain = (run["forecast"] - run["model_forecast"])[0].values
    assert_allclose(gain[::2], increments["a"].mean("time"))
    assert_allclose(gain[1::2], increments["b"].mean("time"))


def test_a_blow_up_is_marked_and_said():
    def faulty(states, time):
        return np.where(time == 100, np.inf, lorenz96(states))

    with pytest.warns(UserWarning, match="blew up in 1 of 200 cycles, first in cycle 101"):
        run = assimilate(faulty, ROWS, 0.09, **NOISY)
    assert np.flatnonzero(run["diverged"]).tolist() == [100]
    assert np.flatnonzero(run["analysis"].isnull().any("site")).tolist() == [100]


def statistics_of(rows, **options):
    return {"method": None, "statistics": estimate(0.01 * rows, **options)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rows": LABELLED.expand_dims(level=2)}, "two dimensions"),
        ({"rows": ROWS * np.inf}, "finite, or NaN"),
        ({"rows": ROWS * np.nan}, "give `start`"),
        ({"rows": ROWS + 1j}, "real numbers"),
        ({"start": np.ones(8)}, r"shape \(member, site\)"),
        ({"start": np.ones((5, 8))}, "start has 5 members"),
        ({"sites": 9}, "8 columns, for 9 grid points"),
        ({"method": "climatology"}, "unknown method"),
        ({"closure": "absent.nc"}, "no such file"),
        (statistics_of(LABELLED) | {"method": "letkf"}, "letkf uses no statistics"),
        (statistics_of(LABELLED) | {"method": "etkf_additive"}, "draws from the increments"),
        (statistics_of(LABELLED[:, :5]), r"hold x \(5 values\)"),
        (statistics_of(LABELLED, by="hour"), "by hour"),
        (statistics_of(LABELLED[:, ::-1]) | {"rows": LABELLED}, "different values of 'lon'"),
        (statistics_of(LABELLED[::4]) | {"rows": LABELLED}, "interval of 24 h"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        filtered(**changes)
