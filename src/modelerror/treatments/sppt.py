"""This is multiplicative noise, after the stochastically perturbed tendencies (SPPT) of weather
models.
"""

import numpy as np

from modelerror.assimilation.additive_noise import AdditiveNoise
from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import MEMORY, NOISE_LENGTH, Setting
from modelerror.systems.own_model import Model
from modelerror.systems.problem import Problem

TENDENCY_STD = Setting(
    "tendency_std",
    "σ_r, the standard deviation of r",
    default=1.0,
    search=(0.02, 1),
    neutral=0,
    alias="alpha",
)


class PerturbedTendency(BaseTreatment):
    """Multiplies each member's change over the cycle by 1 + r, for a random r within ±1.

    r follows an autoregressive process of order one, and can be smooth in space.
    """

    name = "sppt"
    label = " SPPT"
    source = "Stochastically perturbed parameterization tendencies (SPPT), in their standard form"
    equation = (
        r"x_i \leftarrow x_i + r_i \, (x_i - x_i^a), \quad r_i \leftarrow \rho r_i + \sqrt{1 - "
        r"\rho^2} \, \sigma_r \xi_i"
    )
    advice = (
        "The superscript a marks the last analysis. Use it when the error grows with the tendency."
    )
    carries = ["pattern"]
    settings = [TENDENCY_STD, MEMORY, NOISE_LENGTH]

    def __init__(self, method: Method, problem: Problem) -> None:
        std, length = method.value(TENDENCY_STD), method.value(NOISE_LENGTH)
        self.memory = method.value(MEMORY)
        self.first = AdditiveNoise(std, length, problem.state)
        self.renewal = AdditiveNoise(std * (1 - self.memory**2) ** 0.5, length, problem.state)

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.pattern = self.first.add_to(np.zeros(ensemble.shape), noise)

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        self.before = ensemble.copy()
        return model(ensemble)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        self.pattern = self.renewal.add_to(self.memory * self.pattern, noise)
        change = ensemble - self.before
        change *= self.pattern.clip(-1, 1)
        ensemble += change
        return ensemble
