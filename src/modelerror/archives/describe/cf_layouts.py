"""Find all that places the fields of a group: coordinates, single levels, the tile, the part."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from modelerror.archives.describe import cf_state, limits
from modelerror.archives.describe.arrays import Group, Variable, texts
from modelerror.archives.describe.cf_dates import like, tells_time
from modelerror.archives.describe.cf_members import is_ensemble
from modelerror.archives.describe.cf_state import horizontal
from modelerror.archives.describe.coordinates import same_coordinate
from modelerror.archives.describe.fields import Layout
from modelerror.archives.describe.levels import Level, level_is_implied, level_of
from modelerror.archives.describe.packing import packing_of
from modelerror.base.errors import InputError

# Where a domain lies, as WRF says it, and which processor wrote a part: ROMS, NEMO, WRF and others.
_PLACING_ATTRIBUTES = (
    r"cen_l(at|on)|d[xy]|map_proj|grid_id|partition|domain_(number|position_first)|"
    r"[\w-]+_patch_start_unstag|(mpi|proc(essor)?)_?(rank|id|num(ber)?)|processor|subdomain"
)
_TILE_NAMES = r"(grid_|cube_?)?(tile|face|panel)(_?(number|id|index))?"
_LEVEL_NAMES = r"[a-z]?_?lev(el)?s?\d?|isobaric\w*|\w+_lev(el)?|lv_\w+"
_VERTICAL_NAMES = (
    rf"{_LEVEL_NAMES}|(z|p|k|pres(sure)?|height|alt(itude)?|depth|layer|sigma|eta|theta|hybrid)"
    r"(_?[tuvwlr]|_?rho|\d|_\w+)?|heightabove\w+|depthbelow\w+|s_(rho|w)|st_ocean|"
    r"bottom_top\w*|zaxis_\d|n?vert\w*|n(z|k|lev\w*)\d?|soil\w*|p(full|half)|lev\w+|depth\w*"
)
_DROPPED = ("bounds", "coordinates", "scale_factor", "add_offset", "missing_value", "checksum")


class Layouts:
    """This finds the layouts of one group's fields.

    A coordinate is read once, and must not move within the file.
    """

    def __init__(self, group: Group, state: Collection[str], other_dims: Collection[str]) -> None:
        """`other_dims` are those of the times and the members."""
        self._group, self._other_dims = group, set(other_dims)
        self._coordinates = cf_state.coordinates(group)
        self._coordinates |= {
            name
            for name, variable in group.variables.items()
            if _lists_levels(variable, state, other_dims)
        }
        self._claimed = cf_state.referred_to(group, "coordinates")
        self._placement = _placing_attributes(group.attrs)
        self._read: dict[str, xr.Variable | None] = {}
        self._scalars = [
            variable
            for name, variable in group.variables.items()
            if name not in state and self._is_placing_scalar(variable)
        ]

    def of(self, variable: Variable) -> Layout:
        sizes = {dim: size for dim, size in variable.sizes.items() if dim not in self._other_dims}
        coords = {}
        for name in sorted(self._coordinates):
            dims = self._grid_dims(self._group.variables[name])
            if dims and len(set(dims)) == len(dims) and set(dims) <= set(sizes):
                coords[name] = self._coordinate(name)
        placement = self._placement | self._axis_placement(sizes)
        layout = Layout(sizes, coords, variable.text("units"), placement=placement)
        self._add_scalars(layout, variable)
        return layout

    def _grid_dims(self, variable: Variable) -> list[str]:
        return [dim for dim in variable.dims if dim not in self._other_dims]

    def _coordinate(self, name: str) -> xr.Variable:
        coordinate = self._without_times_and_members(name)
        if coordinate is None:
            raise InputError(
                f"the grid differs from one time or member to the next: {name!r} moves"
            )
        return coordinate

    def _without_times_and_members(self, name: str) -> xr.Variable | None:
        """Return a variable without its times and members, or None if it changes along them."""
        if name not in self._read:
            self._read[name] = _unchanging(self._group.variables[name], self._other_dims)
        return self._read[name]

    def _is_placing_scalar(self, variable: Variable) -> bool:
        name = variable.name
        if self._grid_dims(variable) or name in self._other_dims or not variable.size:
            return False
        if tells_time(variable) or is_ensemble(self._group, name):
            return False
        if name in self._coordinates:
            return True
        named = like(f"{_LEVEL_NAMES}|{_TILE_NAMES}", name) and not like(r"n\w*|time\w*", name)
        return not variable.dims and (named or _is_declared_vertical(variable.attrs))

    def _add_scalars(self, layout: Layout, variable: Variable) -> None:
        grib_level = variable.text("GRIB_typeOfLevel")
        has_own_level = level_is_implied(variable.text("GRIB_shortName"), grib_level)
        for scalar in self._scalars:
            listed = scalar.name in variable.referred_to("coordinates")
            fixed = self._without_times_and_members(scalar.name)
            if fixed is None or (scalar.name in self._claimed and not listed):
                continue
            value = fixed.values.item()
            if like(_TILE_NAMES, scalar.name):
                layout.placement["tile"] = _plain(value)
            elif not scalar.is_numeric:
                layout.labels[scalar.name] = str(value)
            elif np.isnan(value):
                continue
            elif kind := horizontal(scalar.name, scalar.attrs):
                layout.placement[kind] = value % 360 if kind == "longitude" else float(value)
            elif scalar.name == grib_level or is_vertical_axis(scalar.name, scalar.attrs):
                if not has_own_level:
                    _add_level(layout, scalar, value)
            else:
                layout.labels[scalar.name] = f"{value:.6g}"
        if grib_level and grib_level in self._group.variables and not has_own_level:
            layout.placement["kind_of_level"] = grib_level
        if not layout.levels and (level := _level_in_attributes(variable, self._group)):
            layout.levels["level"] = level

    def _axis_placement(self, sizes: Mapping[str, int]) -> dict[str, str | float]:
        """Return what the variables along single axes say beside their values."""
        placement: dict[str, str | float] = {}
        for name, variable in self._group.variables.items():
            dims = self._grid_dims(variable)
            if len(dims) != 1 or dims[0] not in sizes:
                continue
            if "domain_decomposition" in variable.attrs:  # FMS
                placement[f"part_of_{name}"] = _plain(variable.attrs["domain_decomposition"])
            is_vertical = variable.is_numeric and like(cf_state.VERTICAL_GRID_NAMES, name)
            if is_vertical and (direction := _direction(self._without_times_and_members(name))):
                placement[f"order_of_{name}"] = direction
        return placement


def _add_level(layout: Layout, scalar: Variable, value: float) -> None:
    layout.levels[scalar.name] = level = level_of(value, scalar.text("units"))
    if scalar.text("positive") and level.units != "hPa" and level.value:
        layout.placement["direction_of_level"] = scalar.text("positive").lower()


def _lists_levels(variable: Variable, state: Collection[str], other_dims: Collection[str]) -> bool:
    """Tell whether a variable along one axis gives its levels, though no field names it."""
    if len(variable.dims) != 1 or variable.dims[0] in other_dims or not variable.is_numeric:
        return False
    if variable.text("axis") == "Z" or like(r"[pz]?_?lev(el)?s?", variable.name):
        return True
    return variable.name not in state and like(r"depth[tuvw]?|heights?", variable.name)


def _is_declared_vertical(attrs: Mapping[Any, Any]) -> bool:
    axes = [str(attrs.get(key, "")).strip() for key in ("axis", "cartesian_axis")]
    return "Z" in axes or "positive" in attrs


def is_vertical_axis(name: str, attrs: Mapping[Any, Any]) -> bool:
    if _is_declared_vertical(attrs) or like(_VERTICAL_NAMES, name):
        return True
    in_pressure = level_of(1, str(attrs.get("units", ""))).units == "hPa"
    return in_pressure or like(
        r"air_pressure|height|depth|altitude", str(attrs.get("standard_name", ""))
    )


def _level_in_attributes(variable: Variable, group: Group) -> Level | None:
    """Return the level that an attribute gives, like `level = "850 hPa"`.

    A whole file's bare `level` may be that of its processing.
    """
    for attrs in (variable.attrs, group.attrs):
        match = re.fullmatch(r"(-?\d+\.?\d*) ?(\w*)", str(attrs.get("level", "")).strip())
        if match:
            level = level_of(float(match[1]), match[2])
            if level.units or attrs is variable.attrs:
                return level
    return None


def _direction(coordinate: xr.Variable | None) -> str | None:
    if coordinate is None or coordinate.size < 2:
        return None
    first, last = coordinate.values[[0, -1]]
    if first < last:
        return "rising"
    return "falling" if first > last else None


def _plain(value: Any) -> str | float:
    values = np.ravel(value)
    if values.dtype.kind not in "iuf":
        text = " ".join(map(str, values))
        return float(text) if text.isdecimal() else text
    if len(values) == 1:
        return float(values[0])
    return " ".join(f"{number:.9g}" for number in values)


def _placing_attributes(attrs: Mapping[str, Any]) -> dict[str, str | float]:
    placement = {}
    for key, value in attrs.items():
        if like(_TILE_NAMES, key) and isinstance(_plain(value), float):
            placement["tile"] = _plain(value)
        elif key == "uuidOfHGrid":  # ICON
            placement[key] = str(value).replace("-", "").lower()
        elif like(_PLACING_ATTRIBUTES, key) and not isinstance(value, str):
            placement[key] = _plain(value)
    return placement


def _unchanging(variable: Variable, other_dims: Collection[str]) -> xr.Variable | None:
    dims = [dim for dim in variable.dims if dim not in other_dims]
    along = {dim: size for dim, size in variable.sizes.items() if dim in other_dims}
    size = variable.size // max(1, int(np.prod(list(along.values()))))
    limits.refuse_above(size, limits.MOST_COORDINATE_VALUES, f"values of {variable.name!r}")
    attrs = {
        key: value
        for key, value in variable.attrs.items()
        if key not in _DROPPED and not key.startswith("_")
    }
    first = None
    for position in np.ndindex(*along.values()):
        values = _coordinate_values(variable, dict(zip(along, position, strict=True)))
        current = xr.Variable(dims, values, attrs)
        if first is None:
            first = current
        elif not same_coordinate(variable.name, current, first):
            return None
    return first


def _coordinate_values(variable: Variable, index: Mapping[str, int]) -> Any:
    """In their own type, unless they are packed or some are missing."""
    if not index and variable.dtype.kind in "OT":
        return texts(variable)
    values = variable.part(index)
    if variable.is_numeric:
        packing = packing_of(variable)
        if packing.packed or any((values == fill).any() for fill in packing.fills):
            return packing.without_valid_range().decode(values)
    return values
