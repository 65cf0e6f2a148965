"""This is ETKF-TC with the model error in the deviations too."""

import numpy as np

from modelerror.base.kernels.arrays import Ensemble, symmetric_root
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import BIAS_SIGN
from modelerror.estimation.increments import IncrementStatistics
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class SquareRootError(TimeVaryingError):
    """Acts as ETKF-TC, but α² P_m enters the deviations. What lies outside their span is lost.

    X′ becomes X′ (I + (k − 1) X′⁺ Q X′⁺ᵀ)^½, with Q = α² P_m. With X′ = U S Vᵀ that is
    U S (I + G Gᵀ)^½ Vᵀ, for G = √(k − 1) S⁻¹ Uᵀ Q^½.
    """

    name = "sqrt"
    label = "-TC square root"
    source = "The square-root core of Raanes, Carrassi and Bertino (2015, arXiv:1507.06201)"
    equation = r"X' \leftarrow X' (I + (k - 1) \alpha^2 X'^{+} P_m X'^{+\top})^{1/2}"
    advice = "Use it in place of ETKF-TV to avoid random draws, if the ensemble spans the state."
    needs = [IncrementStatistics]
    settings = [AMPLITUDE, BIAS_SIGN]
    cost = 15.0
    needs_full_covariance = True

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        members = ensemble.shape[2]
        mean = ensemble.mean(axis=2, keepdims=True)
        u, s, vt = np.linalg.svd(ensemble - mean, full_matrices=False)
        spanned = s > 1e-7 * s[:, :1]
        inverse = np.divide(np.sqrt(members - 1), s, out=np.zeros_like(s), where=spanned)
        g = self.alpha * inverse[:, :, None] * (u.swapaxes(1, 2) @ self.error.root)
        transform = symmetric_root(np.eye(s.shape[1]) + g @ g.swapaxes(1, 2))
        return self.drift(mean + (u * s[:, None, :]) @ transform @ vt)
