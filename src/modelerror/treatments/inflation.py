"""Treatments that rescale the deviations and need no reanalysis."""

import numpy as np

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.treatments.base import Departures, Moments, NoiseStream, Treatment


def rescale(ensemble: Ensemble, mean: Array, factor: Array) -> None:
    ensemble *= factor[:, :, None]
    ensemble += ((1 - factor) * mean)[:, :, None]


def relax(ensemble: Ensemble, prior: Moments, analysis: Moments, relaxation: float) -> Moments:
    """RTPS, in place: at each site σ_a becomes σ_a + relaxation · (σ_prior − σ_a)."""
    ratio = np.sqrt(prior.variance / np.maximum(analysis.variance, 1e-300))
    factor = 1 + relaxation * (ratio - 1)
    rescale(ensemble, analysis.mean, factor)
    return Moments(analysis.mean, factor**2 * analysis.variance)


class AdaptiveInflation(Treatment):
    """Multiply P by a factor λ ≥ 1 that a scalar Kalman filter estimates from the innovations d.

    E[dᵀd] = λ tr HPHᵀ + tr R, so each cycle observes λ as (dᵀd − tr R) / tr HPHᵀ, with an error
    variance of about 2 (λ + tr R / tr HPHᵀ)² / M. The prior variance of λ is held fixed.
    """

    PRIOR_VARIANCE = 0.2**2

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        self.factor = np.ones((len(ensemble), 1))

    def inflate(self, ensemble: Ensemble, forecast: Moments, departures: Departures) -> None:
        count = np.maximum(departures.count, 1)
        spread = departures.forecast_variance.sum(axis=1, keepdims=True) / count
        expected = self.factor * spread + departures.variance
        surprise = (departures.innovation**2).sum(axis=1, keepdims=True) / count - expected
        sampling = 2 * expected**2 / count
        gain = self.PRIOR_VARIANCE * spread / (self.PRIOR_VARIANCE * spread**2 + sampling)
        self.factor = np.maximum(self.factor + gain * surprise, 1)
        rescale(ensemble, forecast.mean, np.sqrt(self.factor))


class FiniteSize(Treatment):
    """The EnKF-N in its dual form: multiply P by the λ that minimizes

    Σ_i (u_iᵀ d)² / (λ s_i² + k − 1) + ε / λ + c ln λ,

    for the singular vectors u and values s of R^−½ H X′, and d = R^−½ times the innovation. The
    constants ε = 1 + 1/k and c = k / (k − 1) carry the correction that makes λ = 1 the mode where
    the observations say little. One λ serves all sites; the LETKF has its own, in each analysis.
    """

    LOGS = np.linspace(-1, 5, 61)  # of λ

    def inflate(self, ensemble: Ensemble, forecast: Moments, departures: Departures) -> None:
        k, root = ensemble.shape[2], np.sqrt(departures.variance)
        y, d = departures.deviations(ensemble) / root, departures.innovation[..., None] / root
        y[~np.isfinite(y)] = 0  # LAPACK would raise; the analysis will show the blow-up
        if y.shape[1] <= k:
            squares, u = np.linalg.eigh(y @ y.swapaxes(1, 2))
            along = (u * d).sum(axis=1) ** 2
        else:
            squares, v = np.linalg.eigh(y.swapaxes(1, 2) @ y)
            along = (v * (y.swapaxes(1, 2) @ d)).sum(axis=1) ** 2 / np.maximum(squares, 1e-9)
        squares = squares.clip(0)
        unexplained = (((k - 1) / (squares + k - 1)).sum(axis=1) + k - squares.shape[1]) / k
        correction = ((k**2 - 1) / k**2) ** (unexplained / 2)
        epsilon, c = ((1 + 1 / k) / correction)[:, None], (k / (k - 1) * correction)[:, None]
        logs, rows = np.tile(self.LOGS, (len(y), 1)), np.arange(len(y))
        for width in (0.1, 0.01, None):  # a grid, then finer ones around its least point
            factors = np.exp(logs)
            misfit = (along[:, None] / (factors[..., None] * squares[:, None] + k - 1)).sum(axis=2)
            best = logs[rows, (misfit + epsilon / factors + c * logs).argmin(axis=1), None]
            logs = best + (width or 0) * np.linspace(-1, 1, 21)
        rescale(ensemble, forecast.mean, np.exp(best / 2))
