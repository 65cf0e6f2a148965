"""b_m and P_m from an array of analysis increments: equations 24 and 25 of the paper."""

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.low_rank import DEFAULT_RANK, DENSE_LIMIT, Sketch
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, LowRank


class NoReanalysisError(InputError):
    """Blow-ups left no increments."""


def usable(increments: Array) -> Array:
    """The increments that were kept, pooled to (time, site)."""
    pooled = increments.reshape(-1, increments.shape[-1])
    kept = np.isfinite(pooled.sum(axis=1))
    pooled = pooled if kept.all() else pooled[kept]
    if len(pooled) < 2:
        raise NoReanalysisError(
            "the reanalysis blew up throughout, so there are no increments. Lower "
            "reanalysis.inflation: where it acts on the ensemble, about 0.1 is a good start"
        )
    return pooled


def increment_statistics(
    increments: Array, ratio: float = 1.0, dense: bool | None = None, unit: Array | None = None
) -> ErrorStatistics:
    """b_m and P_m, for a cycle that is `ratio` times as long as that of the reanalysis.

    P_m is held in full if `dense`; by default, up to the size at which `estimate` does. Or else
    its leading modes are those in `unit`, a scale for each site.
    """
    if unit is not None:
        return increment_statistics(increments / unit, ratio, dense).times(unit)
    pooled = usable(increments)
    pooled = pooled if ratio == 1 else pooled * ratio
    (count, sites), mean = pooled.shape, pooled.mean(axis=0)
    step = max(1, 1_000_000 // sites)
    blocks = ((pooled[at : at + step] - mean) / np.sqrt(count - 1) for at in range(0, count, step))
    if sites <= DENSE_LIMIT if dense is None else dense:
        scatter = np.zeros((sites, sites))
        for block in blocks:
            scatter += block.T @ block
        return ErrorStatistics(mean, Full(scatter), pooled)
    sketch, variance = Sketch(sites, min(DEFAULT_RANK, count - 1)), np.zeros(sites)
    for block in blocks:
        sketch.add(block)
        variance += np.einsum("ti,ti->i", block, block)
    factor = sketch.modes()
    return ErrorStatistics(
        mean, LowRank(factor, (variance - (factor**2).sum(axis=0)).clip(0)), pooled
    )
