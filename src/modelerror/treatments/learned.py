"""Corrections that depend on the state: θ₀ + θ₁ x + … after each forecast, or a closure."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.scales import Scales
from modelerror.treatments.base import NoiseStream
from modelerror.treatments.closure import Closure, Model, Pieces
from modelerror.treatments.noise import AddedNoise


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
    """Added to each forecast. With `scales`, each variable has its own, in those standard units."""

    coefficients: Array  # (variable × power,)
    scales: Scales | None = None

    def seen_from(self, scales: Scales | None) -> "Polynomial":
        """The same correction, for states in the standard units of `scales`."""
        return self._replace(scales=self.scales and self.scales.seen_from(scales))

    def add(self, states: Ensemble, varied: Array | None = None) -> Ensemble:
        """`varied` gives each member its coefficients, (realization, variable × power, member)."""
        coefficients = self.coefficients[None, :, None] if varied is None else varied
        if self.scales is None:
            return add_polynomial(states, coefficients)
        return self.scales.by_variable(add_polynomial, states, coefficients)


def _around(mean: Array, spread: Array, ensemble: Ensemble, noise: NoiseStream) -> Array:
    """Each member's coefficients, (realization, term, member)."""
    draws = noise.normal((len(ensemble), len(mean), ensemble.shape[2]))
    return mean[:, None] + spread @ (draws - draws.mean(axis=2, keepdims=True))


@dataclass(kw_only=True)
class LearnedCorrection(AddedNoise):
    """Fixed coefficients, plus noise for the error that they leave."""

    coefficients: Polynomial
    alpha_slope: float = 1.0  # scales them

    def __post_init__(self) -> None:
        scaled = self.alpha_slope * self.coefficients.coefficients
        self.coefficients = self.coefficients._replace(coefficients=scaled)

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        return super().correct(self.drift(ensemble, None), noise)

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        return self.coefficients.add(states)


@dataclass(kw_only=True)
class OnlineCorrection(AddedNoise):
    """State augmentation: each member carries coefficients, which the analysis updates.

    They start around zero, each with the spread that changes a typical state by 2% a cycle.
    """

    degree: int
    scales: Scales | None
    PRIOR_CHANGE = 0.02

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        size = np.sqrt((ensemble**2).reshape(len(ensemble), -1).mean(axis=1))
        spread = self.PRIOR_CHANGE * size[:, None] ** (1.0 - np.arange(self.degree + 1))
        spread = np.tile(spread, len(self.scales.variables) if self.scales else 1)
        zero = np.zeros(spread.shape[1])
        self.polynomial = Polynomial(zero, self.scales).seen_from(self.scales)
        self.parameters = _around(zero, spread[:, None] * np.eye(len(zero)), ensemble, noise)

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        return super().correct(self.drift(ensemble, self.parameters), noise)

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        return self.polynomial.add(states, parameters)


@dataclass(kw_only=True)
class ClosedModel(AddedNoise):
    """The model with a learned closure, plus noise for the error that it leaves."""

    closure: Closure
    pieces: Pieces

    def forecast(self, model: Model, ensemble: Ensemble) -> Ensemble:
        return self.closure.advance(model, self.pieces, ensemble)
