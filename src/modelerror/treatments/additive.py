"""This is additive inflation with resampled analysis increments."""

import numpy as np

from modelerror.base.kernels.arrays import Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import BIAS_SIGN
from modelerror.estimation.increments import StoredIncrements
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class ResampledIncrements(TimeVaryingError):
    """Adds to each member α times a stored increment, drawn with replacement.

    It is ETKF-TV with the increments' own distribution in place of a Gaussian one.
    """

    name = "additive"
    label = " additive"
    source = "The additive inflation that Mitchell and Carrassi (2015) compare with"
    equation = r"x_i \leftarrow x_i + \alpha s \, \Delta_i"
    advice = "Here Δ is a stored increment. Use it when the increments are far from Gaussian."
    needs = [StoredIncrements]
    settings = [AMPLITUDE, BIAS_SIGN]
    cost = 1.0

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        stored = self.error.stored
        assert stored is not None
        runs, _, members = ensemble.shape
        picks = (noise.uniform((runs, members)) * len(stored)).astype(np.intp)
        errors = self.error.signed(stored.take(picks, axis=0)).swapaxes(1, 2)
        errors *= self.alpha
        ensemble += errors
        return ensemble
