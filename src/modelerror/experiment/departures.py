"""One cycle's observations, weighted so that any network looks like one of a single variance."""

import numpy as np

from modelerror.experiment.known import Known
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.systems.network import Network
from modelerror.treatments.base import Moments


class Departures:
    """The observations, (realization, observation), against the model's raw forecast."""

    def __init__(
        self,
        known: Known,
        network: Network,
        observations: Array,
        cycle: Array,
        ensemble: Ensemble,
        forecast: Moments,
    ) -> None:
        self.known, self.observations = known, observations
        self._weights = None if network.is_even else weights_of(network, observations, cycle)
        self.variance = network.common
        self._forecast, self._seen = forecast, None
        if network.operator is not None or known.state.scales is not None:
            self._seen = known.observe(ensemble)  # now, as treatments will change the ensemble

    @property
    def count(self) -> Array:
        if self._weights is None:
            return np.full((len(self.observations), 1), self.observations.shape[1])
        return np.count_nonzero(self._weights, axis=1, keepdims=True)

    @property
    def innovation(self) -> Array:
        return self.weighted(self.observations - self._expected)

    @property
    def mean_square(self) -> Array:
        """Of the innovations that are there, (realization,); 0 if none is."""
        return (self.innovation**2).sum(axis=1) / np.maximum(self.count[:, 0], 1)

    @property
    def forecast_variance(self) -> Array:
        if self._seen is None:
            variance = self._forecast.variance.take(self.known.network.sites, axis=1)
        else:
            variance = self._seen.var(axis=2, ddof=1)
        return self.weighted(self.weighted(variance))

    def deviations(self, ensemble: Ensemble) -> Array:
        return self.weighted(self.known.observe(ensemble) - self._expected[..., None])

    def misfits(self, ensemble: Ensemble) -> Array:
        """What each member would be observed as, less what was observed."""
        return self.weighted(self.known.observe(ensemble) - self.observations[..., None])

    def weighted(self, values: Array) -> Array:
        """For (realization, observation, …). A gap gives 0, whatever the value."""
        if self._weights is None:
            return values
        weights = self._weights if values.ndim == 2 else self._weights[..., None]
        return np.where(weights, weights * values, 0.0)

    @property
    def _expected(self) -> Array:
        if self._seen is None:
            return self._forecast.mean.take(self.known.network.sites, axis=1)
        return self._seen.mean(axis=2)


def weights_of(network: Network, observations: Array, cycle: Array) -> Array:
    """What gives each observation the variance `network.common`; 0 in a gap."""
    variance = network.variance
    if isinstance(variance, float):
        return np.where(np.isnan(observations), 0.0, 1.0)
    now = variance[cycle[:, 0]] if variance.ndim == 2 else variance
    return np.where(np.isnan(observations), 0.0, now**-0.5)
