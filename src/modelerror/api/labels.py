"""The dimensions and coordinates of a user's observations, kept for the result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.kernels.arrays import Array

_TIME_NAMES = ("cycle", "time", "valid_time", "date", "t")
_UNEVEN = 0.15  # of the usual step, which lets months through


@dataclass(frozen=True)
class Axis:
    name: str
    coords: dict[Any, xr.Variable]

    @classmethod
    def of(cls, array: xr.DataArray, dim: Any, name: str | None = None) -> "Axis":
        """With all coordinates that lie along `dim` alone. `name` renames it."""
        name = name or str(dim)
        coords = {
            name if key == dim else key: xr.Variable(name, values.values, values.attrs)
            for key, values in array.coords.items()
            if values.dims == (dim,) and (values.dtype != object or not _is_stacked(array, key))
        }
        return cls(name, coords)

    @property
    def values(self) -> Array | None:
        return self.coords[self.name].values if self.name in self.coords else None


def _is_stacked(array: xr.DataArray, key: Any) -> bool:
    """Such an index cannot be saved. Its levels are kept."""
    return key in array.dims and array.get_index(key).nlevels > 1


def with_time_first(observations: Any) -> Any:
    """A table or a DataArray as a DataArray of (time, observation). Other input stays as it is."""
    if isinstance(observations, xr.Dataset):
        raise InputError(
            "observations must be one DataArray of (time, observation). Take a variable, or join "
            'several with .to_stacked_array("observation", ["time"])'
        )
    if hasattr(observations, "iloc"):  # pandas
        observations = xr.DataArray(observations)
    if not isinstance(observations, xr.DataArray):
        return observations
    if observations.ndim != 2:
        raise InputError(
            f"observations must have two dimensions, (time, observation), not {observations.dims}; "
            "use .stack to join those of a grid, or .expand_dims to add one"
        )
    first, second = (_looks_like_time(observations[dim]) for dim in observations.dims)
    return observations.T if second > first else observations


def _looks_like_time(coordinate: xr.DataArray) -> bool:
    dated = coordinate.dtype.kind in "mM" or hasattr(coordinate.values.flat[0], "calendar")
    return dated or coordinate.name in _TIME_NAMES or coordinate.attrs.get("axis") == "T"


def time_axis(observations: Any, cycles: int) -> Axis:
    if not isinstance(observations, xr.DataArray):
        return Axis(
            "cycle", {"cycle": xr.Variable("cycle", np.arange(1, cycles + 1), {"axis": "T"})}
        )
    axis = Axis.of(observations, observations.dims[0])
    if axis.values is None:
        axis.coords[axis.name] = xr.Variable(axis.name, np.arange(1, cycles + 1))
    if axis.name != "time" and axis.coords[axis.name].dtype.kind in "iuf":
        axis.coords[axis.name].attrs = {"axis": "T"} | axis.coords[axis.name].attrs
    _require_even(axis)
    return axis


def steps_of(axis: Axis) -> tuple[Array, bool]:
    """From row to row, and whether that is in seconds. There are none if the labels are text."""
    values = np.asarray(axis.values)
    if values.dtype.kind in "iuf":
        return np.diff(values.astype(float)), False
    if values.dtype.kind in "mM" or hasattr(values[0], "calendar"):
        return np.diff(values).astype("m8[us]") / np.timedelta64(1, "s"), True
    return np.empty(0), False


def _require_even(axis: Axis) -> None:
    steps = steps_of(axis)[0]
    if not len(steps):
        return
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    odd = ~(np.abs(steps - usual) < _UNEVEN * usual)
    if odd.any():
        raise InputError(
            f"observations must have one row for each cycle, in order, but {axis.name} steps "
            f"unevenly after {np.asarray(axis.values)[odd.argmax()]}. Fill absent times with NaN, "
            "as .reindex does"
        )


def space_axes(observations: Any, start: Any, sites: int, everywhere: bool) -> tuple[Axis, Axis]:
    """Of the sites and of the observations. `everywhere` says that those are the same."""
    of_sites, seen = Axis("site", {"site": xr.Variable("site", np.arange(sites))}), None
    if isinstance(start, xr.DataArray):
        of_sites = Axis.of(start, start.dims[1])
    if isinstance(observations, xr.DataArray):
        seen = Axis.of(observations, observations.dims[1])
    if seen is None:
        return of_sites, Axis("observation", {})
    if everywhere:
        if isinstance(start, xr.DataArray):
            require_same(seen, of_sites, "observations", "start")
            seen = Axis(seen.name, Axis.of(start, start.dims[1], seen.name).coords | seen.coords)
        return seen, seen
    if seen.name == of_sites.name:
        seen = Axis.of(observations, seen.name, "observation")
    apart = {f"observation_{k}" if k in of_sites.coords else k: v for k, v in seen.coords.items()}
    return of_sites, Axis(seen.name, apart)


def require_same(axis: Axis, other: Axis, name: str, other_name: str) -> None:
    """Values go by position, so two labellings of the sites must agree."""
    ours, theirs = axis.values, other.values
    if axis.name != other.name or ours is None or theirs is None or len(ours) != len(theirs):
        return
    if ours.dtype.kind == "f":
        ours, theirs = ours.astype(np.float32), theirs.astype(np.float32)
    if not np.array_equal(ours, theirs):
        raise InputError(
            f"{name} and {other_name} have different values of {axis.name!r}, or another order; "
            "align them with .sel"
        )
