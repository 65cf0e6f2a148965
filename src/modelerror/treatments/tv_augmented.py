"""This is ETKF-TV with a model error that is correlated in time, which the analysis estimates."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import BIAS_SIGN
from modelerror.systems.problem import Problem
from modelerror.treatments.augmented import ERROR_MEMORY
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class AugmentedTimeVaryingError(TimeVaryingError):
    """Acts as `augmented`, but e has the distribution of ETKF-TV's draws.

    In each cycle e ← b + ρ (e − b) + √(1 − ρ²) α ξ, and then x ← x + e, where ρ is `memory`,
    ξ ~ N(0, P_m), and b is α b_m with ETKF-TV's sign. With ρ = 0 it is ETKF-TV.
    """

    name = "tv_augmented"
    label = "-TV augmented"
    source = "The extension that Mitchell and Carrassi (2015) propose in their conclusion"
    equation = (
        r"e_i \leftarrow \alpha s b_m + \rho (e_i - \alpha s b_m) + \sqrt{1 - \rho^2} \, "
        r"\alpha P_m^{1/2} \xi_i, \quad x_i \leftarrow x_i + e_i"
    )
    advice = "Use it in place of ETKF-TV when the innovations are correlated in time."
    carries = ["parameters"]
    settings = [AMPLITUDE, BIAS_SIGN, ERROR_MEMORY]
    cost = 1.7
    parameters_at_sites = True
    parameters: Array  # e

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.memory, self.mean = method.value(ERROR_MEMORY), self.alpha * self.error.bias[:, None]

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.parameters = self.alpha * self.error.sample(ensemble.shape, noise)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        draws = self.alpha * self.error.random_part(ensemble.shape, noise)
        self.parameters = (
            self._decay_toward_mean(self.parameters) + np.sqrt(1 - self.memory**2) * draws
        )
        return ensemble + self.parameters

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        assert parameters is not None
        parameters[:] = self._decay_toward_mean(parameters)
        return states + parameters

    def _decay_toward_mean(self, errors: Array) -> Array:
        return self.mean + self.memory * (errors - self.mean)
