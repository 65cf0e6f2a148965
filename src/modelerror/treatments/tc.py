"""ETKF-TC is the paper's time-constant treatment of model error."""

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.schemes.scheme import Scheme
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import BIAS_SIGN, TC_ALPHA
from modelerror.estimation.increments import IncrementStatistics
from modelerror.systems.problem import Problem
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class TimeConstantError(TimeVaryingError):
    """Shifts the mean by α b_m, and adds α² P_m to the covariance in the gain.

    Equations 26 and 27 of the paper: x̄ ← x̄ − α b_m and P ← (1 + δ) P∘Ω + α² P_m. The deviations
    are left as they are. The settings and the sign of b_m are those of ETKF-TV.
    """

    name = "tc"
    label = "-TC"
    source = "Mitchell and Carrassi (2015), section 4.2.1"
    equation = (
        r"\bar x \leftarrow \bar x + \alpha s \, b_m, \quad B = (1 + \delta) \, P \circ \Omega "
        r"+ \alpha^2 P_m"
    )
    advice = (
        "It is the paper's time-constant treatment, and works with the ETKF only. Use it to "
        "reproduce the paper, where ETKF-TV does better."
    )
    needs = [IncrementStatistics]
    settings = [AMPLITUDE, BIAS_SIGN, TC_ALPHA]
    cost = 1.0
    needs_full_covariance = True

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        scale = self.alpha if method.value(TC_ALPHA) == "linear" else self.alpha**2
        self.covariance = scale * self.error.covariance

    @classmethod
    def adapt_scheme(cls, scheme: type[Scheme]) -> type[Scheme]:
        if scheme is not ETKF:
            raise InputError(f"tc acts on the ETKF's gain only; use {scheme.name}_sqrt")
        return scheme

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        return self.drift(ensemble)
