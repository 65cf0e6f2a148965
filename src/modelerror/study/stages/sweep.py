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

FOLDER_PREFIX = "at~"  # and then a parameter set's label name the folder of its batches


def join(
    runs: Runs,
    over: Mapping[str, list],
    places: Mapping[str, Mapping[str, Any]],
    of_system: tuple[str, ...],
    renamed: Mapping[str, str],
    fixed: Mapping[str, Any],
    batches: list[Path],
) -> xr.Dataset:
    """Put each batch in its place on the grid `over`.

    `places` holds the coordinates of each parameter set, and `of_system` the keys whose values each
    have their own nature run. `fixed` holds the other settings, by the name of each method.
    """
    axes: dict[str, Any] = {"method": list(fixed), **over}
    axes["realization"] = np.arange(runs.realizations)
    if "members" in axes:
        axes["members"] = [int(members) for members in axes["members"]]
    sweep, climates = xr.Dataset(coords=axes), list[xr.Dataset]()
    for path in batches:
        labels = [
            part.removeprefix(FOLDER_PREFIX)
            for part in path.parts
            if part.startswith(FOLDER_PREFIX)
        ]
        place, batch = places[labels[0]] if labels else {}, netcdf.read(path)
        climates.append(batch[["sigma_clim"]])
        batch = batch.drop_vars("sigma_clim").expand_dims({key: [at] for key, at in place.items()})
        batch = batch.transpose(*axes, ...)
        if len(climates) == 1:
            sweep.update(_blank(sweep, batch, climates[0], of_system))
        sweep["sigma_clim"].loc[{key: place[key] for key in of_system}] = climates[-1][
            "sigma_clim"
        ].values
        # A batch may hold points that the sweep has since lost.
        indices = [sweep.indexes[key].get_indexer(batch[key].values) for key in axes]
        into, out_of = np.ix_(*(p[p >= 0] for p in indices)), np.ix_(*(p >= 0 for p in indices))
        for name, scores in batch.items():
            sweep[name].values[into] = scores.values[out_of]
    for name in map(str, sweep.data_vars):
        if name.startswith("tuned_"):
            sweep[name].attrs["long_name"] = f"{name.removeprefix('tuned_')}, as it was tuned"
    for key in over:
        if key.rpartition(".")[0] not in ("", "system"):
            sweep[key].attrs["long_name"] = f"{key}, a key of the config"
        elif key in of_system:
            sweep[key].attrs["long_name"] = f"{key}, a parameter of the system"
        elif key not in LONG_NAMES:
            sweep[key].attrs["long_name"] = f"{key}, a setting of the treatment"
        # A setting of the filter can be chosen by its short name too.
        short = key.removeprefix("filter.")
        if short not in sweep.variables and key not in renamed:
            sweep.coords[short] = sweep[key].variable.to_base_variable()
    return sweep.rename(renamed).assign_attrs(pass_on_warnings(climates))


def _blank(
    sweep: xr.Dataset, batch: xr.Dataset, climate: xr.Dataset, of_system: tuple[str, ...]
) -> xr.Dataset:
    """Return the variables of a batch and of its climate, on the whole grid."""
    blank = xr.Dataset(coords={"variable": batch["variable"]} if "variable" in batch.dims else {})
    sizes = dict(batch.sizes) | dict(sweep.sizes)
    for name, values in {**climate, **batch}.items():
        dims = [*of_system, *values.dims] if name == "sigma_clim" else values.dims
        blank[name] = dims, np.zeros([sizes[dim] for dim in dims], values.dtype)
    return blank


if __name__ == "__main__":
    run(join, globals().get("snakemake"))
