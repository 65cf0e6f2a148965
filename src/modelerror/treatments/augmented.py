"""The analysis estimates a model error that is correlated in time."""

from dataclasses import replace

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import MEMORY, NOISE_LENGTH, NOISE_STD
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise

# The tuner would stay near a memory of 0, where the error is flat, so it searches among long ones.
# It still tries 0 itself, as the method that this one extends.
ERROR_MEMORY = replace(
    MEMORY,
    meaning="ρ, the same in the augmented methods",
    search=(0.6, 0.98),
)


class AugmentedError(AddedNoise):
    """Each member carries its own model error e, which the analysis updates with the state.

    In each cycle e ← ρ e + √(1 − ρ²) ξ, and then x ← x + e, where ρ is `memory` and ξ is the noise
    of the treatment `noise`. With ρ = 0 the state's analyses are those of that treatment.
    """

    name = "augmented"
    label = " augmented"
    source = "Standard state augmentation, with a first-order autoregressive model error"
    equation = (
        r"e_i \leftarrow \rho e_i + \sqrt{1 - \rho^2} \, \sigma \xi_i, \quad x_i \leftarrow "
        r"x_i + e_i"
    )
    advice = "Use it when the innovations are correlated in time, or to estimate the model error."
    carries = ["parameters"]
    settings = [ERROR_MEMORY, NOISE_STD, NOISE_LENGTH]
    cost = 1.6
    parameters_at_sites = True
    parameters: Array  # e

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.memory = method.value(ERROR_MEMORY)

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.parameters = self.added.add_to(np.zeros(ensemble.shape), noise)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        draws = self.added.add_to(np.zeros(ensemble.shape), noise)
        self.parameters = self.memory * self.parameters + np.sqrt(1 - self.memory**2) * draws
        return ensemble + self.parameters

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        assert parameters is not None
        parameters *= self.memory
        return states + parameters
