"""On generated layouts of each format, α = 0 changes nothing and a bias arrives at every point."""

import contextlib
import itertools
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modelerror.archives import restarts
from modelerror.archives.compute import model_errors
from modelerror.archives.formats import array_writing
from tests.centres import DATES, MEAN, TIMES, run, states, steps

pytestmark = pytest.mark.filterwarnings("ignore:.*(Consolidated|Numcodecs|specification)")

PERTURB = "--statistics e.nc --seed 1 --alpha-random 0"
PACKED = {"dtype": "i2", "scale_factor": 0.002, "add_offset": 280.0, "_FillValue": -32767}
STORAGE = [{"dtype": "f8"}, {"dtype": "f4", "_FillValue": -999.0}, PACKED]


@contextlib.contextmanager
def scratch(box_values):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(model_errors, "VALUES_AT_ONCE", box_values)
        patch.setattr(array_writing, "VALUES_AT_ONCE", box_values + 3)
        patch.setattr(restarts, "_VALUES_AT_ONCE", box_values + 7)
        yield


@st.composite
def forecasts(draw):
    """A forecast on any order of its dimensions, and increments with a bias for each point."""
    grid = {dim: draw(st.integers(1, 4)) for dim in draw(st.sets(st.sampled_from(["z", "y", "x"])))}
    grid = dict(sorted(grid.items()))
    sizes = grid | {"member": draw(st.integers(2, 3)), "time": draw(st.integers(1, 2))}
    bias = xr.DataArray(
        np.arange(np.prod(list(grid.values()))).reshape(*grid.values(), 1)[..., 0] / 10,
        dims=list(grid),
    )
    increments = xr.DataArray(steps(*grid.values()), dims=["time", *grid]) + bias
    t = xr.DataArray(states(*sizes.values()), dims=list(sizes))
    if draw(st.booleans()):
        t.values.flat[::3] = np.nan
    t = t.transpose(*draw(st.permutations(list(sizes))))
    forecast = xr.Dataset({"t": t, "other": -t}, {"time": DATES[: sizes["time"]]}, {"title": "a"})
    return forecast, increments.assign_coords(time=DATES[:TIMES]).rename("t"), bias + MEAN


def check_arrays(load, name, bias):
    before = load(name, decode_cf=False)
    for output, flags in {"same": "--alpha 0", "moved": ""}.items():
        run(f"perturb {name} {PERTURB} {flags} -o {output}")
    for output, ignored in {"same": [], "moved": ["t"]}.items():
        after = load(output, decode_cf=False).drop_vars(ignored)
        after.attrs = {key: value for key, value in after.attrs.items() if "modelerror" not in key}
        xr.testing.assert_identical(after, before.drop_vars(ignored))
    old, new = load(name)["t"], load("moved")["t"]
    assert new.encoding["dtype"] == old.encoding["dtype"]
    assert_allclose(new, old + bias, atol=0.0021, rtol=0)


@given(
    forecasts(),
    st.sampled_from(STORAGE),
    st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4_CLASSIC", "NETCDF4", "core"]),
    st.integers(5, 200),
)
def test_netcdf(case, storage, kind, box_values):
    forecast, increments, bias = case
    where = {"group": kind} if kind == "core" else {"format": kind}
    storage = storage | {"zlib": True} if kind == "NETCDF4" else storage
    with scratch(box_values):
        increments.to_netcdf("inc.nc")
        forecast.to_netcdf("fc", encoding={"t": storage}, engine="netcdf4", **where)
        run("estimate inc.nc -o e.nc")

        def load(path, **more):
            return xr.load_dataset(path, engine="netcdf4", group=where.get("group"), **more)

        check_arrays(load, "fc", bias)
        if kind != "core":
            with netCDF4.Dataset("fc") as old, netCDF4.Dataset("moved") as new:
                assert (new.data_model, new["t"].filters()) == (old.data_model, old["t"].filters())


