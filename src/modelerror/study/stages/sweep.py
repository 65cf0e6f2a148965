"""Join the batches of OSSEs of a sweep into one file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.long_names import LONG_NAMES
from modelerror.study.jobs.experiment import Runs, pass_on_warnings
from modelerror.study.jobs.script import run


def join(
    runs: Runs,
    over: Mapping[str, list[float]],
    of_system: tuple[str, ...],
    fixed: Mapping[str, Any],
    batches: list[Path],
) -> xr.Dataset:
    """`of_system` are the keys of `over` whose values each have their own nature run.

    `fixed` holds the other settings, by the name of each method.
    """
    axes: dict[str, Any] = {"method": list(fixed), **over}
    axes["realization"] = np.arange(runs.realizations)
    if "members" in axes:
        axes["members"] = [int(members) for members in axes["members"]]
    sweep, climates = xr.Dataset(coords=axes), list[xr.Dataset]()
    for path in batches:
        batch = netcdf.read(path)
        if not climates:
            sweep.update(_blank(sweep, batch, of_system))
        parameter_set = {key: batch[key].item() for key in of_system}
        sweep["sigma_clim"].loc[parameter_set] = batch["sigma_clim"].values
        # A batch may hold points that the sweep has since lost.
        places = [sweep.indexes[key].get_indexer(batch[key].values) for key in axes]
        into, out_of = np.ix_(*(p[p >= 0] for p in places)), np.ix_(*(p >= 0 for p in places))
        for name, scores in batch.drop_vars("sigma_clim").items():
            sweep[name].values[into] = scores.values[out_of]
        climates.append(batch[["sigma_clim"]])
    for key in over:
        if key in of_system:
            sweep[key].attrs["long_name"] = f"{key}, a parameter of the system"
        elif key not in LONG_NAMES:
            sweep[key].attrs["long_name"] = f"{key}, a setting of the treatment"
    return sweep.assign_attrs(pass_on_warnings(climates))


def _blank(sweep: xr.Dataset, batch: xr.Dataset, of_system: tuple[str, ...]) -> xr.Dataset:
    """The variables of `batch`, on the whole grid."""
    blank = xr.Dataset(coords={"variable": batch["variable"]} if "variable" in batch.dims else {})
    sizes = dict(batch.sizes) | dict(sweep.sizes)
    for name, values in batch.items():
        dims = [*of_system, *values.dims] if name == "sigma_clim" else values.dims
        blank[name] = dims, np.zeros([sizes[dim] for dim in dims], values.dtype)
    return blank


if __name__ == "__main__":
    run(join, globals()["snakemake"])
