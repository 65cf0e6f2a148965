"""Convert a grid to variables of a Dataset, and back."""

import xarray as xr

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.grid import Grid


def dims_of(fields: Array) -> list[str]:
    """Name the dimensions of an array of shape (variable, …axes)."""
    return ["layer", *(f"axis_{number}" for number in range(fields.ndim - 1))]


def with_grid(grid: Grid | None) -> xr.Dataset:
    if grid is None:
        return xr.Dataset()
    return xr.Dataset(
        {
            "grid_site": (dims_of(grid.sites), grid.sites),
            "periodic": ("axis", list(grid.periodic)),
            "spacing": ("axis", list(grid.spacing)),
        }
    )


def grid_in(data: xr.Dataset) -> Grid | None:
    if "grid_site" not in data:
        return None
    periodic, spacing = data["periodic"].values.astype(bool), data["spacing"].values
    return Grid(data["grid_site"].values, tuple(periodic.tolist()), tuple(spacing.tolist()))
