"""Read and write NetCDF 3 and 4, and plain HDF5.

An output is a byte-for-byte copy that is changed in place.
"""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from modelerror.archives.describe.arrays import Group, Index, Variable, unnamed_dims
from modelerror.archives.describe.cf_fields import describe_groups
from modelerror.archives.describe.fields import Description, Field, Hints, Source
from modelerror.archives.formats import array_comparing, array_reading, array_writing, hdf5_files
from modelerror.archives.formats.interface import (
    LOCK,
    Edit,
    Outline,
    Read,
    Stamp,
    Written,
    open_with_lock,
)
from modelerror.base import netcdf
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array

_LARGE = 50_000  # values


def _open(path: str | Path, label: str) -> AbstractContextManager[netCDF4.Dataset]:
    return open_with_lock(netcdf.open_untruncated, path, label)


def _attributes(holder: Any) -> dict[str, Any]:
    attrs = {}
    for key in holder.ncattrs():
        try:
            attrs[key] = holder.getncattr(key)
        except KeyError:  # of a type that the library cannot give
            attrs[key] = ""
    return attrs


def _as_stored(stored: Any) -> Any:
    stored.set_auto_maskandscale(False)
    stored.set_auto_chartostring(False)
    return stored


def _variable(file: netCDF4.Dataset, label: str, path: str) -> Variable:
    with LOCK:
        stored = _as_stored(file[path])
        attrs, dims, shape = _attributes(stored), stored.dimensions, stored.shape
        is_ragged = isinstance(stored.datatype, netCDF4.VLType)
        dtype = np.dtype(object if is_ragged else stored.dtype)
        if isinstance(stored.datatype, netCDF4.EnumType):
            attrs["flag_meanings"] = " ".join(stored.datatype.enum_dict)
    # The library numbers such dimensions through the file, so that another group would move them.
    if "/" in path and any(dim.startswith("phony_dim_") for dim in dims):
        dims = unnamed_dims(shape)

    def read(index: Index) -> Array:
        try:
            with LOCK:
                return np.asarray(stored[index or ...], dtype)
        except (OSError, RuntimeError) as error:
            fault = "is damaged"
            if "undefined filter" in str(error):
                fault = "has a compression that NetCDF lacks, like lzf; store it with gzip"
            raise InputError(f"{path!r} in {label} {fault}: {error}") from None

    return Variable(path.rpartition("/")[2], dims, shape, dtype, attrs, read)


def _groups(file: netCDF4.Dataset, label: str) -> list[Group]:
    groups, pending = [], [file]
    with LOCK:
        while pending:
            stored = pending.pop(0)
            group = Group(stored.path.strip("/"), {}, _attributes(stored))
            for name in stored.variables:
                group.variables[name] = _variable(file, label, group.full_name(name))
            groups.append(group)
            pending += stored.groups.values()
    return groups


def describe(source: Source, hints: Hints) -> Description:
    with LOCK, prefix_errors(source.label):
        hdf5_files.refuse_unreadable(source.path)
    with _open(source.path, source.label) as file, prefix_errors(source.label):
        groups = _groups(file, source.label)
        return describe_groups(source, groups, hints, partial(os.path.getsize, source.path))


@contextmanager
def opened(source: Source) -> Iterator[Read]:
    with _open(source.path, source.label) as file:
        yield array_reading.reader_of(partial(_variable, file, source.label))


def outline(source: Source, fields: Sequence[Field]) -> Outline:
    with _open(source.path, source.label) as file:
        return array_reading.outline_of(_groups(file, source.label), fields)


class NetcdfCopy:
    def __init__(self, file: netCDF4.Dataset) -> None:
        self._file = file

    def read(self, path: str, index: Index) -> Array:
        return np.asarray(_as_stored(self._file[path])[index or ...])

    def write(self, path: str, index: Index, stored: Array) -> None:
        _as_stored(self._file[path])[index or ...] = stored

    def set_attributes(self, path: str, changes: Mapping[str, Any]) -> None:
        holder = self._file[path] if path else self._file
        for key, value in changes.items():
            if value is None:
                holder.delncattr(key)
        holder.setncatts({key: value for key, value in changes.items() if value is not None})


