"""`estimate`, on increments whose statistics are known."""

import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from modelerror import InputError, estimate
from modelerror.cli import main as cli
from modelerror.estimation.statistics import source
from modelerror.estimation.statistics.low_rank import Sketch
from modelerror.estimation.statistics.moments import GappyMoments
from tests.reanalyses import covariance_of, flat, reanalysis


@given(st.lists(st.integers(1, 9), min_size=2, max_size=8))
def test_streaming_survives_a_large_mean(sizes):
    small = np.random.default_rng(0).integers(-999, 999, (sum(sizes), 3)) / 2**20
    moments = GappyMoments()
    for block in np.split(small + 1e9, np.cumsum(sizes)[:-1]):
        moments.add(block)
    assert_allclose(moments.mean, small.mean(axis=0) + 1e9, rtol=1e-15)
    assert_allclose(moments.variance(), small.var(axis=0, ddof=1), rtol=1e-9, atol=1e-20)


def test_a_known_mean_and_covariance_are_recovered_and_scaled(random):
    mean, covariance = np.array([1, -2.0]), np.array([[2, -0.6], [-0.6, 0.5]])
    made = xr.DataArray(random.multivariate_normal(mean, covariance, 40_000), dims=["time", "site"])
    found = estimate(made, reanalysis_interval="6h", interval="180min")
    assert_allclose(found["x_bias"], mean / 2, atol=0.015)
    assert_allclose(found["covariance"], covariance / 4, atol=0.012)


def test_streamed_low_rank_and_dense_agree(monkeypatch):
    data = reanalysis(120)
    dense = estimate(data)
    monkeypatch.setattr(source, "VALUES_AT_ONCE", 500)
    scale = np.outer(*[flat(data).std(axis=0)] * 2)
    for found in (dense, estimate(data), estimate(data, rank=4)):
        assert_allclose(covariance_of(found) / scale, np.cov(flat(data).T) / scale, atol=1e-9)
        assert_allclose(found["t_bias"], data["t"].mean("time"))
        assert found.attrs["variance_kept"] == pytest.approx(1)
    assert_allclose(dense["covariance"] / scale, np.cov(flat(data).T) / scale, atol=1e-9)


def test_modes_do_not_depend_on_units_and_the_diagonal_is_whole():
    data = reanalysis(90, noise=0.5)
    found, other = estimate(data, rank=2), estimate(data.assign(q=1e7 * data["q"]), rank=2)
    assert_allclose(found["t_remainder"], other["t_remainder"], rtol=1e-8)
    assert_allclose(np.diag(covariance_of(found)), flat(data).var(axis=0, ddof=1))
    best = estimate(data)["variance_fraction"][:2].sum().item()
    assert 0.99 * best < found.attrs["variance_kept"] <= best < 0.9


def test_the_sketch_never_claims_too_much(random):
    rows, sketch = random.normal(size=(300, 90)), Sketch(90, 5)
    sketch.add(rows)
    modes = sketch.modes()
    assert np.linalg.eigvalsh(rows.T @ rows - modes.T @ modes).min() > -1e-9


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian", "all_leap"])
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_pairs_in_many_files_as_centres_write_them(tmp_path, random, calendar, kind):
    data = reanalysis(12, calendar=calendar)
    forecast = 0 * data + 280
    spread = xr.DataArray([-1.0, 0.25, 0.75], dims="number")
    members = (forecast + spread).transpose("lon", "number", ...).astype("float32")
    members.rename(time="valid").to_netcdf(tmp_path / "forecast.nc", format=kind)
    packing = {
        "dtype": "int16",
        "scale_factor": np.float32(0.001),
        "add_offset": np.float32(280),
        "_FillValue": -32768,
    }
    paths = [tmp_path / f"analysis {number}.nc" for number in range(3)]
    for path, times in zip(paths, [slice(7, 12), 6, slice(0, 6)], strict=True):
        (forecast + data).isel(time=times).to_netcdf(path, format=kind, encoding={"t": packing})
    found = estimate(analysis=paths, forecast=tmp_path / "forecast.nc")
    assert found.attrs["reanalysis_interval"] == 6 * 3600
    assert_allclose(found["t_bias"], data["t"].mean("time"), atol=5e-4)
    assert_allclose(found["q_variance"], data["q"].var("time", ddof=1), rtol=1e-6)
    decoded = estimate(analysis=forecast + data, forecast=tmp_path / "forecast.nc")
    assert_allclose(decoded["t_bias"], data["t"].mean("time"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.assign_coords(time=d["time"] + np.timedelta64(1, "h")), "none is in common"),
        (lambda d: d.isel(time=[0]), "at least two times"),
        (lambda d: d.isel(time=[0, 1, 1]), "a time is repeated"),
        (lambda d: d.drop_vars("q"), "no variable 'q'"),
        (lambda d: d.assign(u=d["t"]), "analyses has no variable 'u'"),
        (lambda d: d.isel(lon=slice(1, None)), "another grid"),
        (lambda d: d.assign_coords(lat=d["lat"].values[::-1]), "'lat' differs"),
        (lambda d: d.assign(t=d["t"].assign_attrs(units="degC")), "has units 'degC'"),
        (lambda d: reanalysis(8, calendar="360_day"), "their calendars"),
    ],
)
def test_nothing_is_aligned_silently(spoil, message):
    with pytest.raises(InputError, match=message):
        estimate(analysis=reanalysis(8), forecast=spoil(reanalysis(8)))


def test_uneven_steps_need_the_interval_said():
    gappy = reanalysis(8).drop_isel(time=3)
    with pytest.raises(InputError, match="uneven time steps: 12 h before 2001-02-28"):
        estimate(gappy)
    assert estimate(gappy, reanalysis_interval="6h").attrs["times"] == 7
    with pytest.raises(InputError, match="give it a unit"):
        estimate(reanalysis(8), interval=3)


@pytest.mark.parametrize(
    "kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_a_truncated_input_is_refused(tmp_path, kind):
    path = tmp_path / "cut.nc"
    reanalysis(8).to_netcdf(path, format=kind, engine="netcdf4", unlimited_dims=["time"])
    assert estimate(path).attrs["times"] == 8
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match=r"cut\.nc is truncated"):
        estimate(path)


def test_the_command(tmp_path, monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["modelerror", "estimate", "both.nc", *arguments])
        cli.main()

    monkeypatch.chdir(tmp_path)
    t = reanalysis(8)["t"]
    xr.Dataset({"t_an": 3 * t, "t_fc": t}).to_netcdf("both.nc")
    command("--pair", "t", "t_an", "t_fc", "--interval", "3h", "-o", "out.nc", "--plot", "out.png")
    assert "τ_r = 6 h, scaled to τ = 3 h" in capsys.readouterr().out
    assert_allclose(xr.load_dataset("out.nc")["t_bias"], t.mean("time"))
    for arguments, message in [
        (["-o", "out.nc"], "--overwrite"),
        (["-o", "./both.nc", "--overwrite"], "choose another name"),
        (["-o", "new.nc", "--variables", "t_a"], "did you mean 't_an'"),
    ]:
        with pytest.raises(SystemExit, match=message):
            command(*arguments)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["both.nc", "out.nc", "out.png"]
