"""What the NetCDF library cannot do with an HDF5 file.

h5py is imported where it is used, since it loads a second HDF5 library that few files need.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from modelerror.archives.describe.arrays import Index
from modelerror.kernels.arrays import Array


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
    """For a file that NetCDF reads but will not write, like a restart of Veros."""
    import h5py

    with h5py.File(path, "r+") as file:
        yield Hdf5Copy(file)


def stored_elsewhere(path: str) -> list[str]:
    """The datasets and groups that an HDF5 file takes from other files. Any other file has none."""
    import h5py

    def within(group: Any, prefix: str, above: list[Any]) -> Iterator[str]:
        for name in group:
            link, place = group.get(name, getlink=True), prefix + name
            if isinstance(link, h5py.ExternalLink):
                yield place
                continue
            member = group.get(name)
            if member is None:  # a soft link to nothing
                continue
            is_abroad = member.file.id != file.id  # a soft link that leads through an external one
            is_mapped = isinstance(member, h5py.Dataset) and (member.is_virtual or member.external)
            if is_abroad or is_mapped:
                yield place
            elif isinstance(member, h5py.Group) and member not in above:  # links can form a loop
                yield from within(member, f"{place}/", [*above, member])

    if not h5py.is_hdf5(path):
        return []
    with h5py.File(path, locking=False) as file:
        return list(within(file, "", [file]))


def with_same_chunks(original: str, copy: Path, paths: Iterable[str]) -> list[str]:
    """The variables whose chunks have the same bytes in both files, without decompressing them."""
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
