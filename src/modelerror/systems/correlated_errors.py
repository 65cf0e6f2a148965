"""Transform observation errors that are correlated into independent ones."""

import numpy as np

from modelerror.base.kernels.arrays import Array

_KEPT_VALUES = 2 * 10**7  # the size of the cache of transforms, one for each pattern of gaps


class CorrelatedErrors:
    """Observation errors with the correlation matrix C, (observation, observation).

    Multiplied by C^−½, the observations have independent errors. Of all matrices that do so, this
    symmetric one keeps each result most like its own observation. So the localization can go on
    placing it there.
    """

    def __init__(self, correlation: Array) -> None:
        self.correlation = correlation
        self.root = np.linalg.cholesky(correlation)  # which turns independent draws into errors
        self._transforms: dict[bytes, Array] = {}

    def transform(self, present: Array) -> Array:
        """Return C^−½ of the observations that are `present`, with zeros for the gaps."""
        key = present.tobytes()
        if key not in self._transforms:
            if len(self._transforms) * self.correlation.size > _KEPT_VALUES:
                self._transforms.clear()
            block = np.ix_(present, present)
            values, vectors = np.linalg.eigh(self.correlation[block])
            self._transforms[key] = np.zeros(self.correlation.shape)
            self._transforms[key][block] = (vectors / np.sqrt(values)) @ vectors.T
        return self._transforms[key]
