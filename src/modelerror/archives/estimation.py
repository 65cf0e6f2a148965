"""Estimate the model error's mean b_m and covariance P_m from analysis increments."""

import io
import json
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, BinaryIO

import netCDF4
import numpy as np
import xarray as xr

from modelerror.archives.compute.disk_cache import DiskCache
from modelerror.archives.compute.pieces import GridVariable, Pieces
from modelerror.archives.compute.screening import screen
from modelerror.archives.compute.solvers import solver_for, state_size
from modelerror.archives.compute.workers import workers
from modelerror.archives.describe.calendars import PLAIN, Duration, read_duration
from modelerror.archives.formats.catalogue import Inputs
from modelerror.archives.formats.interface import LOCK, open_with_lock
from modelerror.archives.match.choices import Choices, as_list
from modelerror.archives.match.increment_plan import IncrementPlan, plan_increments
from modelerror.archives.match.pools import plan_slopes
from modelerror.archives.match.sides import Archive
from modelerror.archives.match.time_groups import TimeGroups, time_groups
from modelerror.base import netcdf, room
from modelerror.base.errors import InputError
from modelerror.base.files import FilePath
from modelerror.estimation.statistics.low_rank import DEFAULT_RANK


def estimate(
    increments: Inputs | None = None,
    *,
    analysis: Inputs | None = None,
    forecast: Inputs | None = None,
    variables: Sequence[str] | Mapping[str, tuple[str, str]] | None = None,
    interval: str | float | None = None,
    reanalysis_interval: str | float | None = None,
    rank: int | None = None,
    time_dim: str | None = None,
    ensemble_dim: str | None = None,
    by: str | Sequence[str] | None = None,
    lead: str | float | None = None,
    shift: str | float | None = None,
    period: Sequence[str | float] | None = None,
    time_is: str | None = None,
    rates: Sequence[str] | None = None,
    valid_range: str | None = None,
    scheduler: str | None = None,
    forecast_time_dim: str | None = None,
    dates: Sequence[str] | None = None,
    forecast_dates: Sequence[str] | None = None,
    date_pattern: str | Sequence[str] | None = None,
    calendar: str | None = None,
    lead_units: str | None = None,
    levels: float | Sequence[float] | None = None,
    missing: float | str | Sequence[float] | None = None,
    ignore: str | Sequence[str] | None = None,
    slope: bool = False,
    level_dims: str | Sequence[str] | None = None,
    uniform: bool = False,
) -> xr.Dataset:
    """Estimate the model error's mean b_m and covariance P_m from analysis increments.

    An increment is an analysis minus the forecast for the same time. Give either `increments`, or
    `analysis` and `forecast`. A duration reads like "90min", "6h", "1d" or "1mo", and is a plain
    number where the times have no unit. The command `modelerror estimate` has the same options.

    Parameters
    ----------
    increments : Dataset, DataArray, path, or a list of them
        Increments with a time axis, or the result of `assimilate`. Leave out its first cycles,
        which mostly undo the error of the start. An unnamed DataArray is called `x`, or `state` if
        it has an axis `x`.
    analysis, forecast : Dataset, DataArray, path, or a list of them
        Fields on the same grid. They are paired by valid time.
    variables : sequence of str, or dict, optional
        The variables of the state. A dict maps a name to its (analysis, forecast) names.
    interval : duration, optional
        τ, the forecast length that the result is for. b_m is scaled by τ/τ_r, and P_m by its
        square. The default is τ_r.
    reanalysis_interval : duration, optional
        τ_r. The default is the forecasts' lead, or else the step of the times.
    rank : int, optional
        Keep P_m as so many modes plus a diagonal. By default P_m is kept whole up to 2,000 values,
        and as 20 modes beyond.
    time_dim : str, optional
        The dimension, variable or attribute that holds the time.
    ensemble_dim : str, optional
        The dimension of the members, which are averaged; or "none", or "files".
    by : str or sequence of str, optional
        Keep separate statistics for each "hour", "month" or "season".
    lead : duration, optional
        Which lead of the forecasts to use.
    shift : duration, optional
        It is added to the forecasts' times.
    period : pair of dates, optional
        The first and the last day to use.
    time_is : {"start", "valid"}, optional
        What the time of a forecast with a lead means.
    rates : sequence of str, optional
        The increments that are stored as tendencies, or "none". By default their units decide.
    valid_range : {"use", "ignore"}, optional
        Whether values outside a variable's valid range count as missing.
    scheduler : str, optional
        The address of a Dask cluster, on which the blocks of a large state then run.
    forecast_time_dim : str, optional
        As `time_dim`, for the forecasts alone.
    dates : sequence of str, optional
        A date for each stored time, or the first date and a step. They replace the stored ones.
    forecast_dates : sequence of str, optional
        As `dates`, for the forecasts alone.
    date_pattern : str or sequence of str, optional
        Where the file names hold the date, like "an_%Y%m%d%H".
    calendar : str, optional
        A CF calendar, like "noleap".
    lead_units : str, optional
        The unit of a lead that has none, like "months".
    levels : float or sequence of float, optional
        The levels to read from GRIB files.
    missing : float, sequence of float or "none", optional
        Fill values that the files do not declare. "none" takes every value as real.
    ignore : str or sequence of str, optional
        Labels that may differ between the two sides, like "level", "tile" or a coordinate.
    slope : bool, default False
        Also regress the increment on the forecast at each point. P_m is then that of the residual.
    level_dims : str or sequence of str, optional
        With `slope`: the dimensions that are levels, or "none". Slopes are pooled within a level.
    uniform : bool, default False
        With `slope`: give each variable and level one slope and one mean.

    Returns
    -------
    xarray.Dataset
        For each variable, `<name>_bias` and `<name>_variance` on its grid, in its unit and the
        square of that. With `slope` there is `<name>_slope` too. P_m is `covariance`, or else
        `<name>_factor` and `<name>_remainder`. The result is held in memory, also for Dask input.

    Raises
    ------
    InputError
        If the input is ambiguous or does not fit together. The message names the option to give.

    Warns
    -----
    UserWarning
        If a few times dominate the variance, or if the correction fails on held-out times.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    >>> import numpy as np, pandas as pd, xarray as xr, modelerror
    >>> times = pd.date_range("2020-01-01", periods=400, freq="6h")
    >>> values = np.random.default_rng(0).normal(0.5, 0.1, (400, 3))
    >>> increments = xr.DataArray(values, {"time": times}, ["time", "point"], name="t")
    >>> modelerror.estimate(increments, interval="12h")["t_bias"].values.round(1)
    array([1., 1., 1.])
    """
    choices = Choices.among(locals() | {"variables": pairs_of(variables)})
    estimation = prepare(Archive(increments, analysis, forecast), choices, interval, rank, by)
    room.require_memory(estimation.result_bytes(), "the statistics")
    with _computing(estimation, scheduler, io.BytesIO()) as statistics:
        arrays = {name: _blank(variable) for name, variable in statistics.grid_variables.items()}
        for piece in statistics.pieces():
            arrays[piece.name].values[piece.where] = piece.values
        for name, attrs in statistics.late_attributes().items():
            arrays[name].attrs.update(attrs)
        rest = _with_stamp(statistics.rest(), estimation)
    for warning in rest.attrs["warnings"].splitlines():
        warnings.warn(warning, stacklevel=2)
    return xr.Dataset({**arrays, **rest.data_vars}, rest.coords, rest.attrs)


