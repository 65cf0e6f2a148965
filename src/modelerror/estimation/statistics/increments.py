"""Only the increments that no blow-up has spoiled go into the statistics."""

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array


class NoReanalysisError(InputError):
    """Blow-ups left no increments."""


def usable(increments: Array) -> Array:
    """Return the increments that were kept, pooled to (time, site)."""
    pooled = increments.reshape(-1, increments.shape[-1])
    kept = np.isfinite(pooled.sum(axis=1))
    pooled = pooled if kept.all() else pooled[kept]
    if len(pooled) < 2:
        raise NoReanalysisError(
            "the reanalysis blew up throughout, so there are no increments. Lower "
            "reanalysis.inflation: where it acts on the ensemble, about 0.1 is a good start"
        )
    return pooled
