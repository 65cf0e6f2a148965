"""The one door for a user's model and observations, which `assimilate` and its kin share.

`tables` and `dates` read what was given, `cycles` puts its rows on the model's clock, `columns`
finds what each column observes, and `beside` does both for the variances and the forcing.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api.checks import described_state, network_of, real_array
from modelerror.api.running_on import earlier_interval
from modelerror.api.users_model import check_users_model, users_model
from modelerror.assimilation.climate import guessed_state
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.base.durations import read_interval
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.systems.own_model import check_features, own_features, perturbed_examples
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.systems.state import State
from modelerror.tables.columns import Columns, match_columns, places_of
from modelerror.tables.covariance import check_one_is_given, check_size, variances_and_correlation
from modelerror.tables.cycles import Cycles, cycles_of, on_cycles
from modelerror.tables.dates import read_times
from modelerror.tables.gross_errors import warn_of_fill_values
from modelerror.tables.labels import Axis
from modelerror.tables.table import Table, table_of
from modelerror.tables.variance_and_forcing import forcing_of, variances_of


class Inputs(NamedTuple):
    problem: Problem  # its `examples` are the user's `start`
    series: ObservationSeries  # the observations, with a row for each cycle
    cycles: Cycles
    order: Array  # of the user's columns, in `series`
    time: Axis
    site: Axis
    observation: Axis


def checked_inputs(
    model: Callable[..., Array],
    observations: Any,
    variance: Any,
    *,
    covariance: Any = None,
    sites: int | None = None,
    observed: Sequence[int] | None = None,
    operator: Any = None,
    distance: ArrayLike | None = None,
    variables: Any = None,
    bounds: Any = None,
    start: Any = None,
    times: ArrayLike | None = None,
    grid: Any = None,
    features: Any = None,
    interval: Any = None,
    forcing: Any = None,
    vectorized: bool = True,
) -> Inputs:
    """The arguments are those of `assimilate`. Raises InputError for whatever does not fit."""
    check_one_is_given(variance, covariance)
    names = list(variables) if isinstance(variables, Mapping) else []
    is_size_given = any(each is not None for each in (sites, observed, operator, start))
    table = _table(observations, names, is_size_given)
    labels_are_times = times is None or (table.times is not None and table.times.kind != "numbers")
    table, model_times = _with_times(table, times)
    with prefix_errors("observations"):
        given = None if interval is None else read_interval(interval, "interval")
        cycles = cycles_of(table, given, earlier_interval(start))
        values = on_cycles(table.values, cycles.of_row, cycles.count, table.times)
    correlation = None
    if covariance is None:
        variance = variances_of(variance, table, cycles, values, names)
    else:
        labels = None if table.columns is None else table.columns.labels
        variance, correlation = variances_and_correlation(covariance, labels, observed)
        check_size(variance, values.shape[1])

    first, start_axis = _start(start)
    is_direct = observed is None and operator is None
    sites = _sites(sites, first, _size_of_state(table, variables) if is_direct else None)
    state = described_state(sites, distance, variables, bounds, grid)
    first, start_axis = _in_order_of_variables(first, start_axis, state)
    columns = Columns(
        np.arange(values.shape[1]), None if observed is None else np.asarray(observed)
    )
    if operator is None:
        columns = match_columns(table, observed, state.variables, start_axis)
    if operator is None and columns.observed is None and sites != values.shape[1]:
        raise InputError(
            f"observations has {values.shape[1]} columns, for {sites} grid points; give both "
            "sites and observed, or an operator, or name each column after one of the `variables`"
        )
    values, table = values.take(columns.order, axis=1), table.with_columns(columns.order)
    if np.ndim(variance) and np.shape(variance)[-1] == len(columns.order):
        variance = np.take(variance, columns.order, axis=-1)

    example = np.ones(sites) if first is None else first[0]
    missing = float(np.isnan(values).mean())
    network = network_of(state, columns.observed, operator, example, variance, missing)
    if network.count != values.shape[1]:
        source = "observed grid points" if operator is None else "observations from the operator"
        raise InputError(
            f"observations has {values.shape[1]} columns, for {network.count} {source}"
        )
    if correlation is not None:
        network = network.with_correlation(correlation[np.ix_(columns.order, columns.order)])
    everywhere = np.array_equal(network.sites, np.arange(sites))
    site_axis = start_axis if isinstance(start, xr.DataArray) else None
    site, observation = _space_axes(table.columns, site_axis, sites, everywhere)
    warn_of_fill_values(values, "the observations hold", observation.labels, cycles)

    driving = None if forcing is None else forcing_of(forcing, table, cycles, site)
    own_model = users_model(model, vectorized, _start_times(model_times, cycles), driving)
    offered = own_features({} if features is None else features, "features")
    problem = Problem(own_model, network, state, features=offered, examples=first)
    examples = guessed_state(problem, values)[None] if first is None else first
    states = perturbed_examples(examples, state)  # a few that differ, to try the model on
    try:
        check_users_model(own_model, states)
    except InputError as error:
        if is_size_given or names or not isinstance(error.__cause__, IndexError | ValueError):
            raise
        raise InputError(
            f"{error}. The state was taken to have one entry for each column. If it has more, give "
            "`variables`, or `sites` and `observed`"
        ) from error.__cause__
    check_features(offered, states)
    time = _time_axis(table.rows, cycles, labels_are_times)
    return Inputs(
        problem, ObservationSeries(values), cycles, columns.order, time, site, observation
    )


def _table(observations: Any, variables: list[str], is_size_given: bool) -> Table:
    """A plain vector could be one gauge or one time, unless the state's size is given too."""
    table = table_of(observations, "observations", variables)
    if table.values.ndim == 1 and (table.rows is not None or is_size_given):
        table = replace(table, values=table.values[:, None])
    if table.values.ndim > 2 and table.rows is not None:
        raise InputError(
            "observations must have one or two dimensions, (time, observation); use .stack to join "
            "those of a grid"
        )
    if table.values.ndim != 2 or not table.values.size:
        raise InputError(
            f"observations must have the shape (cycle, observation), and have {table.values.shape}"
        )
    if np.isinf(table.values).any():
        row, column = np.argwhere(np.isinf(table.values))[0] + 1
        raise InputError(
            f"observations must be finite, or NaN for a gap; row {row}, column {column} is infinite"
        )
    return table


