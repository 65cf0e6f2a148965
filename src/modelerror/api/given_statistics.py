"""What `estimate` found, as the model error of a user's filter."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api.inputs import Inputs
from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.read_statistics import (
    estimated_names,
    line_in,
    require_whole,
    statistics_in,
)
from modelerror.estimation.statistics.model_error import ErrorStatistics
from modelerror.estimation.statistics.regression import Line
from modelerror.systems.own_model import at_time
from modelerror.tables import labels
from modelerror.tables.cycles import Cycles

_SAME_LENGTH = 0.15  # as months differ


@dataclass
class SlopedModel:
    """A model that gains `amplitude` times the part of its error that depends on the state."""

    model: Callable[..., Array]
    line: Line
    amplitude: float

    def __call__(self, states: Array, time: Array, forcing: Any = None) -> Array:
        forecast = np.array(at_time(self.model, time, forcing)(states), float)
        return forecast + self.amplitude * self.line.correction(forecast)


def dataset_of(source: Any, name: str) -> xr.Dataset:
    if isinstance(source, str | os.PathLike):
        with netcdf.open_file(source) as file:
            source = file.load()
    if not isinstance(source, xr.Dataset):
        raise InputError(f"{name} must be a Dataset or a path, not {type(source).__name__}")
    netcdf.check_format(source, name)
    return source


def read_statistics(source: Any, inputs: Inputs) -> tuple[ErrorStatistics, Line | None]:
    """b_m and P_m by site, and the slope if there is one."""
    dataset = dataset_of(source, "statistics")
    require_whole(dataset, "statistics")
    if groups := [key for key in dataset.attrs.get("by", "").split() if key in dataset.dims]:
        raise InputError(
            f"the statistics are by {groups[0]}, and a run takes one set; choose it with .sel"
        )
    _check_interval(dataset, inputs.cycles)
    names = estimated_names(dataset)
    if "origin" not in dataset[f"{names[0]}_bias"].attrs:
        # The first release also took coordinates that are stored at each time for state.
        names = [name for name in names if dataset[f"{name}_variance"].any()] or names
    order = _order({name: dataset[f"{name}_bias"] for name in names}, inputs)
    sloped = all(f"{name}_slope" in dataset for name in names)
    return statistics_in(dataset, names, order), line_in(dataset, names, order) if sloped else None


def _order(biases: dict[str, xr.DataArray], inputs: Inputs) -> Array:
    """For each site, its place among the statistics' values."""
    state = inputs.problem.state
    sizes = {name: bias.size for name, bias in biases.items()}
    if list(sizes.values()) == [state.sites]:
        (bias,) = biases.values()
        if bias.ndim == 1:
            theirs = labels.Axis.of(bias, bias.dims[0])
            labels.require_same(theirs, inputs.site, "the statistics", "the state")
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
