"""Keep the dimensions and coordinates of a user's arrays for the result."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array


@dataclass(frozen=True)
class Axis:
    name: str
    coords: dict[Any, xr.Variable]

    @classmethod
    def of(cls, array: xr.DataArray, dim: Any) -> "Axis":
        """Return the axis `dim`, with all coordinates that lie along it alone."""
        name = str(dim)
        coords = {
            name if key == dim else key: xr.Variable(name, values.values, values.attrs)
            for key, values in array.coords.items()
            if values.dims == (dim,) and (values.dtype != object or not _is_stacked(array, key))
        }
        return cls(name, coords)

    @property
    def values(self) -> Array | None:
        return self.coords[self.name].values if self.name in self.coords else None

    @property
    def labels(self) -> list[Any] | None:
        """Return the labels to match by. The 0, 1, 2, … that pandas gives columns are none."""
        values = self.values
        if values is None or (self.name == "dim_1" and np.array_equal(values, range(len(values)))):
            return None
        return labels_in(values)

    def take(self, places: Array) -> "Axis":
        return Axis(self.name, {key: values[places] for key, values in self.coords.items()})

    def avoiding(self, taken: Collection[str]) -> "Axis":
        """Put "own_" before the names that a result needs for itself, like `member` or `lead`."""
        axis = self.renamed(f"own_{self.name}") if self.name in taken else self
        coords = {f"own_{key}" if key in taken else key: each for key, each in axis.coords.items()}
        return Axis(axis.name, coords)

    def renamed(self, name: str) -> "Axis":
        coords = {
            name if key == self.name else key: xr.Variable(name, values.values, values.attrs)
            for key, values in self.coords.items()
        }
        return Axis(name, coords)


def _is_stacked(array: xr.DataArray, key: Any) -> bool:
    """Tell whether it is a stacked index, which cannot be saved. Its levels are kept."""
    return key in array.dims and array.get_index(key).nlevels > 1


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


def labels_in(values: Array) -> list[Any]:
    """Strip text of its spaces, and round floats to single precision, as files hold them."""
    if values.dtype.kind == "f":
        values = values.astype(np.float32)
    return [label.strip() if isinstance(label, str) else label for label in values.tolist()]
