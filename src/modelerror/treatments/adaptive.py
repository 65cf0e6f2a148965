"""This is adaptive multiplicative inflation, with one factor for the whole state."""

import numpy as np

from modelerror.assimilation.rtps import rescale
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise


class AdaptiveInflation(BaseTreatment):
    """Multiplies P by a factor λ ≥ 1 that a scalar Kalman filter estimates from the innovations.

    For innovations d, E[dᵀd] = λ tr HPHᵀ + tr R. So each cycle observes λ as
    (dᵀd − tr R) / tr HPHᵀ, with an error variance of about 2 (λ + tr R / tr HPHᵀ)² / M. The prior
    variance of λ is held fixed.
    """

    name = "adaptive"
    label = " adaptive"
    source = "The standard equations of innovation-based inflation"
    equation = (
        r"P \leftarrow \lambda P, \quad \mathrm{E}[d^\top d] = \lambda \, \mathrm{tr}\, H P "
        r"H^\top + \mathrm{tr}\, R"
    )
    advice = "Use it when you cannot tune the inflation."
    carries = ["factor"]
    is_inflation = True
    PRIOR_VARIANCE = 0.2**2

    def start(self, ensemble: Ensemble, noise: Noise) -> None:
        self.factor = np.ones((len(ensemble), 1))

    def adapt(self, ensemble: Ensemble, departures: Departures, noise: Noise) -> Ensemble:
        count = np.maximum(departures.count, 1)
        forecast_variance = departures.forecast_variance.sum(axis=1, keepdims=True) / count
        expected = self.factor * forecast_variance + departures.variance
        surprise = (departures.innovation**2).sum(axis=1, keepdims=True) / count - expected
        sampling_variance = 2 * expected**2 / count
        gain = (
            self.PRIOR_VARIANCE
            * forecast_variance
            / (self.PRIOR_VARIANCE * forecast_variance**2 + sampling_variance)
        )
        self.factor = np.maximum(self.factor + gain * surprise, 1)
        rescale(ensemble, departures.forecast.mean, np.sqrt(self.factor))
        return ensemble
