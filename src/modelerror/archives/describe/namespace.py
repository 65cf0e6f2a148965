"""Give the grids of several variables names that do not clash in one file."""

from collections.abc import Collection, Iterator
from itertools import count

import xarray as xr

from modelerror.archives.describe.coordinates import same_coordinate
from modelerror.archives.describe.fields import Layout


class Namespace:
    """What is the same shares a name. What differs gets `_2`, `_3`, … behind it."""

    def __init__(self, reserved: Collection[str] = ()) -> None:
        self.reserved = set(reserved)
        self.sizes: dict[str, int] = {}
        self.coords: dict[str, xr.Variable] = {}
        self._spanning: dict[str, dict[str, xr.Variable]] = {}  # by dimension, under first names

    def add(self, layout: Layout) -> dict[str, str]:
        """Add a layout, and return the names that its dimensions and coordinates have here."""
        names: dict[str, str] = {}
        for dim, size in layout.sizes.items():
            spanning = {
                key: coordinate
                for key, coordinate in layout.coords.items()
                if dim in coordinate.dims
            }
            names[dim] = next(
                name
                for name in _candidates(dim)
                if name not in names.values() and self._dim_fits(name, size, spanning)
            )
            self.sizes[names[dim]] = size
            self._spanning.setdefault(names[dim], {}).update(spanning)
        for key, coordinate in layout.coords.items():
            dims = [names[str(dim)] for dim in coordinate.dims]
            moved = xr.Variable(dims, coordinate.data, coordinate.attrs)
            if key not in names:
                names[key] = next(
                    name for name in _candidates(key) if self._coord_fits(name, moved)
                )
            self.coords[names[key]] = moved
        return names

    def _dim_fits(self, name: str, size: int, spanning: dict[str, xr.Variable]) -> bool:
        if name not in self.sizes:
            return name not in self.reserved and name not in self.coords
        known = self._spanning[name]
        shared = [key for key in spanning if key in known]
        return self.sizes[name] == size and all(
            same_coordinate(key, spanning[key], known[key]) for key in shared
        )

    def _coord_fits(self, name: str, coordinate: xr.Variable) -> bool:
        if name in self.coords:
            return same_coordinate(name, coordinate, self.coords[name])
        return name not in self.reserved and name not in self.sizes


def _candidates(name: str) -> Iterator[str]:
    yield name
    for number in count(2):
        yield f"{name}_{number}"
