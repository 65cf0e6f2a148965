"""Several treatments and the learners add this noise, which is white or smooth in space."""

from functools import lru_cache

import numpy as np

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.rows import add_draws, add_mixed
from modelerror.base.kernels.scales import variable_numbers
from modelerror.systems.geometry import Geometry
from modelerror.systems.state import State

_REACH = 3  # in lengths


class AdditiveNoise:
    """It has the standard deviation `std`, and is smoothed by a Gaussian of width `length`."""

    def __init__(self, std: float, length: float, state: State) -> None:
        self.std, self.smoothing = float(std), smoothing(state, length)

    def add_to(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        """Add the noise to the ensemble in place, and return that."""
        draws = noise.normal(ensemble.shape)
        if self.smoothing is None:
            add_draws(ensemble, self.std, draws, np.zeros(ensemble.shape[1]))
        else:
            add_mixed(ensemble, self.std, draws, *self.smoothing)
        return ensemble


def smoothing(state: State, length: float) -> tuple[Array, Array, Array] | None:
    """Return the smoothing matrix as compressed rows (starts, columns, weights), or None."""
    if not length:
        return None
    return _smoothing(state.geometry, variable_numbers(state.groups).tobytes(), length)


@lru_cache(maxsize=32)
def _smoothing(
    geometry: Geometry, variable_by_site: bytes, length: float
) -> tuple[Array, Array, Array]:
    rows, columns, distances = geometry.pairs(np.arange(geometry.sites), _REACH * length)
    # Within each variable, so that the noise of two variables at one place stays independent.
    variable = np.frombuffer(variable_by_site, np.intp)
    same = variable[rows] == variable[columns]
    rows, columns, distances = rows[same], columns[same], distances[same]
    weights = np.exp(-((distances / length) ** 2) / 2)
    weights /= np.sqrt(np.bincount(rows, weights**2))[rows]  # so that the variance is kept
    return np.searchsorted(rows, np.arange(rows[-1] + 2)), np.ascontiguousarray(columns), weights
