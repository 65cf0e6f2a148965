"""Write a new NetCDF file for the perturbation alone, with the coordinates and times of its
forecast.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from modelerror.archives.describe import units
from modelerror.archives.describe.arrays import Variable, texts
from modelerror.archives.describe.fields import Field, Source
from modelerror.archives.formats import array_writing
from modelerror.archives.formats.array_reading import selection
from modelerror.archives.formats.interface import LOCK, Edit, Outline, Precision, Stamp, Written
from modelerror.base.boxes import boxes_of


def perturbation_attributes(attrs: Mapping[Any, Any], write: str) -> dict[str, Any]:
    """Return the attributes of a field's `increment` or `tendency`."""
    kept = {key: attrs[key] for key in ("units", "coordinates") if key in attrs}
    if write == "tendency":
        kept["units"] = units.per_second(str(kept.get("units", "")))
        return kept | {"long_name": "model error, as a tendency"}
    return kept | {"long_name": "model error, as an increment"}


def write_alone(
    outline: Outline, edits: Sequence[Edit], target: Path, stamp: Stamp, write: str
) -> Written:
    written, output = Written(), Source("the output", "netcdf", str(target))
    with LOCK, netCDF4.Dataset(target, "w") as file:
        file.setncatts(_storable({**outline.attrs, **stamp, "format_version": 1}))
        for path, variable in outline.frame.items():
            _add_frame(file, path, variable)
        arrays = {}  # the fields of a GRIB file's times share one
        for edit in edits:
            field = outline.fields[edit.field]
            path, number_type = field.place.path, outline.types[field.place.path]
            if path not in arrays:
                arrays[path] = _create(file, path, outline.sizes[path], number_type, np.nan)
                arrays[path].setncatts(perturbation_attributes(field.attrs, write))
            _fill(arrays[path], field, edit)
            limits = np.finfo(number_type)
            precision = Precision(float(limits.tiny), float(limits.eps))
            written.fields[edit.field] = replace(field, source=output), precision
    return written


def _fill(stored: Any, field: Field, edit: Edit) -> None:
    places = field.members.places
    for record in edit.records:
        for box in boxes_of(field.layout.sizes, array_writing.VALUES_AT_ONCE // len(places)):
            part = selection(field, [record], places, box)
            stored[part.where or ...] = part.to_stored(edit.values(record, box, slice(None)))


def _create(file: Any, path: str, sizes: Mapping[str, int], number_type: Any, fill: Any) -> Any:
    folder, _, name = path.rpartition("/")
    group = file.createGroup(folder) if folder else file
    for dim, size in sizes.items():
        if _visible_size(group, dim) != size:
            group.createDimension(dim, size)
    stored = group.createVariable(name, number_type, list(sizes), fill_value=fill)
    stored.set_auto_maskandscale(False)
    stored.set_auto_chartostring(False)
    return stored


def _visible_size(group: Any, dim: str) -> int | None:
    while group is not None:
        if dim in group.dimensions:
            return len(group.dimensions[dim])
        group = group.parent
    return None


def _add_frame(file: netCDF4.Dataset, path: str, variable: Variable) -> None:
    values, attrs = variable.values, dict(variable.attrs)
    if len(variable.sizes) < len(variable.dims):
        return  # it has one dimension twice, and places no field
    if values.dtype.kind in "Mm":
        attrs["units"] = "seconds since 1970-01-01" if values.dtype.kind == "M" else "seconds"
        values = values.astype(f"{values.dtype.kind}8[s]").astype("i8")
    elif values.dtype.kind == "b":
        values = values.astype("i1")
    elif not variable.is_numeric and values.dtype != "S1":
        values = texts(variable).astype(object)
    number_type = str if values.dtype == object else values.dtype.newbyteorder("=")
    stored = _create(file, path, variable.sizes, number_type, attrs.pop("_FillValue", None))
    stored[...] = values
    stored.setncatts(_storable(attrs))


def _storable(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Zarr's attributes can be any JSON. The library keeps the names with `_` to itself."""
    storable = {}
    for key, value in attrs.items():
        if key.startswith("_") and key != "_Unsigned":
            continue
        is_flat = not isinstance(value, list) or all(np.isscalar(item) for item in value)
        if not is_flat or np.asarray(value).dtype.kind not in "iufSU":
            value = json.dumps(value, default=str)
        storable[key] = value
    return storable
