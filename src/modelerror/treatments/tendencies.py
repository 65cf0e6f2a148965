"""Multiplicative noise, after the stochastically perturbed tendencies (SPPT) of weather models."""

from dataclasses import dataclass

import numpy as np

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.treatments.base import NoiseStream, Treatment
from modelerror.treatments.closure import Model
from modelerror.treatments.noise import AddedNoise, Smoothing


@dataclass
class PerturbedTendency(Treatment):
    """Each member's change over a cycle is multiplied by 1 + r, with r held between −1 and 1.

    r has the standard deviation α, and the correlation `memory` from one cycle to the next.
    """

    alpha: float
    memory: float
    smoothing: Smoothing | None  # from `noise_length`

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        self.pattern = self._renewed(np.zeros(ensemble.shape), 0.0, noise)

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        self.before = ensemble.copy()
        return model(ensemble)

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        self.pattern = self._renewed(self.pattern, self.memory, noise)
        change = ensemble - self.before
        change *= self.pattern.clip(-1, 1)
        ensemble += change
        return ensemble

    def _renewed(self, pattern: Array, memory: float, noise: NoiseStream) -> Array:
        fresh = AddedNoise(noise_std=self.alpha * (1 - memory**2) ** 0.5, smoothing=self.smoothing)
        return fresh.correct(memory * pattern, noise)
