"""Find the grid point that each column observes, by label wherever both sides have labels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.base.errors import InputError, suggest_nearest
from modelerror.base.kernels.arrays import Array
from modelerror.tables.labels import Axis
from modelerror.tables.table import Table


class Columns(NamedTuple):
    order: Array  # of the user's columns
    observed: Array | None  # the site of each column in that order; None for all sites in turn


def match_columns(
    table: Table, observed: ArrayLike | None, variables: Mapping[str, Array], start: Axis | None
) -> Columns:
    """Match by the labels of `start`'s sites, the names of `variables`, or indices of sites."""
    count = table.values.shape[1]
    given = None if observed is None else np.asarray(observed)
    sites = None
    if given is None or (given.shape == (count,) and given.dtype.kind in "iu"):
        sites = _by_start(table.columns, start, given)
        if sites is None and variables:
            sites = _by_variable(table, variables, given)
        if sites is None:
            sites = _by_index(table.columns, given)
    if sites is None:
        return Columns(np.arange(count), given)
    if given is None:
        return Columns(np.argsort(sites), np.sort(sites))
    if sorted(sites) != sorted(given):
        raise InputError(
            f"by their labels the columns observe the grid points {_few(sites)}, but observed "
            f"lists {_few(given)}. Leave `observed` out, or mend it"
        )
    return Columns(np.argsort(sites)[np.argsort(np.argsort(given))], given)


def with_earlier_columns(table: Table, labels: list[Any] | None, count: int) -> Table:
    """Return the table with the `count` columns of an earlier run. One that it lacks is a gap."""
    own = None if table.columns is None else table.columns.labels
    if own is not None and labels is not None and list(map(str, own)) != list(map(str, labels)):
        places = places_of(list(map(str, own)), list(map(str, labels)))
        if places is None or len(set(places)) < len(places):
            raise InputError(
                f"observations has the columns {_few(own)}, and the earlier run had {_few(labels)}"
            )
        values = np.full((len(table.values), count), np.nan)
        values[:, places] = table.values
        columns = Axis("observation", {"observation": xr.Variable("observation", labels)})
        return replace(table, values=values, columns=columns, variables=None)
    if table.values.shape[1] != count:
        raise InputError(
            f"observations has the shape {table.values.shape}, and the earlier run had {count} "
            "columns"
        )
    return table


def places_of(wanted: Sequence[Any], labels: Sequence[Any]) -> Array | None:
    """Return where each wanted label is, or None if one is absent or a label is repeated."""
    place = {label: at for at, label in enumerate(labels)}
    if len(place) < len(labels) or not all(label in place for label in wanted):
        return None
    return np.array([place[label] for label in wanted])


def _by_start(columns: Axis | None, start: Axis | None, given: Array | None) -> Array | None:
    if columns is None or start is None or columns.labels is None or start.labels is None:
        return None
    is_text = isinstance(columns.labels[0], str)
    if columns.labels == start.labels and given is None:
        return None
    if not is_text and columns.name != start.name:  # then the numbers may count anything
        return None
    sites = places_of(columns.labels, start.labels)
    if sites is not None and len(set(sites)) == len(sites):
        return sites
    has_common = bool(set(columns.labels) & set(start.labels))
    is_named_alike = columns.name == start.name != "dim_1"
    if given is None and (has_common or is_named_alike):
        unknown = [label for label in columns.labels if label not in start.labels]
        raise InputError(
            f"observations and start have different values of {columns.name!r}: start lacks "
            f"{_few(unknown) or 'one of a repeated label'}"
        )
    return None


def _by_variable(table: Table, variables: Mapping[str, Array], given: Array | None) -> Array | None:
    """The columns of one variable go to its observed sites in turn."""
    labels = None if table.columns is None else table.columns.labels
    names = labels if table.variables is None else table.variables.tolist()
    known = {name.casefold(): name for name in variables} | {name: name for name in variables}
    names = [known.get(name, known.get(str(name).casefold())) for name in names or []]
    if not any(names):
        return None
    if None in names:
        in_turn = np.arange(len(names)) if given is None else given
        is_whole = given is not None or len(names) == sum(map(len, variables.values()))
        pairs = zip(names, in_turn, strict=True)
        if is_whole and all(name is None or site in variables[name] for name, site in pairs):
            return None  # the labels that are known bear out the order
        unknown = str((labels or names)[names.index(None)])
        raise InputError(
            f"the column {unknown!r} is no variable; {suggest_nearest(unknown, variables)}"
        )
    sites = np.empty(len(names), int)
    for name in dict.fromkeys(names):
        assert name is not None
        own = variables[name] if given is None else given[np.isin(given, variables[name])]
        if names.count(name) != len(own):
            which = "sites" if given is None else "grid points in `observed`"
            raise InputError(
                f"{name!r} has {len(own)} {which}, and {names.count(name)} columns; `observed` "
                "must list the grid point of each column"
            )
        sites[[each == name for each in names]] = own
    return sites


def _by_index(columns: Axis | None, given: Array | None) -> Array | None:
    """Match labels that are the observed sites themselves, in any order."""
    if columns is None or columns.labels is None or columns.name not in ("site", "dim_1"):
        return None
    texts = [str(label) for label in columns.labels]
    sites = np.arange(len(texts)) if given is None else given
    places = places_of(texts, [str(site) for site in sites])
    return sites[places] if places is not None and len(set(texts)) == len(texts) else None


def _few(labels: Any) -> str:
    words = [repr(label) for label in np.asarray(labels).tolist()]
    return ", ".join(words if len(words) <= 6 else [*words[:5], "…"])
