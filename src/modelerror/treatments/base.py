"""The points at which a treatment can act on the cycle."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from modelerror.kernels.arrays import Array, Ensemble


class NoiseStream(Protocol):
    """Read-only random numbers for one cycle. Shapes start with the realization axis."""

    def normal(self, shape: tuple[int, ...]) -> Array: ...

    def uniform(self, shape: tuple[int, ...]) -> Array: ...

    def coloured(self, shape: tuple[int, ...], colour: Callable[[Array], Array]) -> Array: ...


class Moments(NamedTuple):
    """Over members, each (realization, site)."""

    mean: Array
    variance: Array


class Departures(Protocol):
    """One cycle's observations against the raw forecast.

    Each is weighted so that all have the error `variance`. A gap has the weight 0.
    """

    @property
    def variance(self) -> float: ...

    @property
    def count(self) -> Array:
        """Of those that are there, (realization, 1)."""

    @property
    def innovation(self) -> Array:
        """(realization, observation)"""

    @property
    def forecast_variance(self) -> Array:
        """The diagonal of H P Hᵀ, (realization, observation)."""

    def deviations(self, ensemble: Ensemble) -> Array:
        """H X′, (realization, observation, member)."""


class Treatment:
    """Does nothing about model error. Subclasses override what they need.

    One instance serves one batch of runs, and may change the ensembles it is given in place.
    """

    # Added to the forecast covariance in the gain, (site, site).
    covariance: Array | None = None
    # Updated by the analysis as if they were unobserved sites, (realization, parameter, member).
    parameters: Array | None = None
    parameters_lie_at_sites = False  # in whole copies of the state, for an LETKF; or everywhere
    sees_observations = False  # before it corrects

    def start(self, ensemble: Ensemble, noise: NoiseStream) -> None:
        """Called once, with the first ensemble."""

    def forecast(self, model: Callable[[Ensemble], Ensemble], ensemble: Ensemble) -> Ensemble:
        """Run the model. A closure that acts within the cycle joins in here."""
        return model(ensemble)

    def see(self, observations: Array) -> None:
        """Called before `correct`, with (realization, observation); NaN is a gap."""

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        """Act on the model's raw forecast."""
        return ensemble

    def background(self, ensemble: Ensemble) -> Ensemble:
        """What the filter expects, from the corrected forecast, before it sees the observations."""
        return ensemble

    def inflate(self, ensemble: Ensemble, forecast: Moments, departures: Departures) -> None:
        """Act, in place, on the forecast once the observations have been compared with it."""

    def prepare(self, ensemble: Ensemble, analyse: Callable[..., None]) -> None:
        """Act, in place, just before the analysis, which `analyse` can try out on a copy."""

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        """The part of `correct` that is not random, for free forecasts."""
        return states
