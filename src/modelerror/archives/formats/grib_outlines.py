"""Lay out the fields of a GRIB file as the arrays of a NetCDF file, on number, time and step."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from modelerror.archives.describe.arrays import variable_in_memory
from modelerror.archives.describe.calendars import EPOCH
from modelerror.archives.describe.cf_fields import ArrayPlace
from modelerror.archives.describe.fields import Field, Layout, Source
from modelerror.archives.describe.names import result_names
from modelerror.archives.describe.namespace import Namespace
from modelerror.archives.formats.interface import Outline

_DATE = {"units": EPOCH, "calendar": "proleptic_gregorian"}
_ATTRIBUTES = {
    "number": {"standard_name": "realization"},
    "time": _DATE | {"standard_name": "forecast_reference_time"},
    "step": {"units": "hours", "standard_name": "forecast_period"},
    "valid_time": _DATE | {"standard_name": "time"},
}


def outline(source: Source, fields: Sequence[Field]) -> Outline:
    by_name = defaultdict(list)
    for field in fields:
        by_name[field.name].append(field)
    result, namespace = Outline({}, {}, {}, {}, {}), Namespace()
    for name, path in result_names(by_name).items():
        layout = _whole_layout(by_name[name])
        names = namespace.add(layout)
        result.sizes[path] = {names[dim]: size for dim, size in layout.sizes.items()}
        result.types[path] = "f4"
        for field in by_name[name]:
            result.fields[field] = _place_field(field, path, layout, names)
    for name, coordinate in namespace.coords.items():
        result.frame[name] = variable_in_memory(
            name, coordinate.dims, coordinate.values, coordinate.attrs
        )
    return result


def _start_and_step(field: Field) -> dict[str, float]:
    time, lead = field.timing.times[0], field.timing.leads[0]
    return {"time": time - lead, "step": lead / 3600}


def _whole_layout(fields: list[Field]) -> Layout:
    """Return the layout of all members and times of one variable.

    An axis of one value is a scalar.
    """
    first, axes = fields[0], {}
    if first.members.number is not None:
        axes["number"] = first.place.numbers
    for dim in ("time", "step"):
        axes[dim] = sorted({_start_and_step(field)[dim] for field in fields})
    coords = {dim: xr.Variable(dim, axes[dim], _ATTRIBUTES[dim]).squeeze() for dim in axes}
    valid_time = coords["time"] + 3600 * coords["step"]
    coords["valid_time"] = xr.Variable(valid_time.dims, valid_time.data, _ATTRIBUTES["valid_time"])
    for name, level in first.layout.levels.items():
        coords[name] = xr.Variable((), level.value, {"units": level.units or "1"})
    sizes = {dim: len(values) for dim, values in axes.items() if len(values) > 1}
    return Layout(sizes | first.layout.sizes, coords | first.layout.coords)


def _place_field(field: Field, path: str, whole: Layout, names: dict[str, str]) -> Field:
    """The field keeps its own names for the dimensions of its array."""
    position = {
        dim: whole.coords[dim].values.tolist().index(value)
        for dim, value in _start_and_step(field).items()
        if dim in whole.sizes
    }
    positions = np.array([list(position.values())], int)
    listed = " ".join(names[name] for name in whole.coords if name not in whole.sizes)
    return replace(
        field,
        place=ArrayPlace(path, whole.dims),
        timing=replace(field.timing, dims=tuple(position), positions=positions),
        attrs={**field.attrs, "coordinates": listed},
    )