def write_back(source: Source, edits: Sequence[Edit], target: Path, stamp: Stamp) -> Written:
    with LOCK:
        elsewhere = hdf5_files.stored_elsewhere(source.path)
    if elsewhere:
        _refuse_writing_through_links(edits, elsewhere)
        _refuse_breaking_links(source, target)
    shutil.copyfile(source.path, target)
    with _open(source.path, source.label) as original, LOCK:
        variable_at = partial(_variable, original, source.label)
        variables = {edit.field.place.path: variable_at(edit.field.place.path) for edit in edits}
        # The NetCDF library would open linked files for writing, and add dimensions to a plain one.
        by_h5py = elsewhere or hdf5_files.is_plain(source.path)
        with hdf5_files.changing(target) if by_h5py else _changing(target, variables) as copy:
            output = Source(source.label, "netcdf", str(target))
            root_attrs = _attributes(original)
            return array_writing.apply_edits(copy, output, variable_at, root_attrs, edits, stamp)


def _refuse_writing_through_links(edits: Sequence[Edit], elsewhere: list[str]) -> None:
    """A copy of the file would link to the same values, so a change would reach the input."""
    for edit in edits:
        path = edit.field.place.path
        if any(path == place or path.startswith(f"{place}/") for place in elsewhere):
            raise InputError(
                f"the values of {path!r} lie in another file, which a perturbed copy would "
                "overwrite. Perturb a file that holds them itself, or give --write increment"
            )


def _refuse_breaking_links(source: Source, target: Path) -> None:
    """HDF5 looks for a linked file beside the file that names it."""
    with LOCK:
        names = hdf5_files.linked_files(source.path)
    for name in names:
        if (Path(source.path).parent / name).exists() and not (target.parent / name).exists():
            raise InputError(
                f"it links to {name!r}, which a copy in another folder would not find. Write the "
                "output beside it, or put that file into the output's folder too"
            )


@contextmanager
def _changing(path: Path, variables: Mapping[str, Variable]) -> Iterator[array_writing.Copy]:
    """The library rounds what is written to a quantized variable, which can lose a perturbation.
    So the attribute that asks for that is taken off meanwhile, and the type's precision is used."""
    try:
        file = netCDF4.Dataset(path, "r+")
    except OSError:  # an HDF5 file that another library made
        with hdf5_files.changing(path) as copy:
            yield copy
        return
    quantizing = {}
    for name, variable in variables.items():
        for key, value in variable.attrs.items():
            if key == "least_significant_digit" or key.startswith("_Quantize"):
                quantizing[name, key] = value
    if quantizing:
        with file:
            for name, key in quantizing:
                file[name].delncattr(key)
        file = netCDF4.Dataset(path, "r+")
    with file:
        yield NetcdfCopy(file)
    if quantizing:
        with netCDF4.Dataset(path, "r+") as file:
            for (name, key), value in quantizing.items():
                file[name].setncattr(key, value)


def difference(source: Source, edits: Sequence[Edit], target: Path) -> str | None:
    with _open(source.path, source.label) as original, _open(target, "the output") as copy:
        if original.data_model != copy.data_model:
            return "the kind of NetCDF"
        originals, known_same = _groups(original, source.label), []
        edited = {edit.field.place.path for edit in edits}
        slow = [path for path in _slow_to_read(original, originals, target) if path not in edited]
        if slow:
            known_same = hdf5_files.with_same_chunks(source.path, target, slow)
        return array_comparing.difference(originals, _groups(copy, "the output"), edits, known_same)


def _slow_to_read(file: netCDF4.Dataset, groups: list[Group], copy: Path) -> Iterator[str]:
    """Yield the large variables that are compressed, or were declared and never written."""
    file_size = copy.stat().st_size
    for group in groups:
        for name, variable in group.variables.items():
            path = group.full_name(name)
            is_large = variable.is_numeric and variable.size >= _LARGE
            if is_large and (
                variable.size > file_size or any((file[path].filters() or {}).values())
            ):
                yield path