def _with_times(table: Table, times: Any) -> tuple[Table, Array | None]:
    """The table with the times that place its rows, and the model's own time at each row, if any.

    Dates place the rows, wherever they are given. Numbers do so only where there are no dates.
    """
    if times is None:
        is_plain = table.times is not None and table.times.kind == "numbers"
        return table, table.times.numbers if table.times and is_plain else None
    with prefix_errors("times"):
        given = read_times(pd.Index(times)) if np.ndim(times) == 1 and len(times) else None
    if given is None or len(given.numbers) != len(table.values) or np.isnan(given.numbers).any():
        raise InputError(
            f"times must hold a number for each of the {len(table.values)} rows of observations"
        )
    raw = np.asarray(times)
    for_model = raw.astype(float) if raw.dtype.kind in "iufmM" else None
    if table.times is not None and table.times.kind != "numbers":
        return table, for_model
    return replace(table, times=given), for_model


def _at_cycles(model_times: Array, cycles: Cycles) -> Array:
    numbers, rows = np.unique(cycles.of_row, return_index=True)
    kept = numbers >= 0
    return np.interp(np.arange(cycles.count), numbers[kept], model_times[rows[kept]])


def _start_times(model_times: Array | None, cycles: Cycles) -> Array:
    """The model's time at the start of each cycle. Without times of its own, it counts from 0."""
    step = cycles.interval.length if cycles.interval and not cycles.interval.unit else 1.0
    if model_times is None:
        return step * np.arange(cycles.count)
    ends = _at_cycles(model_times, cycles)
    if len(ends) > 1:
        step = ends[1] - ends[0]
    return np.append(ends[0] - step, ends[:-1])


