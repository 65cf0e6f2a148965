"""Read and write NetCDF. A file appears whole or not at all, and says how it was made."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.base.files import FilePath, atomic_write

# The latest that we read. A file gets the earliest that can hold it: 2 adds statistics by group,
# 3 their slopes, 4 named variables, grids, and a closure's terms by site or of whole fields, and
# 5 the state from which a run of `assimilate` goes on.
FORMAT_VERSION = 5
_RECORDED = ("modelerror", "numpy", "scipy", "numba", "xarray", "netCDF4", "snakemake")


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in _RECORDED}


def with_provenance(
    dataset: xr.Dataset, parameters: Mapping[str, Any], format_version: int = 1
) -> xr.Dataset:
    """Return `dataset` with its provenance and format version."""
    named = "variable" in dataset.dims and {"sigma_clim", "site_scale", "rmse"} & set(dataset)
    further_terms = "offset" in dataset and {"place", "operator"} & set(dataset)
    if named or further_terms or "wave_root" in dataset:
        format_version = max(format_version, 4)
    seed = {"seed": parameters["seed"]} if "seed" in parameters else {}
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        format_version=format_version,
        parameters=json.dumps(parameters, default=str),
        versions=json.dumps(versions()),
        **seed,
    )


def write(dataset: xr.Dataset, path: FilePath) -> None:
    encoding = {name: {"_FillValue": None} for name in dataset.coords}
    with writing(path) as partial:
        dataset.drop_encoding().to_netcdf(partial, engine="netcdf4", encoding=encoding)


@contextmanager
def writing(path: FilePath) -> Iterator[Path]:
    """Write as `atomic_write` does, for netCDF4, which reports a full disk as a RuntimeError."""
    with atomic_write(path) as partial:
        try:
            yield partial
        except RuntimeError as error:
            raise OSError(str(error)) from error


@contextmanager
def open_file(path: FilePath, cure: str = "") -> Iterator[xr.Dataset]:
    """Open a NetCDF file lazily, with times left as numbers."""
    with open_untruncated(path, str(path), cure) as file:
        # Not `open_dataset`, whose search for engines imports every one that is installed.
        store = xr.backends.NetCDF4DataStore(file)
        yield xr.decode_cf(store, decode_times=False, decode_timedelta=False)


@contextmanager
def open_untruncated(path: FilePath, label: str, cure: str = "") -> Iterator[netCDF4.Dataset]:
    """Open a NetCDF file, and refuse one that is truncated."""
    if not os.path.isfile(path):
        raise InputError(f"{label}: no such file")
    try:
        file = netCDF4.Dataset(path)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(
            f"{label} is truncated, damaged or no NetCDF file ({reason}). {cure}"
        ) from None
    try:
        # The library would read the missing end of such a file as zeros, without a word.
        if file.data_model.startswith("NETCDF3") and os.path.getsize(path) < _classic_length(file):
            raise InputError(f"{label} is truncated: it is shorter than its variables. {cure}")
        yield file
    finally:
        with suppress(RuntimeError):
            file.close()


def _classic_length(file: netCDF4.Dataset) -> int:
    """Return the least number of bytes that a NetCDF 3 file's header and variables need."""
    count = 8 if file.data_model == "NETCDF3_64BIT_DATA" else 4
    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8

    def field_bytes(value: Any) -> int:
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return count + size + -size % 4

    def attribute_bytes(holder: Any) -> int:
        sizes = (
            field_bytes(key) + 4 + field_bytes(holder.getncattr(key)) for key in holder.ncattrs()
        )
        return 4 + count + sum(sizes)

    length = 12 + 3 * count + sum(field_bytes(name) + count for name in file.dimensions)
    for name, variable in file.variables.items():
        length += (
            field_bytes(name) + count * (2 + variable.ndim) + attribute_bytes(variable) + 4 + offset
        )
        length += int(variable.size) * variable.dtype.itemsize
    return length + attribute_bytes(file)


@contextmanager
def open_result(path: FilePath) -> Iterator[xr.Dataset]:
    """Open one of our own files lazily."""
    with open_file(path, "Delete it and run the same command again.") as dataset:
        check_format(dataset, str(path))
        yield dataset


def read(path: FilePath) -> xr.Dataset:
    """Read one of our own files into memory."""
    with open_result(path) as dataset:
        return dataset.load()


def read_all(files: Mapping[str, Path | list[Path]]) -> dict[str, Any]:
    """Return a dataset for each path, or a list of them for each list."""
    return {
        name: list(map(read, each)) if isinstance(each, list) else read(each)
        for name, each in files.items()
    }


def check_format(dataset: xr.Dataset, source: str) -> None:
    file_version = dataset.attrs.get("format_version")
    if file_version is None:
        raise InputError(f"{source} was not written by modelerror: it has no format_version")
    if file_version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{source} has format version {file_version}; upgrade modelerror to read it"
        )
