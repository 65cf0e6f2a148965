"""Remove the bias by regression and add draws of the residual, as `perturb` does."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.rows import add_draws
from modelerror.base.settings import Setting
from modelerror.estimation.increments import IncrementRegression
from modelerror.systems.problem import Problem
from modelerror.treatments.debiased import MEAN_AMPLITUDE, SLOPE_AMPLITUDE, BiasRemoval

RANDOM_AMPLITUDE = Setting(
    "alpha_random",
    "the factor on the draws",
    default=1.0,
    search=(0.03, 1.5),
    neutral=0,
    alias="alpha",
)


class RegressedError(BiasRemoval):
    """Acts as `debiased`, and adds to each member a draw with the covariance of the residual."""

    name = "regressed"
    label = " regressed"
    source = "`debiased` together with ETKF-TV"
    equation = (
        r"x_i \leftarrow x_i + \alpha_\mathrm{mean} b_m + \alpha_\mathrm{slope} \, c \, (x_i - "
        r"\mu) + \alpha_\mathrm{random} P_m^{1/2} \xi_i"
    )
    advice = "Use it for an error that depends on the state and on the place."
    needs = [IncrementRegression]
    settings = [RANDOM_AMPLITUDE, MEAN_AMPLITUDE, SLOPE_AMPLITUDE]

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        self.alpha = float(method.value(RANDOM_AMPLITUDE))

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        ensemble = self.drift(ensemble)
        draws = self.error.random_part(ensemble.shape, noise)
        add_draws(ensemble, self.alpha, draws, np.zeros(ensemble.shape[1]))
        return ensemble
