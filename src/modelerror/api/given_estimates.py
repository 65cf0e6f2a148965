"""Bring the arguments `statistics` and `closure` to the form of the estimates that we make."""

import os
import warnings
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.arguments import Arguments
from modelerror.api.inputs import Inputs
from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.closures import closure_in
from modelerror.estimation.files.read_statistics import (
    estimated_names,
    line_in,
    require_whole,
    statistics_in,
)
from modelerror.estimation.increments import StoredIncrements
from modelerror.estimation.learning.reliability import FAILED
from modelerror.estimation.preparation import Files
from modelerror.estimation.statistics.model_error import Full, LowRank
from modelerror.tables import labels
from modelerror.tables.cycles import Cycles

_SAME_LENGTH = 0.15  # as months differ


def given_estimates(given: Arguments, inputs: Inputs) -> Files:
    files = {}
    if given.closure is not None:
        files["closure"] = _read_closure(given.closure, inputs)
    if given.statistics is not None:
        files["statistics"] = _read_statistics(given.statistics, inputs)
        if "x_slope" in files["statistics"]:
            files["regression"] = files["statistics"]
    return files


def check_statistics(files: Files, method: Method) -> None:
    """Refuse given statistics that lack what the method needs of them."""
    if "statistics" not in files:
        return
    if "regression" in method.needs and "regression" not in files:
        raise InputError(f"{method.name} needs slopes; estimate with slope=True")
    if StoredIncrements in method.treatment.needs and method.users_class is None:
        raise InputError(
            f"{method.name} draws from the increments, which statistics do not hold; use "
            f"{method.scheme.name}_tv, or give no statistics"
        )
    if method.treatment.needs_full_covariance and "covariance" not in files["statistics"]:
        raise InputError(f"{method.name} needs all of P_m, and these hold modes; use letkf_tv")


def dataset_of(source: Any, name: str) -> xr.Dataset:
    """Return one of our own results, which is given as a Dataset or as its path."""
    if isinstance(source, str | os.PathLike):
        with netcdf.open_file(source) as file:
            source = file.load()
    if not isinstance(source, xr.Dataset):
        raise InputError(f"{name} must be a Dataset or a path, not {type(source).__name__}")
    netcdf.check_format(source, name)
    return source


def _read_closure(source: Any, inputs: Inputs) -> xr.Dataset:
    dataset, sites = dataset_of(source, "closure"), inputs.layout.state.sites
    if "offset" not in dataset:
        raise InputError("closure must be what `learn_closure` returns, or its Dataset or file")
    if dataset.sizes.get("site", sites) != sites:
        raise InputError(f"the closure is for {dataset.sizes['site']} grid points, not {sites}")
    closure_in(dataset, features=inputs.problem.features)  # which refuses if a feature is missing
    said = dataset.attrs.get("warnings", "")
    if FAILED in said:  # whoever has the file may not have seen it learned
        warnings.warn(f"the closure says that {said}", stacklevel=2)
    return dataset


def _read_statistics(source: Any, inputs: Inputs) -> xr.Dataset:
    """Return b_m, P_m and any slopes for one variable x, which is the whole state in its order."""
    dataset = dataset_of(source, "statistics")
    require_whole(dataset, "statistics")
    if groups := [key for key in dataset.attrs.get("by", "").split() if key in dataset.dims]:
        raise InputError(
            f"the statistics are by {groups[0]}, and a run takes one set; choose it with .sel"
        )
    _check_interval(dataset, inputs.cycles)
    names = estimated_names(dataset)
    order = _places_of_sites({name: dataset[f"{name}_bias"] for name in names}, inputs)
    statistics = statistics_in(dataset, names, order)
    arrays: dict[str, Any] = {"x_bias": ("site", statistics.bias)}
    if isinstance(statistics.spread, Full):
        arrays["covariance"] = ("site", "site_2"), statistics.spread.matrix
    if isinstance(statistics.spread, LowRank):
        arrays["x_factor"] = ("mode", "site"), statistics.spread.factor
        arrays["x_remainder"] = "site", statistics.spread.remainder
    if all(f"{name}_slope" in dataset for name in names):
        line = line_in(dataset, names, order)._asdict()
        arrays |= {f"x_{suffix}": ("site", values) for suffix, values in line.items()}
    return xr.Dataset(arrays)


def _places_of_sites(biases: dict[str, xr.DataArray], inputs: Inputs) -> Array:
    """Return each site's place among the statistics' values."""
    state = inputs.problem.state
    sizes = {name: bias.size for name, bias in biases.items()}
    if list(sizes.values()) == [state.sites]:
        (bias,) = biases.values()
        if bias.ndim == 1:
            theirs = labels.Axis.of(bias, bias.dims[0])
            labels.require_same(theirs, inputs.layout.site, "the statistics", "the state")
        return np.arange(state.sites)
    if sizes == {name: len(sites) for name, sites in state.variables.items()}:
        return np.argsort(np.concatenate([state.variables[name] for name in sizes]))
    held = ", ".join(f"{name} ({size} values)" for name, size in sizes.items())
    raise InputError(
        f"the statistics hold {held}; they must hold one variable of {state.sites} values, or "
        "those in `variables`"
    )


def _check_interval(statistics: xr.Dataset, cycles: Cycles) -> None:
    """Only lengths of real time can be compared: a count may be of cycles or of anything else."""
    interval = cycles.interval
    if interval is None or not interval.unit or statistics.attrs["interval_units"] != "s":
        return
    theirs = statistics.attrs["interval"] / 3600
    ours = interval.seconds / 3600
    if abs(theirs - ours) > _SAME_LENGTH * ours:
        raise InputError(
            f"the statistics are for an interval of {theirs:g} h, and the observations come every "
            f"{ours:g} h; give `estimate` that interval"
        )
