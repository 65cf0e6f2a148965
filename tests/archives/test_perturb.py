"""`perturb`, on xarray objects."""

import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError, estimate, perturb
from modelerror.cli import main as cli
from tests.folders import REPOSITORY
from tests.reanalyses import covariance_of, flat, reanalysis

STATISTICS = estimate(reanalysis(50, noise=0.7), rank=3)


def forecast(members, times=1):
    return (0 * reanalysis(times)).expand_dims(member=members).copy(deep=True)


@pytest.mark.parametrize(("options", "sign"), [({}, 1), ({"bias_sign": "printed"}, -1)])
def test_members_gain_the_mean_and_covariance(options, sign):
    draws = flat(perturb(forecast(1500), STATISTICS, alpha=0.5, seed=1, **options))
    covariance, bias = covariance_of(STATISTICS), flat(reanalysis(50, noise=0.7)).mean(axis=0)
    width = np.sqrt(np.diag(covariance))
    assert_allclose(2 * draws.mean(axis=0) / width, sign * bias / width, atol=0.11)
    assert_allclose(
        4 * np.cov(draws.T) / np.outer(width, width), covariance / np.outer(width, width), atol=0.14
    )


def test_draws_follow_the_seed_and_the_time_but_not_the_layout():
    start = forecast(3, times=2)
    both = perturb(start, STATISTICS, seed=1)
    assert not start["q"].any()
    assert (both["q"].isel(time=0) != both["q"].isel(time=1)).all()
    assert (both["q"] != perturb(start, STATISTICS, seed=2)["q"]).all()
    later = perturb(start.isel(time=1).transpose(), STATISTICS, seed=1)
    xr.testing.assert_equal(later.transpose(), both.isel(time=1))
    xr.testing.assert_equal(perturb(start, STATISTICS, seed=1, alpha=0), start)


def test_forecasts_with_the_same_lead_and_no_date_get_different_draws():
    start = forecast(2).isel(time=0).assign_coords(time=np.timedelta64(6, "h"))
    first, second = (perturb(each, STATISTICS, seed=1) - each for each in (start, start + 1))
    assert not np.allclose(first["q"], second["q"], rtol=0.1, atol=0)


def test_statistics_of_format_version_1_still_open():
    # Made from the increments [1, 2] and [3, 6]: every draw lies on the line through both.
    stored = xr.load_dataset(REPOSITORY / "tests/data/statistics_version_1.nc")
    draws = perturb(xr.DataArray(np.zeros((400, 2)), dims=["member", "site"]), stored, seed=0)
    assert_allclose(draws[:, 1], 2 * draws[:, 0], atol=1e-6)
    assert_allclose([draws[:, 0].mean(), draws[:, 0].var()], 2, atol=0.4)
    with pytest.raises(InputError, match="upgrade modelerror"):
        perturb(draws, stored.assign_attrs(format_version=99), seed=0)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_vars("t"), "no variable 't'"),
        (lambda d: d.isel(time=[]), "its time axis is empty"),
        (lambda d: d.isel(member=0), "no ensemble dimension"),
        (lambda d: d.assign_coords(lon=d["lon"] + 1), "another grid"),
        (lambda d: d.fillna(0), "the mask of 't'"),
    ],
)
def test_a_forecast_that_does_not_fit_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        perturb(spoil(forecast(2)), STATISTICS, seed=0)


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_the_command_keeps_all_else(tmp_path, monkeypatch, capsys, kind):
    def command(*arguments):
        given = ["in.nc", "--statistics", "statistics.nc", "--seed", "4", *arguments]
        monkeypatch.setattr(sys, "argv", ["modelerror", "perturb", *given])
        cli.main()

    monkeypatch.chdir(tmp_path)
    start = forecast(3, times=2).assign(height=("lat", np.arange(5.0), {"units": "m"}))
    packing = {"t": {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32768}}
    start.assign_attrs(centre="ours").to_netcdf("in.nc", format=kind, encoding=packing)
    STATISTICS.to_netcdf("statistics.nc")
    original = (tmp_path / "in.nc").read_bytes()

    command("-o", "out.nc")
    assert "toward the analyses" in capsys.readouterr().out
    found, expected = xr.load_dataset("out.nc"), perturb(start, STATISTICS, seed=4)
    assert_allclose(found["t"], expected["t"], atol=5.1e-4)
    xr.testing.assert_identical(found["q"], expected["q"])
    xr.testing.assert_identical(found["height"], start["height"])
    assert (found.attrs["centre"], found["t"].encoding["dtype"]) == ("ours", "int16")

    command("-o", "far.nc", "--alpha", "100")
    far, expected = (
        xr.load_dataset("far.nc")["t"],
        perturb(start, STATISTICS, seed=4, alpha=100)["t"],
    )
    assert far.encoding["dtype"] == "int16"
    assert_allclose(far, expected, atol=float(expected.max() - expected.min()) / 65000)
    (tmp_path / "link.nc").symlink_to("in.nc")
    with pytest.raises(SystemExit, match="choose another name"):
        command("-o", "link.nc", "--overwrite")
    assert (tmp_path / "in.nc").read_bytes() == original
