"""Find the horizontal grid of a GRIB message, with the names and order that cfgrib gives it."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from modelerror.archives.describe import limits
from modelerror.archives.describe.coordinates import coordinate_of, same_coordinate
from modelerror.archives.formats.grib_messages import Handle
from modelerror.base.kernels.arrays import Array

_ON_AXES = ("regular_ll", "regular_gg")
_ON_ROWS = (
    "rotated_ll",
    "rotated_gg",
    "lambert",
    "lambert_azimuthal_equal_area",
    "albers",
    "polar_stereographic",
)
_ATTRIBUTES = {
    "latitude": {"units": "degrees_north", "standard_name": "latitude", "long_name": "latitude"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude", "long_name": "longitude"},
}


@dataclass(frozen=True)
class Scanning:
    """This is the order in which a message stores its points."""

    shape: tuple[int, ...]  # (row, column), or just the points
    by_columns: bool = False
    alternating: bool = False  # every second line runs backwards

    def to_grid(self, stored: Array) -> Array:
        lines = self._straighten(
            stored.reshape(self.shape[::-1] if self.by_columns else self.shape)
        )
        return lines.T if self.by_columns else lines

    def to_stored(self, values: Array) -> Array:
        return self._straighten(values.T if self.by_columns else values).ravel()

    def _straighten(self, lines: Array) -> Array:
        if self.alternating:
            lines = lines.copy()
            lines[1::2] = lines[1::2, ::-1]
        return lines


@dataclass(frozen=True)
class GribGrid:
    sizes: dict[str, int]
    scanning: Scanning
    coords: dict[str, xr.Variable] = field(default_factory=dict)
    placement: dict[str, str | float] = field(default_factory=dict)  # where there are no coords

    def has_points_of(self, other: "GribGrid") -> bool:
        if (self.sizes, self.placement) != (other.sizes, other.placement):
            return False
        return self.coords.keys() == other.coords.keys() and all(
            same_coordinate(name, self.coords[name], other.coords[name]) for name in self.coords
        )


def grid_of(handle: Handle, as_cfgrib: bool) -> GribGrid:
    """cfgrib takes every grid for one that is stored by rows, and sorts its longitudes."""
    kind, count = handle.get("gridType"), handle.get("numberOfPoints")
    limits.refuse_above(count, limits.MOST_COORDINATE_VALUES, "points of a message")
    shape = handle.get("Ny"), handle.get("Nx")
    if kind not in (*_ON_AXES, *_ON_ROWS) or None in shape or shape[0] * shape[1] != count:
        return _unstructured_grid(handle, kind, count)
    by_columns = bool(handle.get("jPointsAreConsecutive")) and not as_cfgrib
    scanning = Scanning(shape, by_columns, bool(handle.get("alternativeRowScanning")))
    # ecCodes lists the places as if no line ran backwards.
    places = _places(handle, Scanning(shape, by_columns))
    if kind in _ON_ROWS or not places:
        return GribGrid({"y": shape[0], "x": shape[1]}, scanning, _coordinates(places, ("y", "x")))
    axes = {"latitude": places["latitude"][:, 0].copy(), "longitude": places["longitude"][0].copy()}
    if as_cfgrib:
        axes = {name: np.asarray(handle.array(f"distinct{name.title()}s")) for name in axes}
    coords = {name: coordinate_of([name], axes[name], _ATTRIBUTES[name]) for name in axes}
    return GribGrid({"latitude": shape[0], "longitude": shape[1]}, scanning, coords)


def _unstructured_grid(handle: Handle, kind: str, count: int) -> GribGrid:
    scanning = Scanning((count,))
    places = {} if kind in ("sh", "unstructured_grid") else _places(handle, scanning)
    placement: dict[str, str | float] = {}
    if kind == "unstructured_grid" and (uuid := handle.get("uuidOfHGrid", str)):
        placement["uuidOfHGrid"] = uuid.lower()
    elif not places:
        placement["kind_of_grid"] = kind
    return GribGrid({"values": count}, scanning, _coordinates(places, ("values",)), placement)


def _places(handle: Handle, scanning: Scanning) -> dict[str, Array]:
    places = {}
    for name in _ATTRIBUTES:
        values = handle.array(f"{name}s")
        if values is None:
            return {}
        places[name] = scanning.to_grid(values)
    return places


def _coordinates(places: dict[str, Array], dims: tuple[str, ...]) -> dict[str, xr.Variable]:
    return {name: coordinate_of(dims, values, _ATTRIBUTES[name]) for name, values in places.items()}
