"""A perturbation survives coarse storage, and an output that is not as intended never appears."""

import os
import stat
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import perturb
from modelerror.archives.formats import netcdf_files
from tests.centres import HOURS, MEAN, TIMES, raw, refusal, run, save, states, steps

pytestmark = pytest.mark.filterwarnings("ignore:.*(Consolidated|Numcodecs|specification)")

SITES = 2000
ONE = "--statistics e.nc --seed 1 --member 1 --alpha-random 0"


@pytest.fixture(autouse=True)
def _statistics(here):
    save("inc.nc", time=("time", 12.0 * np.arange(TIMES), HOURS), t=("time x", steps(SITES)))
    run("estimate inc.nc --rank 2 -o e.nc")


def decoded(path):
    return xr.load_dataset(path, decode_times=False)["t"].values


@pytest.mark.parametrize(
    "options",
    [
        {"significant_digits": 6, "quantize_mode": "BitRound"},
        {"significant_digits": 1, "quantize_mode": "BitGroom"},
        {"significant_digits": 2, "quantize_mode": "GranularBitRound"},
        {"least_significant_digit": 0},
    ],
)
def test_a_quantized_variable_gains_the_bias_and_keeps_its_attributes(options):
    with netCDF4.Dataset("r.nc", "w") as file:
        file.createDimension("x", SITES)
        file.createVariable("t", "f4", "x", zlib=True, **options)[:] = states(SITES)
    run(f"perturb r.nc {ONE} -o p.nc")
    assert_allclose(raw("p.nc") - raw("r.nc"), MEAN, atol=1e-4)
    with netCDF4.Dataset("r.nc") as old, netCDF4.Dataset("p.nc") as new:
        assert old["t"].__dict__ == new["t"].__dict__


@pytest.mark.parametrize(
    ("values", "attrs", "step"),
    [
        (np.arange(SITES, dtype="i2"), {"scale_factor": 1.0, "add_offset": 5.0}, 1),
        (np.arange(SITES, dtype="i2"), {"scale_factor": 0.2}, 0.2),
        (2**23 + np.arange(SITES, dtype="f4"), {}, 1),
    ],
)
def test_coarse_steps_are_rounded_without_bias(values, attrs, step, capsys):
    save("r.nc", t=("x", values, attrs))
    run(f"perturb r.nc {ONE} -o p.nc")
    gain = decoded("p.nc") - decoded("r.nc")
    assert gain.mean() == pytest.approx(MEAN, abs=2 * step / SITES**0.5)
    assert np.abs(gain - MEAN).max() < step
    assert "stored too coarsely" in capsys.readouterr().err


def test_single_precision_in_memory_is_rounded_without_bias():
    forecast = xr.DataArray(2**23 + np.arange(SITES, dtype="f4"), dims="x", name="t")
    with pytest.warns(UserWarning, match="too coarsely"):
        result = perturb(forecast, xr.load_dataset("e.nc"), seed=1, member=1, alpha_random=0)
    assert (result - forecast).mean() == pytest.approx(MEAN, abs=0.04)


@pytest.mark.parametrize("number_type", [np.float32, np.float64])
@pytest.mark.parametrize("flags", ["", "--alpha-random 1"])
def test_a_packing_that_is_full_is_made_anew(number_type, flags):
    codes = np.linspace(-32766, 32767, SITES).astype("i2")
    codes[7] = -32767
    attrs = {"scale_factor": number_type(1e-3), "add_offset": number_type(280)}
    attrs["valid_range"] = np.array([150, 400], number_type)
    save("r.nc", t=("x", codes, attrs | {"_FillValue": np.int16(-32767)}))
    run(f"perturb r.nc {ONE} {flags} -o p.nc")
    run(f"perturb r.nc {ONE} {flags} --write increment -o alone.nc")
    assert_allclose(decoded("p.nc"), decoded("r.nc") + decoded("alone.nc"), atol=7e-4)
    assert raw("p.nc").dtype == "i2"


def test_a_new_packing_keeps_the_other_leads(capsys):
    codes = np.linspace(-32766, 32767, 4 * SITES).astype("i2").reshape(2, 2, SITES)
    save(
        "r.nc",
        time=("time", [0.0, 48.0], HOURS),
        step=("step", [12.0, 24.0], {"units": "hours"}),
        t=("time step x", codes, {"scale_factor": 1e-3}),
    )
    run(f"perturb r.nc {ONE} -o p.nc")
    gain = decoded("p.nc") - decoded("r.nc")
    assert_allclose(gain[:, 0], MEAN, atol=1.1e-3)
    assert_allclose(gain[:, 1], 0, atol=5.1e-4)
    assert "packed anew" in capsys.readouterr().err


def test_a_value_that_would_mean_missing_is_stored_beside_it():
    save("r.nc", t=("x", np.linspace(0.01, 1, SITES), {"_FillValue": 0.0}))
    run(f"perturb r.nc {ONE} --bounds t 0 none -o p.nc")
    assert_allclose(decoded("p.nc"), (raw("r.nc") + MEAN).clip(0), atol=1e-12)


