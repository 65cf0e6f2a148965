"""Read the file of b_m and P_m. docs/files.md has its layout."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from modelerror.base import netcdf
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, LowRank, Regression
from modelerror.estimation.statistics.regression import Line
from modelerror.systems.state import State


def estimated_names(statistics: xr.Dataset) -> list[str]:
    """Return the names of the variables that have statistics."""
    arrays = map(str, statistics.data_vars)
    names = [name.removesuffix("_bias") for name in arrays if name.endswith("_bias")]
    if names and "origin" not in statistics[f"{names[0]}_bias"].attrs:
        # The first release also took coordinates that are stored at each time for state.
        return [name for name in names if not _was_a_coordinate(statistics, name)] or names
    return names


def _was_a_coordinate(statistics: xr.Dataset, name: str) -> bool:
    """Tell whether a variable was the same at all times, but for rounding."""
    if f"{name}_variance" not in statistics:
        return False
    return not (statistics[f"{name}_variance"] > 1e-12 * statistics[f"{name}_bias"] ** 2).any()


def require_whole(dataset: xr.Dataset, label: str) -> None:
    netcdf.check_format(dataset, label)
    names = estimated_names(dataset)
    if not names:
        raise InputError(f"{label} holds no b_m; make statistics with `modelerror estimate`")
    needed = ["interval", "reanalysis_interval", "interval_units"]
    needed += [f"{name}_{suffix}" for name in names for suffix in ("factor", "remainder")]
    sloped = [name for name in names if f"{name}_slope" in dataset]
    needed += [f"{name}_{suffix}" for name in sloped for suffix in Line._fields]
    lacking = [key for key in needed if key not in dataset.variables and key not in dataset.attrs]
    if lacking:
        raise InputError(f"{label} is not as `estimate` made it: {lacking[0]!r} is missing")


def names_for(state: State) -> list[str]:
    """Return the variables' names in a file. A user's own could clash with the suffixes there."""
    return [f"x{number}" for number in range(len(state.groups))] if state.variables else ["x"]


def regression_in(dataset: xr.Dataset, state: State) -> Regression:
    names, order = ["x"], None
    if "x_bias" not in dataset:  # each variable has been regressed by itself
        names, order = names_for(state), np.argsort(np.concatenate(state.groups))
    return Regression(statistics_in(dataset, names, order), line_in(dataset, names, order))


def statistics_in(
    dataset: xr.Dataset, names: Sequence[str] = ("x",), order: Array | None = None
) -> ErrorStatistics:
    """Return b_m and P_m. `order` gives each site's place among the values of the `names`."""
    bias = _by_site(dataset, names, "bias", order)
    if not np.isfinite(bias).all():
        raise InputError(
            f"the statistics have no value at grid point {np.argmin(np.isfinite(bias))}"
        )
    if "covariance" in dataset and dataset["covariance"].shape == (len(bias),) * 2:
        covariance = dataset["covariance"].values.astype(float)
        if order is not None:
            covariance = covariance[np.ix_(order, order)]
        return ErrorStatistics(bias, Full(covariance))
    factor, remainder = (_by_site(dataset, names, each, order) for each in ("factor", "remainder"))
    return ErrorStatistics(bias, LowRank(factor, remainder))


def line_in(dataset: xr.Dataset, names: Sequence[str] = ("x",), order: Array | None = None) -> Line:
    return Line._make(_by_site(dataset, names, suffix, order) for suffix in Line._fields)


def _by_site(dataset: xr.Dataset, names: Sequence[str], suffix: str, order: Array | None) -> Array:
    """Return the arrays with this suffix as one, (…, site), with any modes first."""
    parts = []
    for name in names:
        dims = dataset[f"{name}_bias"].dims
        values = dataset[f"{name}_{suffix}"].transpose(..., *dims).values.astype(float)
        parts.append(values.reshape(*values.shape[: values.ndim - len(dims)], -1))
    joined = np.concatenate(parts, axis=-1)
    return joined if order is None else joined.take(order, axis=-1)
