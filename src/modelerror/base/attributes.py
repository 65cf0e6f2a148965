"""Keep nested data in two NetCDF attributes, so that it adds no dimension to a Dataset.

`contents` is JSON. Each array of floats in it gives its shape and its place in `numbers`, which is
one flat array. Nothing is pickled.
"""

import json
from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np
import xarray as xr

from modelerror.base.kernels.arrays import Array

_EPOCH = "seconds since 1970-01-01"


class NotStored:
    """This is read in place of a value that was no plain data, such as a function."""


def to_attributes(data: Any) -> dict[str, Any]:
    floats: list[Array] = []
    contents = json.dumps(_encode(data, floats))
    return {"contents": contents, "numbers": np.concatenate(floats)}


def from_attributes(attributes: Mapping[Any, Any]) -> Any:
    return _decode(json.loads(attributes["contents"]), np.ravel(attributes["numbers"]))


def _encode(value: Any, floats: list[Array]) -> Any:
    """Return what JSON can hold. A dict in it names its kind, and float arrays go to `floats`."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return _encode_array(np.asarray(value), floats)
    if isinstance(value, list | range):
        return [_encode(each, floats) for each in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), floats)}
    if isinstance(value, xr.Dataset):
        return {"dataset": _encode(value.to_dict(data="array"), floats)}
    if isinstance(value, Mapping):
        return {"dict": _encode([list(pair) for pair in value.items()], floats)}
    if isinstance(value, cftime.datetime):
        return {"seconds": float(cftime.date2num(value, _EPOCH)), "calendar": value.calendar}
    return {"not_stored": type(value).__name__}


def _encode_array(array: Array, floats: list[Array]) -> dict[str, Any]:
    about = {"dtype": array.dtype.str, "shape": array.shape}
    if array.dtype.kind in "fc":
        offset = sum(map(len, floats))
        floats.append(array.astype(np.result_type(array, float)).ravel().view(float))
        return about | {"from": offset, "to": offset + len(floats[-1])}
    values = array.astype(np.int64) if array.dtype.kind in "mM" else array
    return about | {"values": _encode(values.ravel().tolist(), floats)}


def _decode(value: Any, floats: Array) -> Any:
    if isinstance(value, list):
        return [_decode(each, floats) for each in value]
    if not isinstance(value, dict):
        return value
    if "from" in value:
        flat = floats[value["from"] : value["to"]].view(np.result_type(value["dtype"], float))
        return flat.astype(value["dtype"]).reshape(value["shape"])
    if "values" in value:
        return np.array(_decode(value["values"], floats), value["dtype"]).reshape(value["shape"])
    if "tuple" in value:
        return tuple(_decode(value["tuple"], floats))
    if "dataset" in value:
        return xr.Dataset.from_dict(_decode(value["dataset"], floats))
    if "dict" in value:
        return dict(_decode(value["dict"], floats))
    if "calendar" in value:
        return cftime.num2date(value["seconds"], _EPOCH, value["calendar"])
    return NotStored()
