"""The correction that depends on the state."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from modelerror import InputError, estimate, perturb
from modelerror.archives.compute import model_errors, solvers
from modelerror.estimation.statistics import held_out, source
from tests.centres import raw, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore:the (mean|slope) of t makes things worse")


def archive(slope, times=60, shape=(2, 30), noise=1.0, bias=0.5, seed=0):
    """Analyses and forecasts on (time, level, x), whose increments have this slope."""
    random = np.random.default_rng(seed)
    forecast = 280 + 3 * random.normal(size=(times, *shape))
    increments = bias + slope * (forecast - 280) + noise * random.normal(size=forecast.shape)
    dates = {"time": xr.date_range("2001-01-01", periods=times, freq="12h")}
    return {
        role: xr.DataArray(values, dates, ["time", "level", "x"], "t")
        for role, values in {"analysis": forecast + increments, "forecast": forecast}.items()
    }


def corrected(statistics, forecast, **options):
    return perturb(forecast, statistics, seed=0, member=1, alpha_random=0, **options)


def test_an_exact_line_is_recovered_through_gaps_and_scaled(random):
    slope = random.normal(size=(2, 30))
    pair = archive(slope, noise=0)
    pair["analysis"][::3, 0, :5] = pair["forecast"][10:20, 1, 3] = pair["analysis"][:, 1, 0] = (
        np.nan
    )
    found = estimate(**pair, slope=True, interval="6h")
    slope[1, 0] = np.nan
    assert_allclose(found["t_slope"], slope / 2)
    assert_allclose(
        found["t_forecast_max"], pair["forecast"].where(pair["analysis"].notnull()).max("time")
    )
    assert_allclose(found["t_bias"], (pair["analysis"] - pair["forecast"]).mean("time") / 2)
    assert np.nanmax(found["t_variance"]) < 1e-10
    assert found["t_slope"].attrs["explained"] == pytest.approx(1, abs=1e-3)
    assert found.attrs["format_version"] == 3


def test_p_m_is_that_of_the_residual():
    pair = archive(np.linspace(-1, 1, 30))
    found = estimate(**pair, slope=True)
    residual = (pair["analysis"] - corrected(found, pair["forecast"])).values.reshape(60, -1)
    assert_allclose(residual.mean(axis=0), 0, atol=1e-10)
    assert_allclose(found["covariance"], np.cov(residual.T), atol=1e-10)
    assert_allclose(found["t_variance"].values.ravel(), residual.var(axis=0, ddof=1))


def test_slopes_are_pooled_within_a_level():
    by_level = np.array([[-0.2], [0.2]])
    pair = archive(by_level, times=12, shape=(2, 300))
    # A point's own slope would be off by 0.1.
    assert_allclose(estimate(**pair, slope=True)["t_slope"], np.tile(by_level, 300), atol=0.04)
    assert estimate(**pair, slope=True, level_dims="none")["t_slope"][0].std() > 0.05


@given(st.integers(0, 999))
def test_a_dozen_times_without_a_slope_do_hardly_any_harm(seed):
    past, future = archive(0, times=12, seed=seed), archive(0, times=8, seed=seed + 1000)
    found = estimate(**past, slope=True)
    with_slope, mean_alone = (
        float(
            (
                (corrected(found, future["forecast"], alpha_slope=alpha) - future["analysis"]) ** 2
            ).mean()
        )
        for alpha in (1, 0)
    )
    assert with_slope < 1.03 * mean_alone


def test_the_shares_are_those_of_held_out_stretches():
    pair = archive(np.linspace(-1, 1, 30), times=100)
    increments, forecasts = (pair["analysis"] - pair["forecast"]).values, pair["forecast"].values
    left = np.zeros(2)
    for test in np.split(np.arange(100), 5):
        y, x = np.delete(increments, test, 0), np.delete(forecasts, test, 0)
        slope = ((x - x.mean(0)) * y).sum(0) / ((x - x.mean(0)) ** 2).sum(0)
        error = increments[test] - y.mean(0)
        left += (error**2).sum(), ((error - slope * (forecasts[test] - x.mean(0))) ** 2).sum()
    by_mean, by_line = 1 - left / (increments**2).sum()
    found = estimate(**pair, slope=True)
    assert found["t_bias"].attrs["explained"] == pytest.approx(by_mean)
    assert estimate(**pair)["t_bias"].attrs["explained"] == pytest.approx(by_mean)
    assert found["t_slope"].attrs["explained"] == pytest.approx(by_line, abs=0.002)


def test_a_mean_that_only_neighbouring_times_share_gets_a_warning():
    pair = archive(0, bias=np.repeat([3.0, -3, 3, -3, 1], 12)[:, None, None])
    with pytest.warns(UserWarning, match="the mean of t makes things worse"):
        estimate(**pair, slope=True)


@pytest.mark.filterwarnings("ignore:.*dominate")
def test_a_slope_that_one_stretch_contradicts_is_dropped_or_gets_a_warning():
    def statistics(last):
        return estimate(**archive(np.repeat([1, 1, 1, 1, last], 12)[:, None, None]), slope=True)

    dropped = statistics(-3)
    assert not dropped["t_slope"].any()
    assert dropped["t_slope"].attrs["explained"] == dropped["t_bias"].attrs["explained"]
    assert "the slope of t makes things worse" in statistics(-1.2).attrs["warnings"]


@given(st.sampled_from([1e-7, 1.0, 1e4]), st.sampled_from([0, -280, 1e5]))
def test_slopes_do_not_depend_on_the_unit_or_the_zero(unit, zero):
    pair = archive(np.linspace(0, 0.3, 30), times=20)
    moved = estimate(**{role: unit * (t + zero) for role, t in pair.items()}, slope=True)
    assert_allclose(moved["t_slope"], estimate(**pair, slope=True)["t_slope"], atol=1e-6)


def test_blocks_groups_and_a_cluster_give_the_same(monkeypatch):
    distributed = pytest.importorskip("distributed")
    by_hour = np.tile([0.5, -0.5], 30)[:, None, None] + np.array([[0], [0.2]])
    pair = archive(by_hour)
    pair["analysis"][::7, 0, 4] = np.nan
    whole = estimate(**pair, slope=True, by="hour", rank=29)
    assert_allclose(whole["t_slope"].mean("x"), by_hour[:2, :, 0], atol=0.05)
    monkeypatch.setattr(solvers, "WHOLE_LIMIT", 10)
    monkeypatch.setattr(solvers, "BLOCK_VALUES", 17)
    monkeypatch.setattr(source, "VALUES_AT_ONCE", 150)
    monkeypatch.setattr(held_out, "_POINTS_IN_CACHE", 7)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        for scheduler in (None, cluster.scheduler_address):
            found = estimate(**pair, slope=True, by="hour", rank=29, scheduler=scheduler)
            for name in ("t_slope", "t_variance", "t_forecast_min", "t_remainder"):
                assert_allclose(found[name], whole[name], atol=1e-9)
            assert found["t_slope"].attrs == pytest.approx(whole["t_slope"].attrs)


def test_each_member_gains_the_slope_within_the_range_that_was_seen(monkeypatch):
    monkeypatch.setattr(model_errors, "VALUES_AT_ONCE", 500)
    pair = archive(-0.3, noise=0)
    found, past = estimate(**pair, slope=True), pair["forecast"]
    members = xr.DataArray([200.0, 279, 281, 400], dims="member") + 0 * past.isel(time=0)
    anomaly = members.clip(past.min("time"), past.max("time")) - past.mean("time")
    for options, mean, slope in [
        ({}, 1, 1),
        ({"alpha": 0.5}, 0.5, 0.5),
        ({"alpha_mean": 0, "alpha_slope": 2}, 0, 2),
        ({"bias_sign": "printed"}, -1, 1),
    ]:
        gain = perturb(members.rename("t"), found, seed=0, centre=True, **options) - members
        assert_allclose(gain, -0.3 * slope * anomaly + mean * found["t_bias"], atol=1e-5)
    pure = perturb(members.rename("t"), found, seed=0, centre=True, alpha_mean=0, damping_centre=0)
    assert_allclose(pure - members, -0.3 * (anomaly + past.mean("time")), atol=1e-4)


def test_the_commands_resample_residuals_and_need_the_forecasts(here, capsys):
    pair = archive(-0.3, times=20)
    for role, data in pair.items():
        data.to_netcdf(f"{role}.nc")
    (pair["analysis"] - pair["forecast"]).to_netcdf("inc.nc")
    run("estimate --analysis analysis.nc --forecast forecast.nc --slope -o e.nc --plot e.png")
    found = xr.load_dataset("e.nc")
    assert f"with the slope {found['t_slope'].attrs['explained']:.1%}" in capsys.readouterr().out
    pair["forecast"].isel(time=0).expand_dims(member=10).to_netcdf("members.nc")
    line = "perturb members.nc --seed 1 --overwrite -o p.nc --statistics"
    run(f"{line} e.nc --resample --alpha-mean 0 --alpha-slope 0 --write increment")
    residuals = (pair["analysis"] - corrected(found, pair["forecast"])).values[::2]
    assert_allclose(np.sort(raw("p.nc"), axis=0), np.sort(residuals, axis=0), atol=1e-10)
    assert "need the forecasts" in refusal(f"{line} e.nc --resample inc.nc")
    assert "needs the forecasts" in refusal("estimate inc.nc --slope -o no.nc")
    run("estimate inc.nc -o plain.nc")
    assert "estimate --slope" in refusal(f"{line} plain.nc --alpha-slope 1")


def test_a_fill_that_cancels_in_the_increment_would_not_in_a_slope():
    pair = archive(0.1)
    for data in pair.values():
        data[:9, 0, 0] = 1e36
    with pytest.raises(InputError, match=r"--missing=1e\+36"):
        estimate(**pair, slope=True)
    assert estimate(**pair, slope=True, missing=1e36)["t_slope"].mean() == pytest.approx(
        0.1, abs=0.02
    )


@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_uniform_fit_is_least_squares_with_one_slope_and_mean_for_a_level(monkeypatch, in_blocks):
    if in_blocks:
        monkeypatch.setattr(solvers, "WHOLE_LIMIT", 10)
        monkeypatch.setattr(solvers, "BLOCK_VALUES", 7)
    observed = np.arange(30) % 3 == 0  # only these points get increments
    pair = archive(np.outer([-0.3, -0.6], observed), bias=np.outer([1, 2], observed))
    found = estimate(**pair, slope=True, uniform=True)
    increments = (pair["analysis"] - pair["forecast"]).values
    anomalies = (pair["forecast"] - pair["forecast"].mean("time")).values
    squares = 0
    for level in range(2):
        x, y = anomalies[:, level], increments[:, level]
        slope, mean = np.polyfit(x.ravel(), y.ravel(), 1)
        assert_allclose(found["t_slope"][level], slope)
        assert_allclose(found["t_bias"][level], mean)
        residual = y - mean - slope * x
        assert_allclose(found["t_variance"][level], (residual**2).sum(axis=0) / 59)
        squares += (residual**2).sum()
    explained = 1 - squares / (increments**2).sum()
    assert found["t_slope"].attrs["explained"] == pytest.approx(explained, abs=0.01)
    with pytest.raises(InputError, match="--uniform is for --slope"):
        estimate(**pair, uniform=True)
