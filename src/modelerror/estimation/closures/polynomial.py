"""Add a correction θ₀ + θ₁ x + … to each grid point after the forecast."""

from typing import NamedTuple

from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.scales import Scales


def add_polynomial(states: Ensemble, coefficients: Array) -> Ensemble:
    """Apply coefficients of shape (realization or 1, power, member or 1), in place."""
    terms = coefficients[:, :, None, :]
    change = terms[:, -1]
    for power in reversed(range(terms.shape[1] - 1)):
        change = change * states
        change += terms[:, power]
    states += change
    return states


class Polynomial(NamedTuple):
    """A Polynomial is added to each forecast.

    With `scales`, each variable has its own, in those standard units.
    """

    coefficients: Array  # (variable × power,)
    scales: Scales | None = None

    def standardized(self, scales: Scales | None) -> "Polynomial":
        """Return the same correction, for states in the standard units of `scales`."""
        return self._replace(scales=self.scales and self.scales.standardized(scales))

    def add(self, states: Ensemble, varied: Array | None = None) -> Ensemble:
        """Add the correction to the states.

        `varied` gives each member its own coefficients, (realization, variable × power, member).
        """
        coefficients = self.coefficients[None, :, None] if varied is None else varied
        if self.scales is None:
            return add_polynomial(states, coefficients)
        return self.scales.by_variable(add_polynomial, states, coefficients)
