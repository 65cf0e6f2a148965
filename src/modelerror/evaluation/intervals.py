"""All 95% confidence intervals: Student's for a mean, and the bootstrap's for anything else.

A run that blew up is NaN. It is left out of a mean, and counted in `lost`.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from modelerror.base.kernels.arrays import Array

_ENDS = _LOW, _HIGH = 0.025, 0.975
RESAMPLES = 1000


class ConfidenceInterval(NamedTuple):
    mean: xr.DataArray
    low: xr.DataArray
    high: xr.DataArray
    lost: xr.DataArray


def mean_interval(values: xr.DataArray, dim: str = "realization") -> ConfidenceInterval:
    """Return Student's interval. It is NaN with fewer than two replicates."""
    count = values.count(dim)
    mean = values.sum(dim) / count.where(count > 0)
    freedom = (count - 1).where(count > 1)
    half = stdtrit(freedom, _HIGH) * (((values - mean) ** 2).sum(dim) / freedom / count) ** 0.5
    return ConfidenceInterval(mean, mean - half, mean + half, values.sizes[dim] - count)


def ratio_interval(top: xr.DataArray, bottom: xr.DataArray) -> ConfidenceInterval:
    """Return the interval of a ratio of means, paired over realizations, by the delta method."""
    top, bottom = top.where(bottom.notnull()), bottom.where(top.notnull())
    scale = mean_interval(bottom).mean
    ratio = mean_interval(top).mean / scale
    return mean_interval(ratio + (top - ratio * bottom) / scale)


def bootstrap_counts(replicates: int, resamples: int, random: np.random.Generator) -> Array:
    """Draw with replacement, and return how often each was drawn: (resample, replicate)."""
    return random.multinomial(replicates, np.full(replicates, 1 / replicates), resamples)


def resample_blocks(values: Array, block: int, random: np.random.Generator) -> Array:
    """Sum `values`, (…, cycle), over blocks that are drawn with replacement: (…, resample).

    All series get the same blocks, so their ratios are paired. A single block gives NaN.
    """
    blocks = values.shape[-1] // block
    if blocks < 2:
        return np.full((*values.shape[:-1], RESAMPLES), np.nan)
    starts = np.arange(blocks) * values.shape[-1] // blocks
    return np.add.reduceat(values, starts, axis=-1) @ bootstrap_counts(blocks, RESAMPLES, random).T


def bootstrap_interval(resampled: Array) -> Array:
    """Return the low and the high end, from a statistic's values on resamples along axis 0."""
    return np.quantile(resampled, _ENDS, axis=0)
