"""Small files in the manner of real systems, whose increments have a known mean and spread."""

import re
import shlex
import sys
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror.cli.main import main

MEAN, STD, TIMES = -0.3, 1.5, 6
DATES = [datetime(2020, 2, 28, 6) + timedelta(hours=12 * n) for n in range(TIMES + 3)]
HOURS = {"units": f"hours since {DATES[0]}"}
AXIS = ("time", 12.0 * np.arange(TIMES), HOURS)


def steps(*shape, times=TIMES, seed=0):
    """(time, *shape), with exactly MEAN and STD at each point."""
    z = np.random.default_rng(seed).normal(size=(times, *shape))
    return MEAN + STD * (z - z.mean(axis=0)) / z.std(axis=0, ddof=1)


def states(*shape):
    return np.random.default_rng(1).normal(280, 10, shape)


def save(path, attrs=None, kind="NETCDF4", **variables):
    """Each variable is (dimensions, values[, attributes]), and is stored as it is."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w", format=kind) as file:
        file.setncatts(attrs or {})
        for name, (dims, values, *more) in variables.items():
            values, about = np.asarray(values), dict(*more)
            for dim, size in zip(dims.split(), values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            made = file.createVariable(
                name, values.dtype, dims.split(), fill_value=about.pop("_FillValue", None)
            )
            made.set_auto_maskandscale(False)
            made.setncatts(about)
            made[...] = values


def characters(*texts):
    return np.array(texts, "S").view("S1").reshape(len(texts), -1)


def run(line):
    """A command, with patterns expanded as a shell would."""
    words = [
        f
        for word in shlex.split(line)
        for f in (sorted(map(str, Path().glob(word))) if "*" in word else [word])
    ]
    before, sys.argv = sys.argv, ["modelerror", *words]
    try:
        main()
    finally:
        sys.argv = before


def estimated(line, names=("t",), hours=12, scale=1.0):
    run(f"estimate {line} -o e.nc --overwrite")
    found = xr.load_dataset("e.nc")
    assert sorted(n[:-5] for n in found.data_vars if n.endswith("_bias")) == sorted(names)
    assert found.attrs["reanalysis_interval"] == hours * 3600
    for name in names:
        assert_allclose(found[f"{name}_bias"], scale * MEAN, rtol=1e-3)
        assert_allclose(found[f"{name}_variance"], (scale * STD) ** 2, rtol=1e-3)
    return found


def raw(path, name="t"):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][...]


def refusal(line):
    """The message of a command that must stop, and leave no file behind."""
    before = {path for path in Path().rglob("*") if path.is_file()}
    with pytest.raises(SystemExit) as stop:
        run(line)
    assert {path for path in Path().rglob("*") if path.is_file()} == before
    return str(stop.value)


def advice(message, flag):
    """A flag with its values, as a message spells it."""
    return re.search(rf"{flag}(=\S+|( (?!--)[\w./-]+)*)(?<![;,.])", message)[0]