def pairs_of(variables: Sequence[str] | Mapping[str, tuple[str, str]] | None) -> dict[str, Any]:
    if isinstance(variables, Mapping):
        return dict(variables)
    return {name: (name, name) for name in as_list(variables)}


@dataclass
class Estimation:
    """An Estimation holds all that is settled before a value is read."""

    archive: Archive
    choices: Choices
    plan: IncrementPlan
    groups: TimeGroups
    interval: Duration  # τ
    rank: int | None

    def result_bytes(self) -> int:
        modes = min(self.rank or DEFAULT_RANK, max(map(len, self.groups.times.values())) - 1)
        doubles = modes + (7 if self.plan.has_slopes else 3)
        return state_size(self.plan) * len(self.groups.times) * (8 * doubles + 4)


def prepare(
    archive: Archive,
    choices: Choices,
    interval: str | float | None,
    rank: int | None,
    by: str | Sequence[str] | None,
) -> Estimation:
    if rank is not None and rank < 1:
        raise InputError(f"the rank must be at least 1, not {rank}")
    plan = plan_increments(archive, choices)
    if choices.slope:
        plan_slopes(plan, as_list(choices.level_dims), bool(choices.uniform))
    wanted = plan.length if interval is None else read_duration(interval, "the interval")
    if wanted.in_seconds != plan.length.in_seconds:
        advice = "; give it a unit too" if plan.length.in_seconds else f", in {PLAIN}"
        raise InputError(
            f"cannot compare the interval {interval!r} with the reanalysis's: {plan.length}{advice}"
        )
    groups = time_groups(list(dict.fromkeys(as_list(by))), plan.times, plan.count)
    return Estimation(archive, choices, plan, groups, wanted, rank)


