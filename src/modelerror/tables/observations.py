"""Read a table of observations, and put its rows on the model's cycles."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.tables.clock import RECENT, RunClock
from modelerror.tables.cycles import Cycles, on_cycles
from modelerror.tables.dates import read_times
from modelerror.tables.labels import Axis
from modelerror.tables.table import Table, table_of


class Observations(NamedTuple):
    table: Table  # with the user's rows
    values: Array  # (cycle, column)
    cycles: Cycles
    time: Axis  # of the result
    model_times: Array  # at the start of each cycle, and at the end of the last
    clock: RunClock  # before the first cycle

    def clock_after(self, count: int) -> RunClock:
        """Return the clock after so many of these cycles."""
        clock, times = self.clock, self.cycles.times
        if not count:
            return clock
        rows, labels = self.values[:count], None if times is None else times.labels[:count]
        if clock.cycles:
            rows = np.concatenate([clock.rows, rows])
        if clock.labels is not None and labels is not None:
            labels = np.concatenate([clock.labels, labels])
        if clock.model_time is not None:
            steps = np.diff(self.model_times)
            usual = clock.model_step if clock.cycles else steps[0]
            step = usual if np.allclose(steps, usual, rtol=1e-6, atol=0) else np.nan
            clock = replace(clock, model_time=self.model_times[count], model_step=step)
        return replace(
            clock,
            cycles=clock.cycles + count,
            labels=None if labels is None else labels[-RECENT:],
            rows=rows[-RECENT:],
            last_call=count,
        )


def read_table(data: Any, variables: Collection[str], is_size_known: bool) -> Table:
    """Read the observations. A plain vector is one column, if the state's size is known."""
    table = table_of(data, "observations", variables)
    if table.values.ndim == 1 and (table.rows is not None or is_size_known):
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


def place_rows(table: Table, times: Any, clock: RunClock) -> Observations:
    """Put the rows on the cycles that follow `clock`. `times` is the argument of `assimilate`.

    Dates place the rows, wherever they are given. Numbers do so only where there are no dates.
    """
    is_dated = table.times is not None and table.times.kind != "numbers"
    own_times = None
    if times is not None:
        table, own_times = _with_given_times(table, times, is_dated)
    with prefix_errors("observations"):
        table = clock.with_following_times(table)
        cycles = clock.cycles_of(table)
        values = on_cycles(table.values, cycles.of_row, cycles.count, table.times)
    if table.times is not None and table.times.kind == "numbers":
        own_times = table.times.numbers
    model_times = _model_times(own_times, cycles, clock)

    dim = clock.dim or ("cycle" if table.rows is None else table.rows.name)
    clock = replace(
        clock,
        interval=cycles.interval,
        zone=cycles.zone,
        dim=dim,
        coordinate=clock.coordinate or (dim if times is None or is_dated else "row_time"),
    )
    if own_times is not None:
        clock = replace(clock, model_time=model_times[0])
    time = _time_axis(table.rows, cycles, clock)
    return Observations(table, values, cycles, time, model_times, clock)


def _with_given_times(table: Table, times: Any, is_dated: bool) -> tuple[Table, Array | None]:
    """Return the table with the times that place its rows, and the model's time at each row."""
    with prefix_errors("times"):
        given = read_times(pd.Index(times)) if np.ndim(times) == 1 and len(times) else None
    if given is None or len(given.numbers) != len(table.values) or np.isnan(given.numbers).any():
        raise InputError(
            f"times must hold a number for each of the {len(table.values)} rows of observations"
        )
    raw = np.asarray(times)
    for_model = raw.astype(float) if raw.dtype.kind in "iufmM" else None
    return (table if is_dated else replace(table, times=given)), for_model


def _model_times(own_times: Array | None, cycles: Cycles, clock: RunClock) -> Array:
    """Return the model's time at the start of each cycle, and at the end of the last.

    Without times of its own for the rows, it counts from 0 or goes on at the same step.
    """
    counts = np.arange(cycles.count + 1)
    step = cycles.interval.length if cycles.interval and not cycles.interval.unit else 1.0
    if own_times is None and clock.model_time is not None and clock.cycles:
        return clock.model_time + clock.model_step * counts
    if own_times is None:
        return step * (clock.cycles + counts)
    numbers, rows = np.unique(cycles.of_row, return_index=True)
    numbers, known = numbers[numbers >= 0], own_times[rows[numbers >= 0]]
    if not clock.cycles:
        ends = np.interp(counts[:-1], numbers, known)
        return np.append(ends[0] - (ends[1] - ends[0] if len(ends) > 1 else step), ends)
    if clock.model_time is None:
        raise InputError("times: the earlier run had none, and its model counts cycles from 0")
    return np.interp(counts - 1, np.append(-1, numbers), np.append(clock.model_time, known))


def _time_axis(rows: Axis | None, cycles: Cycles, clock: RunClock) -> Axis:
    """Return the result's time axis. If `times` placed the rows, they lie beside it."""
    name = str(clock.dim)
    coords = {} if rows is None else dict(rows.renamed(name).coords)
    attrs = dict(coords[name].attrs) if name in coords else {}
    if not cycles.are_the_rows:
        numbers, first_rows = np.unique(cycles.of_row, return_index=True)
        first_rows = first_rows[numbers >= 0]
        has_every_row = len(first_rows) == cycles.count
        coords = {key: values[first_rows] for key, values in coords.items() if has_every_row}
    if cycles.times is not None:
        own_attrs = attrs if clock.coordinate == name else {}
        coords[clock.coordinate] = xr.Variable(name, cycles.times.labels, own_attrs)
    coords.setdefault(name, xr.Variable(name, clock.cycles + np.arange(1, cycles.count + 1)))
    if name != "time" and coords[name].dtype.kind in "iuf":
        coords[name].attrs = {"axis": "T"} | coords[name].attrs
    return Axis(name, coords)
