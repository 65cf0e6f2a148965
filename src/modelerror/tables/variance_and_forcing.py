"""Put the observations' variances and the forcing on the cycles of the observations."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.base.sections import ObservationsSection
from modelerror.systems.own_model import Forcing
from modelerror.tables.columns import places_of
from modelerror.tables.cycles import Cycles, on_cycles, rows_by_time
from modelerror.tables.dates import are_dates
from modelerror.tables.gross_errors import warn_of_fill_values
from modelerror.tables.labels import Axis, labels_in
from modelerror.tables.table import Table, real_array, table_of


def constant_variance(variance: Any) -> Any:
    """Check a constant variance, and return it as a number, a list or a dict."""
    if not isinstance(variance, Mapping | str):
        variance = real_array(variance, "variance").tolist()
    plain = dict(variance) if isinstance(variance, Mapping) else variance
    return validate(ObservationsSection, {"variance": plain}).variance


def variances_of(
    given: Any, table: Table, cycles: Cycles, values: Array, variables: Collection[str]
) -> Any:
    """Return a number, a dict by variable, or an array: (column,) or (cycle, column).

    Its columns are those of the user's `table`, and `values` is that table on the cycles.
    """
    if isinstance(given, xr.Dataset) and not given.dims:
        given = {name: value.item() for name, value in given.items()}
    if isinstance(given, xr.DataArray) and given.ndim == 1 and not _is_along_time(given, table):
        given = given.to_series() if given.dims[0] in given.indexes else given.values
    if isinstance(given, pd.Series) and not _is_along_time(given, table):
        given = _of_series(given, table, variables)
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset):
        return _of_mapping(given, table, variables)
    if not isinstance(given, pd.Series | xr.DataArray | xr.Dataset) and np.ndim(given) < 2:
        if np.size(given) > 1 and table.values.shape[1] == 1:  # for each time of one gauge
            return _for_each_cycle(table_of(given, "variance"), table, cycles, values)
        return constant_variance(given)
    return _for_each_cycle(table_of(given, "variance", variables), table, cycles, values)


def _is_along_time(given: pd.Series | xr.DataArray, table: Table) -> bool:
    index = given.index if isinstance(given, pd.Series) else given.get_index(given.dims[0])
    if are_dates(index) or (table.rows is not None and index.name == table.rows.name):
        return True
    return table.values.shape[1] == 1 and len(index) > 1 and index.dtype.kind in "iuf"


def _of_series(given: pd.Series, table: Table, variables: Collection[str]) -> Any:
    """Return it as a dict, if its labels can be matched with anything, or else in its order."""
    labels = labels_in(np.asarray(given.index))
    columns = None if table.columns is None else table.columns.labels
    if columns is None and table.rows is not None:
        columns = list(range(table.values.shape[1]))  # as pandas numbers them
    is_alike = columns is not None and isinstance(columns[0], str) == isinstance(labels[0], str)
    if given.index.equals(pd.RangeIndex(len(given))):  # which may be no labels at all
        is_alike = set(labels) == set(columns or [])
    if labels == columns or not (is_alike or set(labels) <= set(variables)):
        return given.to_numpy()
    if len(set(labels)) < len(labels):
        raise InputError("variance has one label twice, so it cannot be matched to the columns")
    return dict(zip(labels, given.tolist(), strict=True))


def _of_mapping(given: Mapping[Any, Any], table: Table, variables: Collection[str]) -> Any:
    columns = None if table.columns is None else table.columns.labels
    for labels in (columns, table.variables, range(table.values.shape[1])):
        if labels is not None and all(label in given for label in labels):
            return constant_variance([given[label] for label in labels])
    if columns is not None and not set(given) & set(variables):
        lacking = next(label for label in columns if label not in given)
        raise InputError(f"variance has no value for the column {lacking!r}")
    return constant_variance(given)


def _for_each_cycle(own: Table, table: Table, cycles: Cycles, values: Array) -> Array:
    own = replace(own, values=own.values.reshape(len(own.values), -1))
    labels = None if own.columns is None else own.columns.labels
    columns = None if table.columns is None else table.columns.labels
    if labels and columns and labels != columns and own.values.shape[1] > 1:
        places = places_of(columns, labels)
        if places is None:
            raise InputError("variance must have the observations' columns, each once")
        own = own.with_columns(places)
    variances = _align_rows(own, table, cycles, "variance")
    if variances.shape[1] == 1 and own.rows is not None:
        variances = np.broadcast_to(variances, values.shape)
    present = ~np.isnan(values)
    if (
        variances.shape != values.shape
        or not (variances[present] > 0).all()
        or np.isinf(variances[present]).any()
    ):
        raise InputError(
            f"a variance for each cycle must have the observations' shape, {table.values.shape}, "
            "and be positive wherever there is one. A matrix R goes in `covariance`"
        )
    return np.where(present, variances, variances[present].max() if present.any() else 1.0)


def forcing_of(given: Any, table: Table, cycles: Cycles, site: Axis) -> Forcing:
    """Return a row for each cycle. Columns that are labelled like the sites take their order."""
    own = table_of(given, "forcing")
    if not own.values.ndim:
        raise InputError("forcing must have a row for each cycle; a constant belongs in the model")
    labels = own.columns.labels if own.columns is not None and own.values.ndim == 2 else None
    if labels and site.labels and len(labels) == len(site.labels):
        places = places_of(site.labels, labels)
        if places is not None:
            own, labels = own.with_columns(places), site.labels
    rows = _align_rows(own, table, cycles, "forcing")
    lacking = ~np.isfinite(rows).reshape(len(rows), -1).all(axis=1)
    if lacking.any():
        cycle = int(lacking.argmax())
        column = f" of {labels[np.isfinite(rows[cycle]).argmin()]!r}" if labels else ""
        raise InputError(
            f"forcing has no value{column} for {cycles.name(cycle)}. The model needs one for each "
            f"of the {cycles.count} cycles, also where there is no observation; {lacking.sum()} "
            "lack one"
        )
    warn_of_fill_values(rows.reshape(len(rows), -1), "the forcing holds", labels, cycles)
    names = labels if own.variables is None or labels is None else own.variables.tolist()
    return Forcing(rows, tuple(map(str, names or ())))


def like_earlier(forcing: Forcing | None, earlier: Forcing | None) -> Forcing | None:
    """Return the forcing with the columns of an earlier run's, in their order."""
    if forcing is None and earlier is None:
        return None
    if forcing is None or earlier is None:
        had = "had none" if earlier is None else "had it, so give a row for each new cycle"
        raise InputError(f"forcing: the earlier run {had}")
    if forcing.names and earlier.names and forcing.names != earlier.names:
        places = places_of(earlier.names, forcing.names)
        if places is None:
            raise InputError(f"forcing must have the earlier columns, {', '.join(earlier.names)}")
        forcing = Forcing(forcing.rows.take(places, axis=1))
    if forcing.rows[0].size != np.prod(earlier.rows.shape[1:]):
        raise InputError(
            f"forcing has rows of shape {forcing.rows.shape[1:]}, and the earlier run's had "
            f"{earlier.rows.shape[1:]}"
        )
    return Forcing(forcing.rows.reshape(len(forcing.rows), *earlier.rows.shape[1:]), earlier.names)


def _align_rows(own: Table, table: Table, cycles: Cycles, name: str) -> Array:
    """Match the rows by time if both have times, and else with the table's rows or the cycles."""
    with prefix_errors(name):
        # Beside dates, an unnamed index of numbers is only what is left of a longer table's.
        is_leftover = (
            own.rows is not None
            and own.rows.name == "dim_0"
            and not _are_dates(own)
            and _are_dates(table)
        )
        if own.times and own.is_timed and table.is_timed and not is_leftover:
            return on_cycles(
                own.values, rows_by_time(own.times, cycles, name), cycles.count, own.times
            )
        # If both counts fit but the table has gaps and repeats, a row for each cycle is meant.
        is_by_cycle = len(own.values) == cycles.count > len(set(cycles.of_row))
        if len(own.values) == len(table.values) and not is_by_cycle:
            return on_cycles(own.values, cycles.of_row, cycles.count, table.times)
        if len(own.values) != cycles.count:
            shape = "the observations' shape, or " if name == "variance" else ""
            raise InputError(
                f"it has {len(own.values)} rows, and must have {shape}one for each of the "
                f"{cycles.count} cycles"
            )
        return own.values


def _are_dates(table: Table) -> bool:
    return table.times is not None and table.times.are_dates
