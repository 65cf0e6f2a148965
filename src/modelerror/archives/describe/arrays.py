"""Named arrays with attributes, in groups: what NetCDF, Zarr and xarray have in common."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from modelerror.archives.describe import limits
from modelerror.base.kernels.arrays import Array

Index = tuple[Any, ...]  # for each dimension a number, a slice or a list, each on its own axis


class Grain(NamedTuple):
    """A lossy filter rounds to `bits` of mantissa, or to `offset` plus multiples of `step`."""

    bits: int | None = None
    step: float | None = None
    offset: float = 0.0


@dataclass(eq=False)
class Variable:
    """A Variable is an array as it is stored, which is read only when asked."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    read: Callable[[Index], Array]
    encoding: Mapping[Any, Any] = field(default_factory=dict)  # what xarray took out of `attrs`
    is_coordinate: bool = False  # by xarray's word
    grain: Grain | None = None
    has_default_fill: bool = True  # whether NetCDF's fill for unwritten integers applies

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "iuf"

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    def referred_to(self, attribute: str) -> list[str]:
        """Return the names that an attribute like `coordinates` lists."""
        return str(self.attrs.get(attribute, self.encoding.get(attribute)) or "").split()

    def part(self, index: Mapping[str, Any]) -> Array:
        """Read a part, which is whole along the dimensions that `index` does not name."""
        return self.read(tuple(index.get(dim, slice(None)) for dim in self.dims))

    @cached_property
    def values(self) -> Array:
        limits.refuse_above(self.size, limits.MOST_COORDINATE_VALUES, f"values of {self.name!r}")
        return self.part({})


def variable_in_memory(name: str, dims: Sequence[Any], values: Array, attrs: Any) -> Variable:
    """Return a variable that is held in memory."""
    return Variable(
        name,
        tuple(dims),
        values.shape,
        values.dtype,
        attrs,
        lambda index: np.asarray(values[index]),
    )


@dataclass(eq=False)
class Group:
    path: str  # empty for the root
    variables: dict[str, Variable]
    attrs: Mapping[str, Any]
    inherited: frozenset[str] = frozenset()  # the variables that belong to a group above

    @cached_property
    def sizes(self) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for variable in self.variables.values():
            sizes |= variable.sizes
        return sizes

    def full_name(self, name: str) -> str:
        return f"{self.path}/{name}" if self.path else name

    def within(self, parent: "Group") -> "Group":
        """This group with what it sees of its parent, such as the time and the coordinates."""
        visible = {}
        for name, variable in parent.variables.items():
            fits = all(self.sizes.get(dim, size) == size for dim, size in variable.sizes.items())
            if fits and name not in self.variables:
                visible[name] = variable
        attrs = {**parent.attrs, **self.attrs}
        return Group(self.path, visible | self.variables, attrs, frozenset(visible))


def unnamed_dims(shape: Sequence[int]) -> tuple[str, ...]:
    """Return names for dimensions that have none, which are the same in every file."""
    return tuple(f"axis{position}_{size}" for position, size in enumerate(shape))


def texts(variable: Variable) -> Array:
    """Text, whether it is stored as strings or as a last dimension of characters."""
    values = variable.values
    if values.dtype == "S1" and values.ndim:
        values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
    words = []
    for value in values.flat:
        word = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        words.append(word.strip(" \0"))
    return np.array(words).reshape(values.shape)
