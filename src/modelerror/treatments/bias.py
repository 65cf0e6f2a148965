"""Estimate the forecast's bias during the run."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.scheme import Scheme
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import Setting
from modelerror.systems.problem import Problem

VARIANCE_RATIO = Setting(
    "bias_variance_ratio",
    "γ, the error covariance of the bias over that of the forecast",
    default=1.0,
    search=(0.002, 0.5),
    neutral=0,
    alias="alpha",
)


class OnlineBias(BaseTreatment):
    """Updates an estimate b of the forecast's bias, and then analyses the forecast less b.

    The error covariance of b is taken as γ P, so that
    b ← b − γ P Hᵀ ((1 + γ) H P Hᵀ + R)⁻¹ (y − H (x̄ − b)).
    """

    name = "bias"
    label = " online bias"
    source = "Dee and da Silva (1998), in its standard form"
    equation = (
        r"b \leftarrow b - \gamma P H^\top ((1 + \gamma) H P H^\top + R)^{-1} (y - H (\bar x - "
        r"b))"
    )
    advice = "Use it for a bias that is steady and well observed."
    carries = ["bias"]
    settings = [VARIANCE_RATIO]

    def __init__(self, method: Method, problem: Problem) -> None:
        self.gamma = method.value(VARIANCE_RATIO)

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.bias = np.zeros((*ensemble.shape[:2], 1))

    def background(self, ensemble: Ensemble) -> Ensemble:
        return ensemble - self.bias

    def before_analysis(self, ensemble: Ensemble, departures: Departures, scheme: Scheme) -> None:
        # The change in b is −γ / (1 + γ) times the increment of an analysis with (1 + γ) P.
        trial = self.background(ensemble)
        before = trial.mean(axis=2, keepdims=True)
        scheme.analyse(departures, trial, extra_inflation=1 + self.gamma)
        self.bias -= self.gamma / (1 + self.gamma) * (trial.mean(axis=2, keepdims=True) - before)
        ensemble -= self.bias
