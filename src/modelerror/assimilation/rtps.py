"""Relaxation to prior spread (RTPS) can follow any analysis."""

import numpy as np

from modelerror.assimilation.schemes.moments import Moments
from modelerror.base.kernels.arrays import Array, Ensemble


def rescale(ensemble: Ensemble, mean: Array, factor: Array) -> None:
    """Multiply the deviations from `mean` by `factor`, in place. Both are (realization, site)."""
    ensemble *= factor[:, :, None]
    ensemble += ((1 - factor) * mean)[:, :, None]


def relax(ensemble: Ensemble, prior: Moments, analysis: Moments, relaxation: float) -> Moments:
    """Relax in place, so that at each site σ_a becomes σ_a + relaxation · (σ_prior − σ_a)."""
    ratio = np.sqrt(prior.variance / np.maximum(analysis.variance, 1e-300))
    factor = 1 + relaxation * (ratio - 1)
    rescale(ensemble, analysis.mean, factor)
    return Moments(analysis.mean, factor**2 * analysis.variance)
