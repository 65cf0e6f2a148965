"""This is ETKF-TV with draws that are correlated in time."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import BIAS_SIGN, MEMORY
from modelerror.estimation.increments import IncrementStatistics
from modelerror.systems.problem import Problem
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class CorrelatedError(TimeVaryingError):
    """Acts as ETKF-TV, but each member's draws follow an autoregressive process of order one.

    The draw is P_m^½ w, with w ← ρ w + √(1 − ρ²) N(0, I) and ρ = `memory`. So its mean and
    covariance are those of ETKF-TV.
    """

    name = "ar1"
    label = "-TV AR(1)"
    source = "A variant of ETKF-TV"
    equation = (
        r"w_i \leftarrow \rho w_i + \sqrt{1 - \rho^2} \, \xi_i, \quad x_i \leftarrow x_i + "
        r"\alpha (s b_m + P_m^{1/2} w_i)"
    )
    advice = "Use it for a persistent error that the analysis should not estimate."
    carries = ["white"]
    needs = [IncrementStatistics]
    settings = [AMPLITUDE, BIAS_SIGN, MEMORY]
    cost = 1.3

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.memory = method.value(MEMORY)

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.white = noise.normal(self.error.spread.white(ensemble.shape)).copy()

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        self.white *= self.memory
        self.white += np.sqrt(1 - self.memory**2) * noise.normal(self.white.shape)
        errors = self.error.spread.colour(self.white)
        errors *= self.alpha
        ensemble = self.drift(ensemble)
        ensemble += errors
        return ensemble
