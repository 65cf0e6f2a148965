"""Find what in a table of observations is plainly no measurement."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.fill_values import could_be_a_fill, likely_fills
from modelerror.tables.cycles import Cycles

_SMALL_FILLS = (-1, -9, -9.9, -9.99)  # of quantities that cannot be negative


def fill_values(values: Array) -> Array:
    """Mark the likely fill values. Each column has its own unit, and so is judged by itself."""
    mask = np.zeros(values.shape, bool)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    # A quick look first, since a fill value is the least or the greatest of its column.
    ends = np.array([lowest, highest])
    suspects = [end for end in np.unique(ends[np.abs(ends) >= 99]) if could_be_a_fill(end)]
    is_small_fill = np.isin(lowest.round(4), _SMALL_FILLS)
    for column in np.flatnonzero(np.isin(ends, suspects).any(axis=0) | is_small_fill):
        own = values[:, column]
        fills = likely_fills(own)
        if fills is None and is_small_fill[column]:
            fills = own == lowest[column]
            if fills.sum() < 2 or (own[~fills] < 0).any() or not (own > 0).any():
                continue
        if fills is not None:
            mask[:, column] = fills
    return mask


def warn_of_fill_values(
    values: Array, subject: str, labels: Sequence[Any] | None, cycles: Cycles
) -> None:
    mask = fill_values(values)
    if not mask.any():
        return
    cycle, column = np.argwhere(mask)[0]
    fills = [f"{value:.7g}" for value in np.unique(values[mask])[:3]]
    warnings.warn(
        f"{subject} {' and '.join(fills)}, {mask.sum()} times, first in {cycles.name(cycle)} of "
        f"column {labels[column] if labels else int(column)!r}. That looks like a fill value, "
        "and is used as it is. If it is one, replace it: a gap in the observations is NaN",
        stacklevel=4,
    )


def without_gross_errors(values: Array) -> Array:
    """Return the values with NaN for likely fills, and for any far outside their column's bulk.

    This is for what is taken from the observations before any filter can reject one.
    """
    values = np.where(fill_values(values), np.nan, values)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of empty columns
        low, high = np.nanquantile(values, [0.05, 0.95], axis=0)
    margin = np.where(high > low, 3 * (high - low), np.inf)
    return np.where((values < low - margin) | (values > high + margin), np.nan, values)
