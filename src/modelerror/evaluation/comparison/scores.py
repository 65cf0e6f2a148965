"""Verify forecasts against observations."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.comparison.forecasts import Forecasts


def gaussian_crps(error: Array, std: Array) -> Array:
    """The continuous ranked probability score of a normal distribution whose mean is `error` off.

    All candidates are scored as normal distributions, so that none gains from its ensemble's size.
    """
    z = error / np.maximum(std, 1e-150)
    density = np.exp(-0.5 * np.minimum(np.abs(z), 40) ** 2) / np.sqrt(2 * np.pi)
    return error * (2 * ndtr(z) - 1) + std * (2 * density - 1 / np.sqrt(np.pi))


def sums_by_cycle(forecasts: Forecasts, observed: Array, scale: Array) -> Array:
    """The count, square error, CRPS and variance, summed over the observations: (4, lead, cycle).

    Each column of `observed` is divided by its `scale`.
    """
    error, variance = (forecasts.mean - observed) / scale, forecasts.variance / scale**2
    present = ~np.isnan(error)
    terms = [present, error**2, gaussian_crps(error, np.sqrt(variance)), variance]
    return np.array([term.sum(axis=2, where=present) for term in terms])


def scores_of(totals: Array) -> dict[str, Array]:
    """From those four sums, taken over the cycles too."""
    count, squares, crps, variance = totals
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "rmse": np.sqrt(squares / count),
            "crps": crps / count,
            "spread_error_ratio": np.sqrt(variance / squares),
        }


def block_length(cycles: int, leads: Sequence[int]) -> int:
    """Errors are correlated over at least the lead. The root of the count leaves many blocks."""
    return max(2 * max(leads), round(cycles**0.5))
