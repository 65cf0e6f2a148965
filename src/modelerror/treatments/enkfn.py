"""This is the finite-size ensemble Kalman filter, EnKF-N."""

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.assimilation.rtps import rescale
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.finite_size import LocalFiniteSize
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.schemes.scheme import Scheme
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.systems.problem import Problem


class FiniteSize(BaseTreatment):
    """Multiplies P by the factor λ that minimizes the dual cost of the EnKF-N.

    The cost is Σ_i (u_iᵀ d)² / (λ s_i² + k − 1) + ε / λ + c ln λ, for the singular vectors u and
    values s of R^−½ H X′, and d = R^−½ times the innovation. The constants ε = 1 + 1/k and
    c = k / (k − 1) carry the correction that makes λ = 1 the mode where the observations say
    little. The LETKF finds a factor within each local analysis. The other schemes have one for all.
    """

    name = "enkfn"
    label = "-N"
    source = "The finite-size filter, as DAPPER 1.7.1 has it"
    equation = (
        r"\lambda = \mathrm{argmin} \sum_j \frac{(u_j^\top R^{-1/2} d)^2}{\lambda s_j^2 + k - "
        r"1} + \frac{\varepsilon}{\lambda} + c \ln \lambda"
    )
    advice = (
        "Here u and s are the singular vectors and values of the observed deviations, and ε "
        "and c are near 1. It is made for sampling error, so use it where the model error is "
        "small."
    )
    is_inflation = True
    cost = 2.5
    LOGS = np.linspace(-1, 5, 61)  # the values of ln λ that are tried first

    def __init__(self, method: Method, problem: Problem) -> None:
        self.is_left_to_scheme = method.scheme is LETKF

    @classmethod
    def adapt_scheme(cls, scheme: type[Scheme]) -> type[Scheme]:
        return LocalFiniteSize if scheme is LETKF else scheme

    def adapt(self, ensemble: Ensemble, departures: Departures, noise: Noise) -> Ensemble:
        if self.is_left_to_scheme:
            return ensemble
        k, root = ensemble.shape[2], np.sqrt(departures.variance)
        y, d = departures.deviations(ensemble) / root, departures.innovation[..., None] / root
        y[~np.isfinite(y)] = 0  # LAPACK would raise; the analysis will show the blow-up
        if y.shape[1] <= k:
            squares, u = np.linalg.eigh(y @ y.swapaxes(1, 2))
            projections = (u * d).sum(axis=1) ** 2
        else:
            squares, v = np.linalg.eigh(y.swapaxes(1, 2) @ y)
            projections = (v * (y.swapaxes(1, 2) @ d)).sum(axis=1) ** 2 / np.maximum(squares, 1e-9)
        squares = squares.clip(0)
        unexplained = (((k - 1) / (squares + k - 1)).sum(axis=1) + k - squares.shape[1]) / k
        correction = ((k**2 - 1) / k**2) ** (unexplained / 2)
        epsilon, c = ((1 + 1 / k) / correction)[:, None], (k / (k - 1) * correction)[:, None]
        logs, rows = np.tile(self.LOGS, (len(y), 1)), np.arange(len(y))
        for width in (0.1, 0.01, None):  # a grid, then finer ones around its least point
            factors = np.exp(logs)
            misfit = (projections[:, None] / (factors[..., None] * squares[:, None] + k - 1)).sum(
                axis=2
            )
            best = logs[rows, (misfit + epsilon / factors + c * logs).argmin(axis=1), None]
            logs = best + (width or 0) * np.linspace(-1, 1, 21)
        rescale(ensemble, departures.forecast.mean, np.exp(best / 2))
        return ensemble
