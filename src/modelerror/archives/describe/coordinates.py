"""Tell whether two coordinates put their points in the same places."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from modelerror.archives.describe.cf_state import horizontal
from modelerror.archives.describe.levels import level_of
from modelerror.base.kernels.arrays import Array


def coordinate_of(
    dims: Sequence[str], values: Array, attrs: Mapping[str, Any] | None
) -> xr.Variable:
    """xarray's own look at the values would import Dask, which takes half a second."""
    return xr.Variable(dims, values, attrs, fastpath=True)


def same_coordinate(name: str, one: xr.Variable, other: xr.Variable) -> bool:
    """The order of their dimensions is free."""
    if one is other:
        return True
    if one.sizes != other.sizes:
        return False
    a, b = one.transpose(*other.dims).values, other.values
    kinds = {a.dtype.kind, b.dtype.kind}
    if not kinds <= set("iuf"):
        return np.array_equal(a.astype(str), b.astype(str))
    if np.array_equal(a, b):
        return True
    if "f" not in kinds:
        return False
    gap = np.abs(a.astype(float) - b)
    if horizontal(name, other.attrs) == "longitude":
        gap = np.minimum(gap, np.abs(gap - 360))
    # The same grid may be stored in single precision.
    return not (gap > 2e-7 * np.maximum(np.abs(a), np.abs(b))).any()


def conflicting_attribute(one: xr.Variable, other: xr.Variable) -> str | None:
    """Return an attribute by which the same numbers mean other places."""
    directions = {str(axis.attrs.get("positive", "")).strip().lower() for axis in (one, other)}
    if directions == {"up", "down"}:
        return "positive"
    units = [level_of(1, str(axis.attrs.get("units", ""))) for axis in (one, other)]
    if units[0].units and units[1].units and units[0] != units[1]:
        return "units"
    return None
