"""This is additive inflation with Gaussian noise."""

from modelerror.assimilation.additive_noise import AdditiveNoise
from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD
from modelerror.systems.problem import Problem


class AddedNoise(BaseTreatment):
    """Adds noise to each member, white or smoothed in space."""

    name = "noise"
    label = " noise"
    source = "Standard additive inflation"
    equation = r"x_i \leftarrow x_i + \sigma \xi_i"
    advice = "Use it when inflation fails, as it does in a damped model whose members converge."
    settings = [NOISE_STD, NOISE_LENGTH]

    def __init__(self, method: Method, problem: Problem) -> None:
        std, length = method.value(NOISE_STD), method.value(NOISE_LENGTH)
        self.added = AdditiveNoise(std, length, problem.state)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        # `drift` does nothing here. A subclass puts its deterministic correction there.
        return self.added.add_to(self.drift(ensemble, self.parameters), noise)