def _time_axis(rows: Axis | None, cycles: Cycles, labels_are_times: bool) -> Axis:
    """The result's. Where `times` placed the rows, those go into a coordinate beside it."""
    name = "cycle" if rows is None else rows.name
    coords = {} if rows is None else dict(rows.coords)
    attrs = dict(coords[name].attrs) if name in coords else {}
    if not cycles.are_the_rows:
        numbers, first_rows = np.unique(cycles.of_row, return_index=True)
        has_every_row = np.array_equal(numbers, np.arange(cycles.count))
        coords = {key: values[first_rows] for key, values in coords.items() if has_every_row}
    if cycles.times is not None:
        key = name if labels_are_times else "row_time"
        coords[key] = xr.Variable(name, cycles.times.labels, attrs if labels_are_times else {})
    coords.setdefault(name, xr.Variable(name, np.arange(1, cycles.count + 1)))
    if name != "time" and coords[name].dtype.kind in "iuf":
        coords[name].attrs = {"axis": "T"} | coords[name].attrs
    return Axis(name, coords)


def _start(start: Any) -> tuple[Array | None, Axis | None]:
    """(member, site), and the labels of its sites."""
    if start is None:
        return None, None
    if isinstance(start, pd.DataFrame):
        start = xr.DataArray(start)
    if isinstance(start, xr.DataArray) and start.ndim == 2 and start.dims[1] == "member":
        start = start.T
    first = real_array(start, "start")
    if first.ndim != 2 or len(first) < 2 or not np.isfinite(first).all():
        raise InputError("start must be finite, of shape (member, site), with two members or more")
    return first, Axis.of(start, start.dims[1]) if isinstance(start, xr.DataArray) else None


def _in_order_of_variables(
    first: Array | None, axis: Axis | None, state: State
) -> tuple[Array | None, Axis | None]:
    """If its sites bear the names of variables that each have one."""
    if first is None or axis is None or axis.labels is None or len(state.variables) != state.sites:
        return first, axis
    places = places_of(
        sorted(state.variables, key=lambda name: state.variables[name][0]), axis.labels
    )
    return (first, axis) if places is None else (first.take(places, axis=1), axis.take(places))


def _size_of_state(table: Table, variables: Any) -> int:
    """Where nothing else gives it: as many sites as `variables` list, or as there are columns."""
    if isinstance(variables, Mapping) and not any(isinstance(v, slice) for v in variables.values()):
        return sum(np.size(places) for places in variables.values()) or table.values.shape[1]
    return table.values.shape[1]


def _sites(sites: int | None, first: Array | None, otherwise: int | None) -> int:
    if sites is None:
        sites = otherwise if first is None else first.shape[1]
    if sites is None:
        raise InputError("give sites, the size of the state, with observed or an operator")
    check_counts(1, sites=sites)
    if first is not None and first.shape[1] != sites:
        raise InputError(f"start has shape {first.shape}; it must be (member, {sites} sites)")
    return int(sites)


def _space_axes(
    columns: Axis | None, start: Axis | None, sites: int, everywhere: bool
) -> tuple[Axis, Axis]:
    """Of the sites and of the observations. `everywhere` says that those are the same."""
    site = start or Axis("site", {"site": xr.Variable("site", np.arange(sites))})
    if columns is None:
        return site, Axis("observation", {})
    if everywhere:
        if start is not None:
            columns = Axis(columns.name, start.renamed(columns.name).coords | columns.coords)
        return columns, columns
    if columns.name == site.name:
        columns = columns.renamed("observation")
    coords = {
        f"observation_{key}" if key in site.coords else key: values
        for key, values in columns.coords.items()
    }
    return site, Axis(columns.name, coords)