@pytest.mark.long
@given(
    forecasts(),
    st.sampled_from(STORAGE),
    st.sampled_from([2, 3]),
    st.booleans(),
    st.integers(40, 200),
)
def test_zarr(case, storage, version, consolidated, box_values):
    pytest.importorskip("zarr")
    forecast, increments, bias = case
    storage = storage | {"chunks": (3,) * forecast["t"].ndim}
    with scratch(box_values):
        increments.to_netcdf("inc.nc")
        forecast.to_zarr(
            "fc", zarr_format=version, consolidated=consolidated, encoding={"t": storage}
        )
        run("estimate inc.nc -o e.nc")

        def load(path, **more):
            return xr.load_dataset(path, engine="zarr", consolidated=consolidated, **more)

        check_arrays(load, "fc", bias)


SCANNING = [
    {},
    {"alternativeRowScanning": 1},
    {"jPointsAreConsecutive": 1},
    {"jPointsAreConsecutive": 1, "alternativeRowScanning": 1},
    {
        "iScansNegatively": 1,
        "longitudeOfFirstGridPointInDegrees": 15.0,
        "longitudeOfLastGridPointInDegrees": 10.0,
    },
    {
        "jScansPositively": 1,
        "latitudeOfFirstGridPointInDegrees": 50.0,
        "latitudeOfLastGridPointInDegrees": 53.0,
    },
]
FIELDS = [
    {"level": 850},
    {"level": 500},
    {"level": 100},
    {"shortName": "u", "level": 850},
    {"shortName": "u", "level": 300},
    {"typeOfLevel": "surface", "level": 0},
    {"typeOfLevel": "hybrid", "level": 3},
]
PACKINGS = [
    None,
    "grid_ccsds",
    "grid_jpeg",
    "grid_complex",
    "grid_complex_spatial_differencing",
    "grid_ieee",
]


@pytest.mark.long
@given(
    edition=st.sampled_from([1, 2]),
    scanning=st.sampled_from(SCANNING),
    chosen=st.sets(st.integers(0, len(FIELDS) - 1), min_size=1, max_size=4),
    members=st.integers(2, 3),
    packing=st.sampled_from(PACKINGS),
    bits=st.sampled_from([4, 12, 16, 24]),
    masked=st.booleans(),
    joined=st.booleans(),
    order=st.randoms(use_true_random=False),
    box_values=st.integers(30, 400),
)
def test_grib(edition, scanning, chosen, members, packing, bits, masked, joined, order, box_values):
    from tests import gribs

    if edition == 1:
        scanning, packing = {} if "alternativeRowScanning" in scanning else scanning, None
    fields = [FIELDS[at] | scanning | {"edition": edition} for at in sorted(chosen)]
    slots = list(itertools.product(range(len(fields)), range(members)))
    order.shuffle(slots)
    values = states(len(slots), gribs.POINTS)
    if masked:
        values[:, ::5] = np.nan
    messages = [
        gribs.message(row, packing=packing, number=member, bitsPerValue=bits, **fields[at])
        for row, (at, member) in zip(values, slots, strict=True)
    ]
    if joined and edition == 2:
        messages[:2] = [gribs.in_one_message(*messages[:2])]
    with scratch(box_values):
        bias = gribs.archive(*fields) + MEAN
        gribs.write("ens.grib", messages, between=b"\0" * 7)
        run("estimate --analysis an.grib --forecast fc.grib -o e.nc")
        run(f"perturb ens.grib {PERTURB} --alpha 0 -o same")
        run(f"perturb ens.grib {PERTURB} -o moved")
        assert Path("same").read_bytes() == Path("ens.grib").read_bytes()
        gains = bias[[at for at, _ in slots]]
        error = gribs.stored("moved") - gribs.stored("ens.grib") - gains
        assert_array_equal(np.isnan(error), np.isnan(values))
        assert (np.nanmax(np.abs(error), axis=1) < 0.022 * np.sqrt(np.mean(gains**2, axis=1))).all()
        for key in ("number", "level", "paramId", "packingType", "md5GridSection"):
            assert gribs.stored("moved", key) == gribs.stored("ens.grib", key)
