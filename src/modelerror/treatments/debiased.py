"""Bias removal by regression of the analysis increments on the forecast."""

import math

from modelerror.assimilation.method import Method
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import Setting
from modelerror.estimation.increments import IncrementRegression
from modelerror.estimation.statistics.regression import Line
from modelerror.systems.problem import Problem

_ANY = (-math.inf, math.inf)
MEAN_AMPLITUDE = Setting(
    "alpha_mean",
    "the factor on the mean increment",
    default=1.0,
    search=(0, 2),
    neutral=0,
    limits=_ANY,
)
SLOPE_AMPLITUDE = Setting(
    "alpha_slope",
    "the factor on the state-dependent correction",
    default=1.0,
    search=(0, 2),
    neutral=0,
    limits=_ANY,
)


class BiasRemoval(BaseTreatment):
    """Adds the mean increment and a linear, state-dependent correction to each member.

    At each grid point x ← x + b + c (x − x̄), where b, c and x̄ are those of `estimate --slope`.
    The sign of b is always the derived one.
    """

    name = "debiased"
    label = " bias removal alone"
    source = "Leith (1978)"
    equation = (
        r"x_i \leftarrow x_i + \alpha_\mathrm{mean} b_m + \alpha_\mathrm{slope} \, c \, (x_i - "
        r"\mu)"
    )
    advice = (
        "Here c is the regression slope at each grid point, and μ the reanalysis's mean "
        "forecast. It adds no spread, so combine it with inflation or RTPS."
    )
    needs = [IncrementRegression]
    settings = [MEAN_AMPLITUDE, SLOPE_AMPLITUDE]

    def __init__(self, method: Method, problem: Problem) -> None:
        self.error, regression = IncrementRegression.of(problem)
        self.mean = method.value(MEAN_AMPLITUDE) * self.error.bias[:, None]
        regression = regression._replace(slope=method.value(SLOPE_AMPLITUDE) * regression.slope)
        self.line = Line._make(values[:, None] for values in regression)

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        return self.drift(ensemble)

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        states += self.line.correction(states)
        states += self.mean
        return states
