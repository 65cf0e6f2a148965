"""Apply a state-dependent bias correction that is learned from observations."""

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.settings import NOISE_LENGTH, NOISE_STD
from modelerror.estimation.polynomial import PolynomialCorrection
from modelerror.systems.problem import Problem
from modelerror.treatments.debiased import SLOPE_AMPLITUDE
from modelerror.treatments.noise import AddedNoise


class LearnedCorrection(AddedNoise):
    """Adds a polynomial θ₀ + θ₁ x + … of the config's `degree`, and noise for the rest."""

    name = "learned"
    label = " learned polynomial"
    source = "Ours; see [closures](closures.md)"
    equation = (
        r"x_i \leftarrow x_i + \alpha_\mathrm{slope} (\theta_0 + \theta_1 x_i + \dots) + "
        r"\sigma \xi_i"
    )
    advice = "Use it to learn a damping and a constant forcing from the observations alone."
    needs = [PolynomialCorrection]
    settings = [SLOPE_AMPLITUDE, NOISE_STD, NOISE_LENGTH]
    cost = 1.3
    learns_correction = True

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        learned = PolynomialCorrection.of(problem)
        scaled = method.value(SLOPE_AMPLITUDE) * learned.coefficients
        self.polynomial = learned._replace(coefficients=scaled)

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        return self.polynomial.add(states)
