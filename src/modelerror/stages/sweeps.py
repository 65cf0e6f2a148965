"""Join the parts of a sweep into one file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base.settings import FILTER_KEYS
from modelerror.jobs.experiment import Runs, pass_on_warnings
from modelerror.storage import netcdf


@dataclass(frozen=True)
class Settings:
    runs: Runs
    over: Mapping[str, list[float]]
    of_system: tuple[str, ...]  # the keys of `over` whose values each have their own nature run
    fixed: Mapping[str, Mapping[str, Any]]  # each method's other settings, for the record


def gather(settings: Settings, parts: list[Path]) -> xr.Dataset:
    axes: dict[str, Any] = {"method": list(settings.fixed), **settings.over}
    axes["realization"] = np.arange(settings.runs.realizations)
    if "members" in axes:
        axes["members"] = [int(members) for members in axes["members"]]
    sweep, climates = xr.Dataset(coords=axes), list[xr.Dataset]()
    for path in parts:
        part = netcdf.read(path)
        if not climates:
            sweep.update(_blank(sweep, part, settings.of_system))
        parameter_set = {key: part[key].item() for key in settings.of_system}
        sweep["sigma_clim"].loc[parameter_set] = part["sigma_clim"].values
        # A part may hold points that the sweep has since lost.
        places = [sweep.indexes[key].get_indexer(part[key].values) for key in axes]
        into, out_of = np.ix_(*(p[p >= 0] for p in places)), np.ix_(*(p >= 0 for p in places))
        for name, scores in part.drop_vars("sigma_clim").items():
            sweep[name].values[into] = scores.values[out_of]
        climates.append(part[["sigma_clim"]])
    for key in settings.over:
        if key in settings.of_system:
            sweep[key].attrs["long_name"] = f"{key}, a parameter of the system"
        elif key not in FILTER_KEYS:
            sweep[key].attrs["long_name"] = f"{key}, a setting of a user's treatment"
    return sweep.assign_attrs(pass_on_warnings(climates))


def _blank(sweep: xr.Dataset, part: xr.Dataset, of_system: tuple[str, ...]) -> xr.Dataset:
    """The variables of `part`, on the whole grid."""
    blank = xr.Dataset(coords={"variable": part["variable"]} if "variable" in part.dims else {})
    sizes = dict(part.sizes) | dict(sweep.sizes)
    for name, values in part.items():
        dims = [*of_system, *values.dims] if name == "sigma_clim" else values.dims
        blank[name] = dims, np.zeros([sizes[dim] for dim in dims], values.dtype)
    return blank