def test_only_the_checksums_of_changed_values_go():
    attrs = dict.fromkeys(["checksum", "t_md5", "u_md5", "mesh_checksum", "forcing_md5"], "AB")
    save("r.nc", attrs, t=("x", states(SITES), {"checksum": "CD"}))
    for flags, lost in {"": {"checksum", "t_md5"}, "--alpha 0": set()}.items():
        run(f"perturb r.nc {ONE} {flags} --overwrite -o p.nc")
        with netCDF4.Dataset("p.nc") as file:
            assert attrs.keys() - file.ncattrs() == lost
            assert ("checksum" in file["t"].ncattrs()) == (not lost)


def test_plain_hdf5():
    with h5py.File("r.h5", "w") as file:
        file["notes/n"] = np.arange(7)
        file["core/t"] = states(SITES)
    flags = f"{ONE} --rename x axis0_{SITES} -o p.h5"
    assert f"--rename x axis0_{SITES}" in refusal(f"perturb r.h5 {ONE} -o p.h5")
    run(f"perturb r.h5 {flags}")
    with h5py.File("p.h5") as file:
        assert_allclose(file["core/t"], states(SITES) + MEAN)
        assert_array_equal(file["notes/n"], np.arange(7))


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda file: file["t"].__setitem__((0, 5), 1.0), "'t' is off by"),
        (lambda file: file["t"].__setitem__((0, 5), np.nan), "missing"),
        (lambda file: file["t"].__setitem__((2, 5), 1.0), "values of 't' that were to stay"),
        (lambda file: file["small"].__setitem__(0, 1.0), "values of 'small'"),
        (lambda file: file["large"].__setitem__(-1, 1.0), "values of 'large'"),
        (lambda file: file["small"].setncattr("units", "K"), "attributes of 'small'"),
        (lambda file: file.delncattr("title"), "attributes of the file"),
    ],
)
def test_an_output_that_does_not_read_back_never_appears(damage, words, monkeypatch):
    captions = np.array(["member 1", "member 2", "spread"], "S")
    forecast = xr.Dataset(
        {
            "t": (("member", "x"), states(3, SITES)),
            "small": ("a", states(4)),
            "large": ("b", states(60_000)),
        },
        {"member": captions},
        {"title": "ours"},
    )
    forecast.to_netcdf("r.nc", encoding={"large": {"zlib": True}})
    line = "perturb r.nc --statistics e.nc --seed 1 -o"
    run(f"{line} sound.nc")
    write_back = netcdf_files.write_back

    def faulty(source, edits, target, stamp):
        written = write_back(source, edits, target, stamp)
        with netCDF4.Dataset(target, "r+") as file:
            damage(file)
        return written

    monkeypatch.setattr(netcdf_files, "write_back", faulty)
    assert words in refusal(f"{line} p.nc")


def store(path, version=2, **encoding):
    pytest.importorskip("zarr")
    data = xr.Dataset({"t": ("x", states(SITES).astype("f4")), "u": ("x", states(SITES))})
    data.to_zarr(path, zarr_format=version, encoding={"t": encoding})


@pytest.mark.parametrize("name", ["BitRound", "Quantize", "FixedScaleOffset"])
def test_a_lossy_zarr_filter_keeps_the_bias_on_average(name, capsys):
    numcodecs = pytest.importorskip("numcodecs")
    settings = {
        "BitRound": {"keepbits": 8},
        "Quantize": {"digits": 0, "dtype": "f4"},
        "FixedScaleOffset": {"offset": 0.5, "scale": 1, "dtype": "f4", "astype": "i2"},
    }
    store("r.zarr", filters=[getattr(numcodecs, name)(**settings[name])])
    run(f"perturb r.zarr {ONE} -o p.zarr")
    gain = xr.load_dataset("p.zarr")["t"] - xr.load_dataset("r.zarr")["t"]
    assert gain.mean() == pytest.approx(MEAN, abs=0.04)
    assert "too coarsely" in capsys.readouterr().err


def test_the_copy_of_a_read_only_store_can_be_written():
    store("r.zarr")
    paths = [Path("r.zarr"), *Path("r.zarr").rglob("*")]
    for path in paths:
        path.chmod(0o555)
    try:
        run(f"perturb r.zarr {ONE} -o p.zarr")
    finally:
        for path in paths:
            path.chmod(0o755)
    assert all(
        os.stat(path).st_mode & stat.S_IWUSR
        for path in [Path("p.zarr"), *Path("p.zarr").rglob("*")]
    )
    assert "lies within a store" in refusal(f"perturb r.zarr {ONE} -o r.zarr/t/p.zarr")


@pytest.mark.parametrize("text", ["", "{", "[1]", '{"zarr_format": 2}'])
@pytest.mark.parametrize(
    ("version", "name"),
    [
        (2, "t/.zarray"),
        (2, "u/.zarray"),
        (2, "t/0"),
        (3, "zarr.json"),
        (3, "t/zarr.json"),
        (3, "t/c/0"),
    ],
)
def test_a_damaged_store_is_named(version, name, text):
    store("r.zarr", version)
    Path("r.zarr", name).write_text(text)
    message = refusal(f"perturb r.zarr {ONE} -o p.zarr")
    assert "r.zarr" in message
    assert "damaged" in message
