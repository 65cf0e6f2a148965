"""These are names for the arrays that the numerical packages exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# C-contiguous float64 of shape (realization, site, member).
Ensemble = NDArray[Any]


def symmetric_root(covariance: Array) -> Array:
    """Return the symmetric square root of one or a stack of covariances, singular or not."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0))[..., None, :]) @ vectors.swapaxes(-1, -2)
