"""ETKF-TV is the paper's time-varying treatment of model error."""

from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.rows import add_draws, add_shift
from modelerror.base.settings import BIAS_SIGN, Setting
from modelerror.estimation.increments import IncrementStatistics
from modelerror.estimation.statistics.model_error import with_sign
from modelerror.systems.problem import Problem

AMPLITUDE = Setting(
    "error_amplitude",
    "α, which scales the assumed model error",
    default=1.0,
    search=(0.1, 2),
    neutral=0,
    alias="alpha",
)


class TimeVaryingError(BaseTreatment):
    """Adds to each member its own draw of the model error.

    Equation 28 of the paper: x_i ← x_i − α η_i, with η_i ~ N(b_m, P_m). As the draws are symmetric,
    that is x_i ← x_i + α (s b_m + P_m^½ ξ_i), with ξ_i ~ N(0, I) and the sign s = −1.

    b_m is the mean of analysis − forecast, so the paper's derivation implies s = +1. The setting
    `bias_sign` chooses, and a method whose name ends in `_derived` takes +1. `error.bias` is s b_m.
    """

    name = "tv"
    label = "-TV"
    source = "Mitchell and Carrassi (2015), section 4.2.2"
    equation = r"x_i \leftarrow x_i + \alpha (s \, b_m + P_m^{1/2} \xi_i)"
    advice = "It is the paper's time-varying treatment, and acts as noise that needs little tuning."
    needs = [IncrementStatistics]
    settings = [AMPLITUDE, BIAS_SIGN]
    cost = 1.1

    def __init__(self, method: Method, problem: Problem) -> None:
        self.alpha = float(method.value(AMPLITUDE))
        self.error = with_sign(IncrementStatistics.of(problem), method.bias_sign)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        draws = self.error.random_part(ensemble.shape, noise)  # from N(0, P_m)
        # ensemble += α (draws + bias), in one pass
        add_draws(ensemble, self.alpha, draws, self.error.bias)
        return ensemble

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        add_shift(states, self.alpha * self.error.bias)
        return states
