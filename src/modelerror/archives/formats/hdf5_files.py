"""Do what the NetCDF library cannot do with an HDF5 file.

h5py is imported where it is used, since it loads a second HDF5 library.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from modelerror.archives.describe.arrays import Index
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array


class Hdf5Copy:
    def __init__(self, file: Any) -> None:
        self._file = file

    def read(self, path: str, index: Index) -> Array:
        return np.asarray(self._file[path][index])

    def write(self, path: str, index: Index, stored: Array) -> None:
        self._file[path][index] = stored

    def set_attributes(self, path: str, changes: Mapping[str, Any]) -> None:
        attrs = self._file[path or "/"].attrs
        for key, value in changes.items():
            if value is None:
                del attrs[key]
            else:
                attrs[key] = np.bytes_(value.encode()) if isinstance(value, str) else value


@contextmanager
def changing(path: Path) -> Iterator[Hdf5Copy]:
    """Open for changes a file that NetCDF reads but must not write, like a restart of Veros."""
    import h5py

    with h5py.File(path, "r+") as file:
        yield Hdf5Copy(file)


def _members(group: Any, prefix: str = "", above: tuple = ()) -> Iterator[tuple[str, Any, Any]]:
    """Yield each dataset and group, with its path and its link.

    It is None for a link to nothing.
    """
    import h5py

    for name in group:
        member, path = group.get(name), prefix + name
        yield path, group.get(name, getlink=True), member
        if isinstance(member, h5py.Group):
            if member in (*above, group):
                raise InputError(f"its links form a loop at {path!r}, which NetCDF cannot read")
            yield from _members(member, f"{path}/", (*above, group))


def refuse_unreadable(path: str) -> None:
    """The NetCDF library would crash on these HDF5 files, or never return."""
    import h5py

    # It names all other faults itself.
    with (
        suppress(OSError, RuntimeError, KeyError, TypeError),
        h5py.File(path, locking=False) as file,
    ):
        is_plain = "_NCProperties" not in file.attrs
        for name, _, member in [("/", None, file), *_members(file)]:
            kind = member.id.get_type() if isinstance(member, h5py.Dataset) else None
            if isinstance(kind, h5py.h5t.TypeFloatID) and kind.get_size() not in (4, 8):
                raise InputError(
                    f"{name!r} holds {8 * kind.get_size()}-bit floats, and NetCDF reads no file "
                    "with those. Store it as float32, or copy the state into a file of its own"
                )
            for key in member.attrs if is_plain and member is not None else ():
                attribute = member.attrs.get_id(key)
                if len(attribute.shape or ()) > 1 and attribute.dtype.kind in "iuf":
                    raise InputError(
                        f"the attribute {key!r} of {name!r} has several dimensions, and NetCDF "
                        "reads no file with those. Flatten it, or remove it"
                    )


def is_plain(path: str) -> bool:
    """Whether it is an HDF5 file that the NetCDF library did not write."""
    import h5py

    if not h5py.is_hdf5(path):
        return False
    with h5py.File(path, locking=False) as file:
        has_dimensions = any(
            "_Netcdf4Dimid" in getattr(each, "attrs", ()) for each in file.values()
        )
        return not has_dimensions and "_NCProperties" not in file.attrs


def stored_elsewhere(path: str) -> list[str]:
    """Return the datasets and groups that an HDF5 file takes from other files.

    Any other file has none.
    """
    import h5py

    def is_elsewhere(link: Any, member: Any) -> bool:
        if isinstance(link, h5py.ExternalLink) or (member and member.file.id != file.id):
            return True
        return isinstance(member, h5py.Dataset) and bool(member.is_virtual or member.external)

    if not h5py.is_hdf5(path):
        return []
    with h5py.File(path, locking=False) as file:
        return [name for name, link, member in _members(file) if is_elsewhere(link, member)]


def linked_files(path: str) -> list[str]:
    """Return the files that external links and virtual datasets name, as they are written there."""
    import h5py

    names = []
    with h5py.File(path, locking=False) as file:
        for _, link, member in _members(file):
            if isinstance(link, h5py.ExternalLink):
                names.append(link.filename)
            elif isinstance(member, h5py.Dataset) and member.is_virtual:
                names += [source.file_name for source in member.virtual_sources()]
    return names


def with_same_chunks(original: str, copy: Path, paths: Iterable[str]) -> list[str]:
    """Return the variables whose compressed chunks have the same bytes in both files."""
    import h5py

    with h5py.File(original, locking=False) as before, h5py.File(copy, locking=False) as after:
        return [path for path in paths if _same_chunks(before.get(path), after.get(path))]


def _same_chunks(before: Any, after: Any) -> bool:
    if before is None or after is None:
        return False
    if not before.id.get_storage_size():
        return not after.id.get_storage_size()
    if not before.chunks or not hasattr(before.id, "chunk_iter"):
        return False
    corners: list[list[Any]] = [[], []]
    before.id.chunk_iter(lambda chunk: corners[0].append(chunk.chunk_offset))
    after.id.chunk_iter(lambda chunk: corners[1].append(chunk.chunk_offset))
    return corners[0] == corners[1] and all(
        before.id.read_direct_chunk(corner) == after.id.read_direct_chunk(corner)
        for corner in corners[0]
    )
