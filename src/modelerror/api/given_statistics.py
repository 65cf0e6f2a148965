"""What `estimate` found, as the model error of a user's filter."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from modelerror.api import labels
from modelerror.api.inputs import Inputs
from modelerror.archives.describe.calendars import Duration
from modelerror.archives.match.stored_statistics import StoredStatistics
from modelerror.base.errors import InputError
from modelerror.kernels.arrays import Array
from modelerror.statistics.model_error import ErrorStatistics
from modelerror.statistics.regression import Line
from modelerror.storage import netcdf
from modelerror.storage.increment_statistics import line_in, statistics_in
from modelerror.systems.own_model import at_time

_SAME_LENGTH = 0.15  # as months differ


@dataclass
class SlopedModel:
    """A model that gains `amplitude` times the part of its error that depends on the state."""

    model: Callable[..., Array]
    line: Line
    amplitude: float

    def __call__(self, states: Array, time: Array) -> Array:
        forecast = np.array(at_time(self.model, time)(states), float)
        return forecast + self.amplitude * self.line.correction(forecast)


def dataset_of(source: Any, name: str) -> xr.Dataset:
    if isinstance(source, str | os.PathLike):
        with netcdf.opened(source) as file:
            source = file.load()
    if not isinstance(source, xr.Dataset):
        raise InputError(f"{name} must be a Dataset or a path, not {type(source).__name__}")
    netcdf.check_format(source, name)
    return source


def read_statistics(source: Any, inputs: Inputs) -> tuple[ErrorStatistics, Line | None]:
    """b_m and P_m by site, and the slope if there is one."""
    dataset = dataset_of(source, "statistics")
    stored = StoredStatistics(dataset, "statistics")
    if groups := [key for key in stored.by if key in dataset.dims]:
        raise InputError(
            f"the statistics are by {groups[0]}, and a run takes one set; choose it with .sel"
        )
    _check_interval(stored.interval, inputs.time)
    names, order = list(stored.variables), _order(stored, inputs)
    sloped = all(variable.has_slope for variable in stored.variables.values())
    return statistics_in(dataset, names, order), line_in(dataset, names, order) if sloped else None


def _order(stored: StoredStatistics, inputs: Inputs) -> Array:
    """For each site, its place among the statistics' values."""
    state, biases = inputs.problem.state, {n: stored.dataset[f"{n}_bias"] for n in stored.variables}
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


def _check_interval(interval: Duration, time: labels.Axis) -> None:
    """Only lengths of real time can be compared: a count may be of cycles or of anything else."""
    steps, in_seconds = labels.steps_of(time)
    if not (len(steps) and in_seconds and interval.in_seconds):
        return
    step = Duration(float(np.median(steps)), True)
    if abs(interval.length - step.length) > _SAME_LENGTH * step.length:
        raise InputError(
            f"the statistics are for an interval of {interval}, and the observations come every "
            f"{step}; give `estimate` that interval"
        )
