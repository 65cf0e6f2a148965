"""Plain HDF5, fill values, filters and bounds: each is read rightly, or refused with its cause."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import estimate, perturb
from tests.centres import AXIS, MEAN, TIMES, raw, run, save, states, steps
from tests.forking import run_module

pytestmark = pytest.mark.usefixtures("here")
SHIFT = "--statistics e.nc --alpha-random 0 --member 1 --seed 1"
STATE = states(4, 5)


def statistics(dims="y x", shape=(4, 5)):
    save("inc.nc", time=AXIS, t=(f"time {dims}", steps(*shape)))
    run("estimate inc.nc -o e.nc")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.create_dataset("preview", data=STATE.astype("f2")), "16-bit floats"),
        (lambda file: file.create_dataset("g/wide", data=STATE.astype("g")), "-bit floats"),
        (lambda file: file.create_dataset("u", data=STATE, compression="lzf"), "like lzf"),
        (lambda file: file["t"].attrs.create("rotation", np.eye(3)), "'rotation' of 't'"),
        (lambda file: file.attrs.create("rotation", np.eye(3)), "several dimensions"),
        (lambda file: file.create_group("g").update(up=file["/"]), "form a loop"),
    ],
)
def test_hdf5_that_netcdf_cannot_read_is_refused_and_crashes_nothing(change, words):
    for cycle, values in enumerate(steps(4, 5)):
        with h5py.File(f"{cycle}.h5", "w") as file:
            file["t"] = values
            change(file)
    arguments = ["estimate", "0.h5", "1.h5", "--reanalysis-interval", "1", "-o", "e.nc"]
    status, said = run_module("modelerror", arguments, Path.cwd(), timeout=30)
    assert (status, words in said, "Traceback" in said) == (1, True, False), said


@pytest.mark.parametrize("track_order", [False, True])
def test_a_plain_file_gains_nothing_but_its_perturbation(track_order):
    statistics("phony_dim_0 phony_dim_1")
    with h5py.File("one.h5", "w", track_order=track_order) as file:
        file["t"] = STATE
        file["t"].attrs.update(weights=[1.0, 2.0], names=["a", "b"])
    run(f"perturb one.h5 {SHIFT} -o p.h5")
    with h5py.File("p.h5") as file:
        assert (list(file), sorted(file["t"].attrs)) == (["t"], ["names", "weights"])
        assert_allclose(file["t"][...], STATE + MEAN)


def test_a_fill_value_among_the_codes_is_stepped_over():
    statistics("x", [4000])
    codes = np.random.default_rng(0).integers(-1100, -1000, 4000).astype("i2")
    packing = {"scale_factor": 0.01, "_FillValue": np.int16(-999), "missing_value": np.int16(-998)}
    save("one.nc", t=("x", codes, packing))
    run("perturb one.nc --statistics e.nc --member 1 --seed 1 -o p.nc")
    assert not np.isin(raw("p.nc"), [-999, -998]).any()
    assert (raw("p.nc") == -997).any()


def test_netcdfs_default_fill_is_a_value_in_zarr():
    pytest.importorskip("zarr")
    codes = np.arange(TIMES * 40, dtype="i2").reshape(TIMES, 40) - 32767
    xr.Dataset({"t": (("time", "x"), codes)}).to_zarr("inc.zarr", consolidated=False)
    for source in ("inc.zarr", xr.open_zarr("inc.zarr", consolidated=False, chunks=None)):
        found = estimate(source, reanalysis_interval=1, missing="none")
        assert_allclose(found["t_bias"], codes.mean(axis=0))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("stored", "step"), [("f4", 1e-4), ("f2", 0.26), ("i4", 1.0)])
def test_zarrs_astype_filter(stored, step):
    zarr, numcodecs = pytest.importorskip("zarr"), pytest.importorskip("numcodecs")
    statistics("x", [4000])
    array = zarr.open_group("one.zarr", mode="w", zarr_format=2).create_array(
        "t", shape=(4000,), dtype="f8", fill_value=None, filters=[numcodecs.AsType(stored, "f8")]
    )
    array[:], array.attrs["_ARRAY_DIMENSIONS"] = states(4000), ["x"]
    run(f"perturb one.zarr {SHIFT} -o p.zarr")
    change = zarr.open_group("p.zarr")["t"][:] - array[:]
    assert_allclose(change, MEAN, atol=step)
    assert change.mean() == pytest.approx(MEAN, abs=0.03)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.1, 0.2, 5.0], [0, 0, 4.7]),
        ([0.1, -1e-5, 5.0], [0, -1e-5, 4.7]),  # as packing leaves a field that is never negative
        ([0.1, -2.0, 5.0], [-0.2, -2.3, 4.7]),
    ],
)
def test_an_inferred_bound_holds_unless_the_forecast_breaks_it(values, expected):
    found = estimate(xr.DataArray(steps(3), dims=["time", "y"], name="q"), reanalysis_interval=1)
    attrs = {"standard_name": "specific_humidity"}
    forecast = xr.DataArray(values, dims="y", name="q", attrs=attrs)
    options = {"seed": 0, "member": 1, "alpha_random": 0}
    assert_allclose(perturb(forecast, found, **options), expected, atol=1e-9)
    assert perturb(forecast, found, bounds={"q": (0, None)}, **options)[0] == 0


@pytest.mark.parametrize("is_split", [True, False])
def test_a_dimension_that_splits_the_series_gets_a_warning(capsys, is_split):
    values = steps(2, 5)
    values[4:, 0] = np.nan
    if is_split:
        values[:4, 1] = np.nan
    save("inc.nc", time=AXIS, expver=("expver", [1, 5]), t=("time expver x", values))
    run("estimate inc.nc -o e.nc")
    assert ("different values of 'expver'" in capsys.readouterr().err) == is_split
