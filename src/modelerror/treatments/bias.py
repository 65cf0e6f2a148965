"""Online estimation of the forecast's bias, after Dee and da Silva."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modelerror.kernels.arrays import Ensemble
from modelerror.treatments.base import NoiseStream, Treatment


@dataclass
class EstimatedBias(Treatment):
    """Two stages: update the bias b, then analyse the forecast less b.

    The error covariance of b is taken as γ P, with γ = `alpha`, so that
    b ← b − γ P Hᵀ ((1 + γ) H P Hᵀ + R)⁻¹ (y − H (x − b)).
    """

    alpha: float

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        self.bias = np.zeros((*ensemble.shape[:2], 1))

    def background(self, ensemble: Ensemble) -> Ensemble:
        return ensemble - self.bias

    def prepare(self, ensemble: Ensemble, analyse: Callable[..., None]) -> None:
        trial = self.background(ensemble)
        before = trial.mean(axis=2, keepdims=True)
        analyse(trial, more=1 + self.alpha)
        self.bias -= self.alpha / (1 + self.alpha) * (trial.mean(axis=2, keepdims=True) - before)
        ensemble -= self.bias
