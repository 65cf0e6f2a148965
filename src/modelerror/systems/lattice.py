"""Convert a declared grid to the sites' positions, and regular positions back to a grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modelerror.base.errors import InputError, refuse_unknown
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.grid import Grid
from modelerror.systems.geometry import Geometry, Points

_MOST_AXES, _LONGEST_AXIS = 3, 2048
_EVEN = 1e-4  # of a cell, which allows for positions in single precision
_EXAMPLE = "{'shape': (32, 64), 'periodic': (False, True)}"


def declared_points(declared: Any, groups: Sequence[Array], source: str) -> Points:
    """Return the positions on a declared grid, whose cells are one unit wide.

    Each variable fills the grid row by row, as `reshape` does.
    """
    if not isinstance(declared, Mapping):
        raise InputError(f"{source} must be like {_EXAMPLE}")
    refuse_unknown(declared, ("shape", "periodic"), f"{source}: there is no key")
    shape, periodic = _shape_and_wrapping(declared, source)
    cells = np.indices(shape, float).reshape(len(shape), -1).T
    positions = np.empty((sum(map(len, groups)), len(shape)))
    for sites in groups:
        if len(sites) != len(cells):
            raise InputError(
                f"{source} has {len(cells)} points, for a variable of {len(sites)} grid points. "
                "Name the `variables`, each of which fills the grid; or else give `positions`"
            )
        positions[sites] = cells
    return Points(positions, np.where(periodic, shape, np.inf))


def _shape_and_wrapping(declared: Mapping[str, Any], source: str) -> tuple[tuple[int, ...], Array]:
    try:
        shape = np.atleast_1d(declared["shape"])
        periodic = np.broadcast_to(declared["periodic"], shape.shape)
        is_valid = shape.ndim == 1 and shape.dtype.kind in "iu" and periodic.dtype == bool
        if (
            is_valid
            and len(shape) <= _MOST_AXES
            and shape.min() >= 2
            and shape.prod(dtype=float) < 1e8
        ):
            return tuple(shape.tolist()), periodic
    except (KeyError, ValueError):
        pass
    raise InputError(
        f"{source} must be like {_EXAMPLE}: up to {_MOST_AXES} axes of two points or more, and "
        "True or False for all or for each"
    )


def grid_under(geometry: Geometry, groups: Sequence[Array]) -> Grid | None:
    """Return the regular grid that each variable fills, in any order, or None if there is none.

    The slowest axis comes first.
    """
    if not isinstance(geometry, Points) or len({len(sites) for sites in groups}) > 1:
        return None
    positions = geometry.positions[np.concatenate(groups)]
    axes = np.flatnonzero(np.ptp(positions, axis=0))
    changes = np.count_nonzero(np.diff(geometry.positions[groups[0]], axis=0), axis=0)
    axes = axes[np.argsort(changes[axes], kind="stable")]
    steps = [_steps(positions[:, axis], geometry.period[axis]) for axis in axes]
    if not 1 <= len(axes) <= _MOST_AXES or any(step is None for step in steps):
        return None
    indices, spacings, periodic = zip(*steps, strict=True)
    shape = [int(index.max()) + 1 for index in indices]
    if np.prod(shape) != len(groups[0]) or max(shape) > _LONGEST_AXIS:
        return None
    sites = np.full((len(groups), *shape), -1)
    sites[np.repeat(np.arange(len(groups)), len(groups[0])), *indices] = np.concatenate(groups)
    if (sites < 0).any():
        return None
    return Grid(sites, periodic, tuple(float(h / min(spacings)) for h in spacings))


def _steps(values: Array, period: float) -> tuple[Array, float, bool] | None:
    """Return each value's index along an even axis, the spacing, and whether the axis wraps."""
    levels, numbers = np.unique(values, return_inverse=True)
    spacing = np.ptp(levels) / (len(levels) - 1)
    if np.abs(np.diff(levels) - spacing).max() > _EVEN * spacing:
        return None
    return numbers, spacing, bool(abs(len(levels) * spacing - period) < _EVEN * spacing)
