"""All 95% confidence intervals are computed here.

Independent runs get Student's interval or the bootstrap's. One series gets the block jackknife's.

A run that blew up is NaN. It is left out of a mean, and counted in `lost`.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from modelerror.base.kernels.arrays import Array

_ENDS = _LOW, _HIGH = 0.025, 0.975
_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 12
_MEMORIES_IN_A_BLOCK = 4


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


def bootstrap_interval(resampled: Array) -> Array:
    """Return the low and the high end, from a statistic's values on resamples along axis 0."""
    return np.quantile(resampled, _ENDS, axis=0)


def count_blocks(series: Array) -> int:
    """Choose how many blocks of a series, (cycle, column) with gaps, are about independent.

    A block spans several times the series' memory, which is (1 + ρ) / (1 − ρ) cycles for a lag-one
    correlation ρ. Student's t pays for their small number.
    """
    values = np.ma.masked_invalid(series)
    anomalies = values - values.mean(axis=0)
    correlation = np.ma.divide((anomalies[1:] * anomalies[:-1]).mean(), (anomalies**2).mean())
    rho = np.clip(np.ma.filled(correlation, 0.0), 0, 0.999)
    count = len(series) * (1 - rho) / (1 + rho) / _MEMORIES_IN_A_BLOCK
    return int(np.clip(np.nan_to_num(count), _FEWEST_BLOCKS, _MOST_BLOCKS))


def sums_without_each_block(values: Array, blocks: int) -> Array:
    """Sum `values`, (…, cycle), leaving out one block of cycles at a time: (…, block)."""
    parts = np.stack([part.sum(axis=-1) for part in np.array_split(values, blocks, axis=-1)], -1)
    return np.stack([np.delete(parts, block, axis=-1).sum(axis=-1) for block in range(blocks)], -1)


def jackknife_interval(score: Array, without_each: Array) -> Array:
    """Return the low and the high end for a positive score, from its values without each block.

    The interval is Student's for the logarithm, since such scores and their ratios are skewed.
    """
    freedom = without_each.shape[-1] - 1
    half = stdtrit(freedom, _HIGH) * np.sqrt(freedom * np.log(without_each).var(axis=-1))
    return np.array([score * np.exp(-half), score * np.exp(half)])
