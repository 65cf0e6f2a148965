"""Verify forecasts against observations."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.comparison.forecasts import Forecasts

_LEAST_SHARE = 0.25  # of the observations that a candidate must forecast, to be scored at all


def gaussian_crps(error: Array, std: Array) -> Array:
    """Return the continuous ranked probability score of a normal distribution that is `error` off.

    A small ensemble is at a disadvantage in it, because its mean and spread have sampling errors.
    That is not corrected, since the forecasts that the user will issue have the same errors.
    """
    z = error / np.maximum(std, 1e-150)
    density = np.exp(-0.5 * np.minimum(np.abs(z), 40) ** 2) / np.sqrt(2 * np.pi)
    return error * (2 * ndtr(z) - 1) + std * (2 * density - 1 / np.sqrt(np.pi))


def is_forecast(forecasts: Forecasts, observed: Array) -> Array:
    """Mark the observations that have a forecast, (lead, cycle, observation)."""
    return ~(np.isnan(forecasts.mean) | np.isnan(forecasts.variance) | np.isnan(observed))


def scored_observations(candidates: Sequence[Forecasts], observed: Array) -> Array:
    """Mark those that every candidate has forecast, so that none is spared its bad days.

    A candidate that fails nearly always is not scored, and takes no day from the others.
    """
    present = ~np.isnan(observed)
    scored = np.array(np.broadcast_to(present, candidates[0].mean.shape))
    for forecasts in candidates:
        made = is_forecast(forecasts, observed)
        is_usable = made.sum(axis=1, keepdims=True) >= _LEAST_SHARE * present.sum(axis=0)
        scored &= made | ~is_usable
    return scored


def terms_of(forecasts: Forecasts, observed: Array, scored: Array, scale: Array | float) -> Array:
    """Return a count, square error, CRPS and expected square error: (4, lead, cycle, observation).

    They are 0 where nothing is `scored`. Each column is divided by its `scale`.
    """
    error, variance = (forecasts.mean - observed) / scale, forecasts.variance / scale**2
    # The mean of k members misses a reliable ensemble's truth by (1 + 1/k) times its variance.
    expected = variance + forecasts.sampling_variance / scale**2
    terms = [scored, error**2, gaussian_crps(error, np.sqrt(variance)), expected]
    return np.where(scored, terms, 0.0)


def scores_of(totals: Array) -> dict[str, Array]:
    """Return the scores, from sums of those four terms."""
    count, squares, crps, expected = totals
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "rmse": np.sqrt(squares / count),
            "crps": crps / count,
            "spread_error_ratio": np.sqrt(expected / squares),
        }


def correlation(mean: Array, observed: Array, scored: Array) -> Array:
    """Return Pearson's correlation over the cycles, (lead, observation), or NaN for a constant."""
    with np.errstate(divide="ignore", invalid="ignore"):
        anomalies = []
        for series in (mean, observed):
            values = np.where(scored, series, 0.0)
            centre = values.sum(axis=1, keepdims=True) / scored.sum(axis=1, keepdims=True)
            is_more_than_rounding = ~np.isclose(values, centre, rtol=1e-12, atol=0)
            anomalies.append(np.where(scored & is_more_than_rounding, values - centre, 0.0))
        one, other = anomalies
        return (one * other).sum(axis=1) / np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1))
