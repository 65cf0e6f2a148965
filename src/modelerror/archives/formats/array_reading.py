"""Find a field's values in a named array. NetCDF, Zarr and xarray share this."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.describe.arrays import Group, Index, Variable, variable_in_memory
from modelerror.archives.describe.cf_fields import with_inheritance
from modelerror.archives.describe.cf_state import frame_names
from modelerror.archives.describe.fields import Field
from modelerror.archives.describe.packing import packing_of
from modelerror.archives.formats.interface import Outline, Read, Request
from modelerror.base.boxes import Box, shape_of
from modelerror.base.kernels.arrays import Array


class Selection(NamedTuple):
    """A Selection is a part of a field's array. Every dimension keeps its axis."""

    where: Index
    axes: list[int]  # of the array, in the order (records, members, box)
    stored_shape: tuple[int, ...]
    shape: tuple[int, ...]  # (record, member, *box)

    def from_stored(self, stored: Array) -> Array:
        return np.reshape(stored, self.stored_shape).transpose(self.axes).reshape(self.shape)

    def to_stored(self, values: Array) -> Array:
        shape = [self.stored_shape[axis] for axis in self.axes]
        return values.reshape(shape).transpose(np.argsort(self.axes).astype(int))


def selection(field: Field, records: Sequence[int], places: Sequence[int], box: Box) -> Selection:
    """The records must differ along one dimension at most."""
    dims = field.place.dims
    parts: dict[str, Any] = {}
    for dim, along in zip(field.timing.dims, field.timing.positions[records].T, strict=True):
        if dim in dims:
            parts[dim] = _as_index(along[:1] if (along == along[0]).all() else along)
    if field.members.dim:
        parts[field.members.dim] = _as_index(np.asarray(places))
    parts |= box
    index = tuple(parts[dim] for dim in dims)
    lengths = [part.stop - part.start if isinstance(part, slice) else len(part) for part in index]
    shape = len(records), len(places), *shape_of(box)
    return Selection(index, [dims.index(dim) for dim in parts], tuple(lengths), shape)


def _as_index(positions: Array) -> slice | list[int]:
    """Return a slice where one will do, since that is read much faster."""
    if len(positions) == 1 or (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions.tolist()


def reader_of(variable_at: Callable[[str], Variable]) -> Read:
    """Return a function that reads fields, given a way to reach the variable at a path."""
    variable_at = cache(variable_at)
    packing_at = cache(lambda path: packing_of(variable_at(path)))

    def read(request: Request) -> Array:
        field, records = request.field, list(request.records)
        moving = np.ptp(field.timing.positions[records], axis=0) > 0
        if moving.sum() > 1:
            return np.concatenate([read(request._replace(records=[record])) for record in records])
        part = selection(field, records, request.places, request.box)
        packing = packing_at(field.place.path)
        if not request.use_valid_range:
            packing = packing.without_valid_range()
        return packing.decode(part.from_stored(variable_at(field.place.path).read(part.where)))

    return read


def outline_of(groups: Sequence[Group], fields: Sequence[Field]) -> Outline:
    """The fields keep their places. The frame is read now, while the file is open."""
    frame, sizes, types = {}, {}, {}
    paths = {field.place.path for field in fields}
    for group in with_inheritance(groups):
        if group.path and not any(path.startswith(f"{group.path}/") for path in paths):
            continue
        placing = frame_names(group)
        for name, variable in group.variables.items():
            path = group.full_name(name)
            if path in paths:
                sizes[path] = variable.sizes
                types[path] = "f8" if variable.dtype.str.endswith("f8") else "f4"
            elif name in placing and name not in group.inherited:
                frame[path] = variable_in_memory(
                    name, variable.dims, variable.values, variable.attrs
                )
    return Outline(frame, {field: field for field in fields}, sizes, types, groups[0].attrs)
