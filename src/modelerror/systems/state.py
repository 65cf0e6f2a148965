"""Describe where the sites of the model's state lie, and its variables' bounds and scales."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.grid import Grid
from modelerror.base.kernels.scales import Scales
from modelerror.systems.geometry import Geometry, ring, shared_ring
from modelerror.systems.lattice import declared_points, grid_under


@dataclass(frozen=True, eq=False)
class State:
    """This is the layout of the model's state.

    Without `scales`, standard and physical units are the same.

    Arrays are (…, site, member), unless a method says otherwise.
    """

    geometry: Geometry
    variables: Mapping[str, Array] = field(default_factory=dict)  # the sites of each, if named
    bounds: Array | None = None  # (2, site, 1), in physical units
    scales: Scales | None = None

    @property
    def sites(self) -> int:
        return self.geometry.sites

    @property
    def groups(self) -> list[Array]:
        """Return the sites that share a scale: those of each variable, or all."""
        return list(self.variables.values()) or [np.arange(self.sites)]

    @cached_property
    def grid(self) -> Grid | None:
        """Return the grid that all variables fill, if any. A ring is a grid with one axis."""
        return grid_under(self.geometry, self.groups)

    @property
    def map_sites(self) -> Array | None:
        """Return the sites as (variable, …axes) if the grid has two or three axes, else None."""
        return self.grid.sites if self.grid and len(self.grid.shape) > 1 else None

    @property
    def unit(self) -> Array | None:
        """Return the physical size of one standard unit at each site."""
        return self.scales.scale if self.scales else None

    def scaled(self, centre: Array, scale: Array) -> "State":
        """Return the state with this mean and standard deviation, if it names its variables."""
        if not self.variables:
            return self
        return replace(self, scales=Scales(self.variables, centre, scale))

    def standard(self, states: Array) -> Array:
        return self.scales.standard(states) if self.scales else states

    def standard_rows(self, states: Array) -> Array:
        """Convert states of shape (…, site) to standard units."""
        return self.standard(states[..., None])[..., 0] if self.scales else states

    def physical(self, states: Array) -> Array:
        return self.scales.physical(states) if self.scales else states

    def valid(self, states: Array) -> Array:
        """Return the states as a user's code gets them: in physical units and within bounds."""
        physical = self.physical(states)
        return physical if self.bounds is None else physical.clip(*self.bounds)

    def bounded(self, states: Array) -> Array:
        """Clip states to the bounds, keeping them in standard units."""
        return states if self.bounds is None else states.clip(*self.standard(self.bounds))


def state_of(
    sites: int,
    variables: Any,
    bounds: Any,
    geometry: Geometry | None,
    label: str = "",
    grid: Any = None,
) -> State:
    """Build the State that a user declared.

    Messages put `label` before `variables` and `bounds`.
    """
    named = {} if variables is None else _parse_variables(variables, sites, f"{label}variables")
    if grid is not None and geometry is not None:
        raise InputError(f"{label}grid already says where the grid points lie, so give that alone")
    if grid is not None:
        geometry = declared_points(grid, [*named.values()] or [np.arange(sites)], f"{label}grid")
    if geometry is None:
        geometry = shared_ring(list(named.values())) if named else ring(sites)
    return State(geometry, named, _parse_bounds(bounds, named, sites, f"{label}bounds"))


def _parse_variables(declared: Any, count: int, source: str) -> dict[str, Array]:
    if not isinstance(declared, Mapping) or not declared:
        raise InputError(f"{source} must map names to places in the state, like {{'u': range(30)}}")
    variables = {
        str(name): _parse_places(places, count, f"{source}[{name!r}]")
        for name, places in declared.items()
    }
    owners = np.bincount(np.concatenate(list(variables.values())), minlength=count)
    if (owners != 1).any():
        site = int(np.argmax(owners != 1))
        fault = "is named twice" if owners[site] else "is in none"
        raise InputError(
            f"{source} must hold each of the {count} grid points once; grid point {site} {fault}"
        )
    return variables


def _parse_places(declared: Any, count: int, source: str) -> Array:
    places = np.arange(count)[declared] if isinstance(declared, slice) else np.ravel(declared)
    if (
        not places.size
        or places.dtype.kind not in "iu"
        or not 0 <= min(places) <= max(places) < count
    ):
        raise InputError(
            f"{source} must list grid points of the model's state, from 0 to {count - 1}"
        )
    return places.astype(np.intp)


def _parse_bounds(
    declared: Any, variables: Mapping[str, Array], count: int, source: str
) -> Array | None:
    if declared is None:
        return None
    if not isinstance(declared, Mapping) or not variables:
        raise InputError(f"{source} must map names from `variables` to (lowest, highest)")
    refuse_unknown(declared, variables, f"{source}: there is no variable")
    bounds = np.empty((2, count, 1))
    bounds[0], bounds[1] = -np.inf, np.inf
    for name, ends in declared.items():
        bounds[:, variables[name], 0] = _parse_ends(ends, f"{source}[{name!r}]")[:, None]
    return bounds if declared else None


def _parse_ends(declared: Any, source: str) -> Array:
    try:
        low, high = declared
        ends = np.array([-np.inf if low is None else low, np.inf if high is None else high], float)
        if ends[0] < ends[1]:
            return ends
    except (TypeError, ValueError):
        pass
    raise InputError(f"{source} = {declared!r}: must be (lowest, highest), with None for no bound")
