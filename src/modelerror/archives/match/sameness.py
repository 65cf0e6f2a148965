"""Two fields are the same only if all that places them is the same."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import xarray as xr

from modelerror.archives.describe import units
from modelerror.archives.describe.cf_layouts import is_vertical_axis
from modelerror.archives.describe.cf_state import horizontal
from modelerror.archives.describe.coordinates import conflicting_attribute, same_coordinate
from modelerror.archives.describe.fields import Layout
from modelerror.archives.describe.levels import same_level
from modelerror.base.errors import InputError


class PlacementCheck:
    """This refuses a field that lies elsewhere. It collects warnings about what it cannot judge."""

    def __init__(self, ignored: Collection[str], can_rename: bool = False) -> None:
        self.ignored, self.can_rename = set(ignored), can_rename
        self.warnings: dict[str, str] = {}  # one for each label

    def merge_layouts(self, have: Layout, want: Layout, field: str, reference: str) -> Layout:
        """Return the layout `want`, with whatever only `have` says about the place.

        Any order of dimensions will do.

        `field` names the one, like "fc.nc: 't'", and `reference` the file of the other.
        """
        if have is want:
            return want
        if problem := next(self._problems(have, want, reference), None):
            raise InputError(f"{field} {problem}")
        for key in (have.labels.keys() & want.labels.keys()) - self.ignored:
            if have.labels[key] != want.labels[key]:
                self.warnings.setdefault(
                    key,
                    f"{field} has {key} = {have.labels[key]}, but {want.labels[key]} in "
                    f"{reference}. They were taken for one field; --ignore {key} confirms it",
                )
        return replace(
            want,
            levels=want.levels or have.levels,
            placement=have.placement | want.placement,
            labels=have.labels | want.labels,
        )

    def _problems(self, have: Layout, want: Layout, reference: str) -> Iterator[str]:
        yield from self._in_placement(have, want, reference)
        if "level" not in self.ignored:
            yield from _in_levels(have, want, reference)
        if have.sizes != want.sizes:
            advice = _level_advice(have, want) or self._size_advice(have, want)
            yield f"is on another grid, {have.sizes}, than in {reference}, {want.sizes}{advice}"
        yield from self._in_coordinates(have, want, reference)
        both_have_units = have.units and want.units and "units" not in self.ignored
        if both_have_units and not units.same(have.units, want.units):
            yield f"has units {have.units!r}, but {want.units!r} in {reference}"

    def _in_placement(self, have: Layout, want: Layout, reference: str) -> Iterator[str]:
        for key in sorted((have.placement.keys() & want.placement.keys()) - self.ignored):
            one, other = have.placement[key], want.placement[key]
            if key.endswith("_of_level") and "level" in self.ignored:
                continue
            if not _same_value(one, other):
                yield (
                    f"is on another grid: {key!r} differs from {reference}, {_text(one)} against "
                    f"{_text(other)}. {_advice(key)}"
                )

    def _in_coordinates(self, have: Layout, want: Layout, reference: str) -> Iterator[str]:
        for name, coordinate in have.coords.items():
            other = _counterpart(name, have, want)
            if other is None or name in self.ignored:
                continue
            if not same_coordinate(name, coordinate, other):
                advice = _level_advice(have, want)
                yield f"is on another grid: {name!r} differs from {reference}{advice}"
            if key := conflicting_attribute(coordinate, other):
                yield (
                    f"is on another grid: {name!r} has {key} = {coordinate.attrs[key]!r}, but "
                    f"{other.attrs[key]!r} in {reference}"
                )

    def _size_advice(self, have: Layout, want: Layout) -> str:
        extra = [dim for dim in have.sizes if dim not in want.sizes]
        absent = [dim for dim in want.sizes if dim not in have.sizes]
        if any(have.sizes[dim] != want.sizes[dim] for dim in have.sizes if dim in want.sizes):
            return ""
        if len(extra) + len(absent) == 1 and not (absent and self.can_rename):
            dim, layout = (extra[0], have) if extra else (absent[0], want)
            if not _is_placed(dim, layout):
                return f". If {dim!r} is the ensemble, give --ensemble-dim {dim}"
        same_shape = [have.sizes[dim] for dim in extra] == [want.sizes[dim] for dim in absent]
        if self.can_rename and same_shape:
            flags = [f"--rename {old} {new}" for old, new in zip(absent, extra, strict=True)]
            return f". If only the names differ, give {' '.join(flags)}"
        return ""


def _is_placed(dim: str, layout: Layout) -> bool:
    """Tell whether a dimension has a position in space, so that it is no ensemble."""
    attrs = layout.coords[dim].attrs if dim in layout.coords else {}
    return bool(horizontal(dim, attrs) or is_vertical_axis(dim, attrs))


def _same_value(one: str | float, other: str | float) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-8)


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _advice(key: str) -> str:
    if key == "wind_relative_to":
        return "Rotate one wind to the other's axes first"
    if key.endswith("_of_level"):
        return "Take one level at a time"
    return (
        "Take one tile at a time"
        if key == "tile"
        else "Take one grid, or one part of it, at a time"
    )


def _in_levels(have: Layout, want: Layout, reference: str) -> Iterator[str]:
    pairs = [
        (level, want.levels[name]) for name, level in have.levels.items() if name in want.levels
    ]
    if not pairs and len(have.levels) == len(want.levels) == 1:
        pairs = list(zip(have.levels.values(), want.levels.values(), strict=True))
    for one, other in pairs:
        if not same_level(one, other):
            yield f"is on another level, {one}, than in {reference}, {other}. Take one at a time"


def _counterpart(name: str, have: Layout, want: Layout) -> xr.Variable | None:
    """Return the coordinate of that name, or the latitude or longitude under another."""
    if name in want.coords:
        return want.coords[name]
    coordinate = have.coords[name]
    kind = horizontal(name, coordinate.attrs)
    for other_name, other in want.coords.items():
        alike = horizontal(other_name, other.attrs) == kind and other.sizes == coordinate.sizes
        if kind and alike and name not in have.sizes:
            return other
    return None


def grib_levels(layout: Layout) -> list[float]:
    """Return the levels of a field from a GRIB file, and none for any other."""
    kind = str(layout.placement.get("kind_of_level"))
    if kind in layout.coords:
        return layout.coords[kind].values.astype(float).tolist()
    if kind in layout.levels:
        return [layout.levels[kind].value * (100 if kind == "isobaricInPa" else 1)]
    return []


def _level_advice(have: Layout, want: Layout) -> str:
    levels = grib_levels(have), grib_levels(want)
    common = [f"{level:g}" for level in levels[0] if level in levels[1]]
    if not common or levels[0] == levels[1]:
        return ""
    return f". For the levels in common, estimate with --levels {' '.join(common)}"


def renamed(layout: Layout, names: Mapping[str, str]) -> Layout:
    coords = {}
    for name, coordinate in layout.coords.items():
        dims = [names.get(str(dim), dim) for dim in coordinate.dims]
        coords[names.get(name, name)] = xr.Variable(dims, coordinate.data, coordinate.attrs)
    sizes = {names.get(dim, dim): size for dim, size in layout.sizes.items()}
    return replace(layout, sizes=sizes, coords=coords)