def write_statistics(estimation: Estimation, output: FilePath, scheduler: str | None) -> None:
    """Do what `estimate` does, but write the result in pieces."""
    room.require_disk(estimation.result_bytes(), output)
    with (
        netcdf.writing(output) as partial,
        tempfile.TemporaryFile(dir=partial.parent) as scratch,
        _computing(estimation, scheduler, scratch) as statistics,
    ):
        with open_with_lock(netCDF4.Dataset, partial, "w") as file:
            for name, variable in statistics.grid_variables.items():
                with LOCK:
                    _declare(file, name, variable, estimation.groups)
            for piece in statistics.pieces():
                with LOCK:
                    file[piece.name][piece.where or ...] = piece.values
            for name, attrs in statistics.late_attributes().items():
                file[name].setncatts(attrs)
        rest = _with_stamp(statistics.rest(), estimation)
        encoding = {name: {"_FillValue": None} for name in rest.coords}
        rest.to_netcdf(partial, mode="a", engine="netcdf4", encoding=encoding)


def _declare(file: netCDF4.Dataset, name: str, variable: GridVariable, groups: TimeGroups) -> None:
    for dim, size in variable.sizes.items():
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    is_count = variable.number_type == "i4"
    fill = None if is_count else np.nan
    stored = file.createVariable(name, variable.number_type, list(variable.sizes), fill_value=fill)
    stored.setncatts(variable.attrs)
    for group in np.ndindex(*groups.sizes.values()):
        if is_count and group not in groups.times:
            stored[group] = 0


def _blank(variable: GridVariable) -> xr.Variable:
    fill = 0 if variable.number_type == "i4" else np.nan
    values = np.full(tuple(variable.sizes.values()), fill, variable.number_type)
    return xr.Variable(list(variable.sizes), values, variable.attrs)


@contextmanager
def _computing(
    estimation: Estimation, scheduler: str | None, scratch: BinaryIO
) -> Iterator[Pieces]:
    screen(estimation.plan, named=bool(estimation.choices.variables))
    with workers(scheduler) as run:
        solver = solver_for(
            estimation.plan, estimation.groups, estimation.rank, run, DiskCache(scratch)
        )
        yield Pieces(
            estimation.plan,
            estimation.groups,
            solver,
            estimation.interval.length / estimation.plan.length.length,
        )


def _with_stamp(rest: xr.Dataset, estimation: Estimation) -> xr.Dataset:
    plan = estimation.plan
    timing = {
        "interval": float(estimation.interval.length),
        "reanalysis_interval": float(plan.length.length),
        "interval_units": "s" if plan.length.in_seconds else "1",
    }
    rest = rest.assign_attrs(
        times=plan.count,
        averaged_over=", ".join(plan.ensemble_dims),
        notes="\n".join(plan.lines()),
        archive=_recipe(estimation),
        **timing,
    )
    parameters = {"variables": list(plan.variables), "rank": estimation.rank, **timing}
    return netcdf.with_provenance(rest, parameters, _format_version(estimation))


def _format_version(estimation: Estimation) -> int:
    """A release that knows no groups, or no slopes, must refuse them."""
    if estimation.plan.has_slopes:
        return 3
    return 2 if estimation.groups.axes else 1


def _recipe(estimation: Estimation) -> str:
    """Say how to read the same increments again, for resampling."""
    choices = asdict(replace(estimation.choices, slope=None, level_dims=None, uniform=None))
    choices = {key: value for key, value in choices.items() if value is not None}
    choices["variables"] = {
        name: [variable.analysis.name, variable.terms[-1].name]
        for name, variable in estimation.plan.variables.items()
    }
    return json.dumps(
        {"files": list(map(_paths, estimation.archive)), "choices": choices}, default=str
    )


def _paths(inputs: Any) -> list[str] | None:
    inputs = inputs if isinstance(inputs, list | tuple) else [inputs]
    if all(isinstance(source, str | os.PathLike) for source in inputs):
        return [os.path.abspath(source) for source in inputs]
    return None
