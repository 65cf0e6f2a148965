"""What expectation maximization found, as a Dataset and back."""

import xarray as xr

from modelerror.storage.grids import dims_of, grid_in, with_grid
from modelerror.treatments.statistics import ErrorStatistics, Full, Homogeneous


def with_maximized(statistics: ErrorStatistics) -> xr.Dataset:
    spread, mean = statistics.spread, xr.Dataset({"mean": ("site", statistics.bias)})
    if not isinstance(spread, Homogeneous):
        return mean.assign(covariance=(("site", "site_2"), statistics.covariance))
    layer, *axes = dims_of(spread.grid.sites)
    roots = (*axes, layer, f"{layer}_2"), spread.roots
    return mean.merge(with_grid(spread.grid)).assign(wave_root=roots, unit=("site", spread.unit))


def maximized_in(data: xr.Dataset, ratio: float) -> ErrorStatistics:
    """For a cycle that is `ratio` times as long as the one that it was found on."""
    mean, grid = data["mean"].values * ratio, grid_in(data)
    if grid is None:
        return ErrorStatistics(mean, Full(data["covariance"].values * ratio**2))
    unit = data["unit"].values * ratio
    return ErrorStatistics(mean, Homogeneous(grid, data["wave_root"].values, unit))
