"""Change an HDF5 file that the NetCDF library reads but will not write, like a restart of Veros."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from modelerror.increments.describe.arrays import Index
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
    import h5py  # here, since it loads a second HDF5 library that few files need

    with h5py.File(path, "r+") as file:
        yield Hdf5Copy(file)
