"""Read and copy Datasets and DataArrays, in memory or lazy, decoded or not."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import xarray as xr

from modelerror.archives.describe.arrays import Group, Index, Variable
from modelerror.archives.describe.cf_fields import describe_groups
from modelerror.archives.describe.cf_state import frame_names
from modelerror.archives.describe.fields import Description, Hints, Snapshot, Source
from modelerror.archives.describe.packing import (
    PACKING_ATTRIBUTES,
    RANGE_ATTRIBUTES,
    Packing,
    packing_of,
)
from modelerror.archives.formats.array_reading import reader_of, selection
from modelerror.archives.formats.interface import LOCK, Read
from modelerror.archives.formats.new_netcdf import perturbation_attributes
from modelerror.archives.formats.rounding import Rounder
from modelerror.base import room
from modelerror.base.boxes import Box, boxes_of
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array

_VALUES_AT_ONCE = 8_000_000


def name_of(array: xr.DataArray) -> Hashable:
    """Its own, or else `x`, unless an axis is called that."""
    return array.name or ("state" if "x" in (*array.dims, *array.coords) else "x")


def source_of(data: xr.Dataset | xr.DataArray, label: str) -> Source:
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=name_of(data))
    return Source(label, "xarray", dataset=data)


def group_of(source: Source) -> Group:
    assert source.dataset is not None
    variables = {}
    for name, variable in source.dataset.variables.items():
        is_coordinate = name in source.dataset.coords
        variables[str(name)] = _variable(str(name), variable, is_coordinate, source.label)
    return Group("", variables, {str(key): value for key, value in source.dataset.attrs.items()})


def _variable(name: str, variable: xr.Variable, is_coordinate: bool, label: str) -> Variable:
    def read(index: Index) -> Array:
        # A lazy array takes xarray's lock around HDF5, which knows nothing of our open files.
        try:
            with LOCK:
                return np.asarray(variable[index].values)
        except (OSError, RuntimeError) as error:
            raise InputError(f"cannot read {name!r} of {label}: {error}") from None

    # pandas has types of its own, for text and for dates with a zone.
    dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
    dims = tuple(map(str, variable.dims))
    own = Variable(name, dims, variable.shape, dtype, variable.attrs, read, variable.encoding)
    is_from_zarr = "compressors" in variable.encoding
    return replace(own, is_coordinate=is_coordinate, has_default_fill=not is_from_zarr)


def describe(source: Source, hints: Hints) -> Description:
    with prefix_errors(source.label):
        return describe_groups(source, [group_of(source)], hints, lambda: np.inf)


@contextmanager
def opened(source: Source) -> Iterator[Read]:
    yield reader_of(group_of(source).variables.__getitem__)


class ChangedCopy:
    """This is a Dataset with new values for some variables: their state, or their perturbation
    alone.
    """

    def __init__(self, source: Source, names: Sequence[str], write: str) -> None:
        assert source.dataset is not None
        self._original, self._group, self._write = source.dataset, group_of(source), write
        room.require_memory(
            4 * sum(self._group.variables[name].size for name in names), "the result"
        )
        self._changed = {name: self._blank(name) for name in names}
        self._rounders = {
            name: Rounder(Packing(variable.dtype, variable.dtype))
            for name, variable in self._changed.items()
        }

    def put(
        self, snapshot: Snapshot, box: Box, values: Array, random: Callable[[], np.random.Generator]
    ) -> None:
        field = snapshot.field
        part = selection(field, [snapshot.record], field.members.places, box)
        array = self._changed[field.name].values
        if self._write == "state":
            old = part.from_stored(array[part.where])[0]
            rounded = self._rounders[field.name].rounded(values, old, random)
            values = np.where(np.isnan(values), old, rounded)  # what is missing keeps its mark
        array[part.where] = part.to_stored(values)

    def warnings(self) -> list[str]:
        return [text for name, rounder in self._rounders.items() for text in rounder.warnings(name)]

    def dataset(self) -> xr.Dataset:
        kept = self._original
        if self._write != "state":
            frame = frame_names(self._group)
            kept = kept.drop_vars([name for name in kept.variables if str(name) not in frame])
        return kept.assign(self._changed)

    def _blank(self, name: str) -> xr.Variable:
        """What the new values are put into."""
        original, stored = self._original.variables[name], self._group.variables[name]
        number_type, packing = np.result_type(original.dtype, np.float32), packing_of(stored)
        if self._write != "state":
            attrs = perturbation_attributes(original.attrs, self._write)
            return xr.Variable(original.dims, np.zeros(original.shape, number_type), attrs)
        values = np.empty(original.shape, number_type)
        # In boxes, so that a lazy array is never in memory twice.
        for box in boxes_of(stored.sizes, _VALUES_AT_ONCE):
            part = stored.part(box)
            values[tuple(box.values())] = packing.decode(part) if packing.packed else part
        dropped = ["checksum"]
        if packing.packed:
            dropped += [*PACKING_ATTRIBUTES, *RANGE_ATTRIBUTES]
        attrs = {key: value for key, value in original.attrs.items() if key not in dropped}
        # A packing that was chosen for the old values might not hold the new ones.
        is_float = np.dtype(original.encoding.get("dtype", float)).kind == "f"
        return xr.Variable(original.dims, values, attrs, original.encoding if is_float else {})
