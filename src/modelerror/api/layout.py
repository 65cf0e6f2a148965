"""Find the model's state from the arguments, and the site that each column observes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.api.arguments import Arguments
from modelerror.api.checks import described_state
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.systems.protocol import check_counts
from modelerror.systems.state import State
from modelerror.tables.columns import Columns, match_columns, places_of
from modelerror.tables.labels import Axis
from modelerror.tables.table import Table, real_array


class RunLayout(NamedTuple):
    """The RunLayout stays the same for a whole run, however often that is resumed."""

    state: State
    columns: Columns
    labels: list[Any] | None  # of the user's columns, in the user's order
    site: Axis
    observation: Axis


def layout_of(table: Table, given: Arguments) -> tuple[RunLayout, Array | None]:
    """Return the layout, and any `start` in its order, (member, site)."""
    count = table.values.shape[1]
    first, start_axis = _read_start(given.start)
    is_direct = given.observed is None and given.operator is None
    usual_size = _size_of_state(table, given.variables) if is_direct else None
    sites = _count_sites(given.sites, first, usual_size)
    state = described_state(sites, given.distance, given.variables, given.bounds, given.grid)
    first, start_axis = _in_order_of_variables(first, start_axis, state)

    if given.operator is not None:
        columns = Columns(
            np.arange(count), None if given.observed is None else np.asarray(given.observed)
        )
    else:
        columns = match_columns(table, given.observed, state.variables, start_axis)
        if columns.observed is None and sites != count:
            raise InputError(
                f"observations has {count} columns, for {sites} grid points; give both sites and "
                "observed, or an operator, or name each column after one of the `variables`"
            )
    everywhere = given.operator is None and (
        columns.observed is None or np.array_equal(columns.observed, np.arange(sites))
    )
    site, observation = _space_axes(
        table.with_columns(columns.order).columns,
        start_axis if isinstance(given.start, xr.DataArray) else None,
        sites,
        everywhere,
    )
    labels = None if table.columns is None else table.columns.labels
    return RunLayout(state, columns, labels, site, observation), first


def _read_start(start: Any) -> tuple[Array | None, Axis | None]:
    """Return the first ensemble, (member, site), and the labels of its sites."""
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
    """Reorder the first ensemble, if its sites bear the names of variables that each have one."""
    if first is None or axis is None or axis.labels is None or len(state.variables) != state.sites:
        return first, axis
    places = places_of(
        sorted(state.variables, key=lambda name: state.variables[name][0]), axis.labels
    )
    return (first, axis) if places is None else (first.take(places, axis=1), axis.take(places))


def _size_of_state(table: Table, variables: Any) -> int:
    """Count the sites that `variables` list, or else the columns."""
    if isinstance(variables, Mapping) and not any(isinstance(v, slice) for v in variables.values()):
        return sum(np.size(places) for places in variables.values()) or table.values.shape[1]
    return table.values.shape[1]


def _count_sites(sites: int | None, first: Array | None, otherwise: int | None) -> int:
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
    """Return the axes of the sites and of the observations, which `everywhere` makes the same."""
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
