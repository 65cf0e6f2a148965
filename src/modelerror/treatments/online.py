"""Learn a state-dependent bias correction during the run."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import DEGREE, NOISE_LENGTH, NOISE_STD
from modelerror.estimation.closures.polynomial import Polynomial
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise


class OnlineCorrection(AddedNoise):
    """Acts as `learned`, but each member carries its own θ, which the analysis updates.

    This is state augmentation. The coefficients start around zero, each with the spread that
    changes a typical state by 2% in a cycle.
    """

    name = "online"
    label = " online polynomial"
    source = "Standard state augmentation"
    equation = r"x_i \leftarrow x_i + \theta_{0,i} + \theta_{1,i} x_i + \dots + \sigma \xi_i"
    advice = "Use it when there is no training period."
    carries = ["parameters"]
    settings = [DEGREE, NOISE_STD, NOISE_LENGTH]
    cost = 1.5
    learns_correction = True
    PRIOR_CHANGE = 0.02

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.degree, self.scales = method.value(DEGREE), problem.state.scales

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        runs, _, members = ensemble.shape
        size = np.sqrt((ensemble**2).reshape(runs, -1).mean(axis=1))
        spread = self.PRIOR_CHANGE * size[:, None] ** (1.0 - np.arange(self.degree + 1))
        spread = np.tile(spread, len(self.scales.variables) if self.scales else 1)
        terms = spread.shape[1]
        self.polynomial = Polynomial(np.zeros(terms), self.scales).standardized(self.scales)
        draws = noise.normal((runs, terms, members))
        self.parameters = spread[:, :, None] * (draws - draws.mean(axis=2, keepdims=True))

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        return self.polynomial.add(states, parameters)
