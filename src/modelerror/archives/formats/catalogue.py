"""Tell the format of a source, and reach its module."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Self

import xarray as xr

from modelerror.archives.describe.fields import Description, Hints, Source
from modelerror.archives.formats import grib_files, netcdf_files, xarray_objects, zarr_stores
from modelerror.archives.formats.interface import Read, Readable, Request, Writable
from modelerror.base.errors import InputError
from modelerror.base.files import FilePath
from modelerror.base.kernels.arrays import Array

Input = xr.Dataset | xr.DataArray | FilePath
Inputs = Input | Sequence[Input]

WRITABLE: dict[str, Writable] = {"netcdf": netcdf_files, "grib": grib_files, "zarr": zarr_stores}
_READABLE: dict[str, Readable] = {**WRITABLE, "xarray": xarray_objects}
_MOST_OPEN = 8


def sources_of(inputs: Inputs, role: str) -> list[Source]:
    if isinstance(inputs, xr.Dataset | xr.DataArray | str | os.PathLike):
        inputs = [inputs]
    sources = []
    for source in inputs:
        if isinstance(source, xr.Dataset | xr.DataArray):
            sources.append(xarray_objects.source_of(source, f"the dataset of {role}"))
        else:
            sources.append(Source(str(source), _format_of(str(source)), os.path.abspath(source)))
    if not sources:
        raise InputError(f"no {role} were given")
    return sources


def _format_of(path: str) -> str:
    if zarr_stores.is_store(path):
        return "zarr"
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder, and no Zarr store; name the files in it")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path} is a pipe or a device; save its contents as a file")
    try:
        with open(path, "rb") as file:
            start = file.read(256)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if b"GRIB" in start and not start.startswith((b"CDF", b"\x89HDF")):
        return "grib"
    return "netcdf"


def describe_all(sources: Sequence[Source], hints: Hints) -> Iterator[Description]:
    """Describe the sources one at a time, since each holds its own copy of the coordinates."""
    for source in sources:
        yield _READABLE[source.format].describe(source, hints)


class Reader:
    """A Reader keeps the last few sources open. One serves one thread."""

    def __init__(self) -> None:
        self._open: dict[Source, tuple[ExitStack, Read]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._open:
            self._close_oldest()

    def read(self, request: Request) -> Array:
        """Return a private double-precision copy."""
        source = request.field.source
        if source not in self._open:
            if len(self._open) == _MOST_OPEN:
                self._close_oldest()
            stack = ExitStack()
            self._open[source] = stack, stack.enter_context(_READABLE[source.format].opened(source))
        _, read = self._open[source]
        return read(request)

    def _close_oldest(self) -> None:
        stack, _ = self._open.pop(next(iter(self._open)))
        stack.close()
