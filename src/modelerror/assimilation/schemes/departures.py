"""A filter sees one cycle's observations only as their departures from the forecast.

Each observation is weighted so that all have the same error variance, and a gap has the weight 0.
Correlated errors are made independent too. Schemes and treatments therefore need no code for gaps,
or for unequal or correlated errors.
"""

import numpy as np

from modelerror.assimilation.schemes.moments import Moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.network import Network
from modelerror.systems.problem import Problem


class Departures:
    """This compares the observations, (realization, observation), with the model's raw forecast."""

    def __init__(
        self,
        problem: Problem,
        network: Network,
        observations: Array,
        cycle: Array,
        ensemble: Ensemble,
        forecast: Moments,
    ) -> None:
        self.problem, self.observations = problem, observations
        self._weights = None if network.is_even else weights_of(network, observations, cycle)
        self.variance, self._correlated = network.common, network.correlated
        self.forecast, self._seen = forecast, None
        if network.operator is not None or problem.state.scales is not None or self._correlated:
            self._seen = problem.observe(ensemble)  # now, as treatments will change the ensemble

    def reject(self, outliers: Array) -> None:
        """Turn the `outliers` into gaps. The network must allow for gaps."""
        assert self._weights is not None
        self.observations = np.where(outliers, np.nan, self.observations)
        self._weights = np.where(outliers, 0.0, self._weights)

    @property
    def count(self) -> Array:
        """Return the number of observations that are present, (realization, 1)."""
        if self._weights is None:
            return np.full((len(self.observations), 1), self.observations.shape[1])
        return np.count_nonzero(self._weights, axis=1, keepdims=True)

    @property
    def innovation(self) -> Array:
        """Return y − H x̄, (realization, observation)."""
        return self.weighted(self.observations - self._observed_mean)

    @property
    def mean_square(self) -> Array:
        """Return each run's mean square innovation, which skips gaps and is 0 if all are."""
        return (self.innovation**2).sum(axis=1) / np.maximum(self.count[:, 0], 1)

    @property
    def forecast_variance(self) -> Array:
        """Return the diagonal of H P Hᵀ, (realization, observation)."""
        if self._seen is not None and self._correlated:
            return self.weighted(self._seen).var(axis=2, ddof=1)
        if self._seen is None:
            variance = self.forecast.variance.take(self.problem.network.sites, axis=1)
        else:
            variance = self._seen.var(axis=2, ddof=1)
        return self.weighted(self.weighted(variance))

    def deviations(self, ensemble: Ensemble) -> Array:
        """Return H X′, (realization, observation, member)."""
        return self.weighted(self.problem.observe(ensemble) - self._observed_mean[..., None])

    def misfits(self, ensemble: Ensemble) -> Array:
        """Return H(x) − y for each member x."""
        return self.weighted(self.problem.observe(ensemble) - self.observations[..., None])

    def weighted(self, values: Array) -> Array:
        """Weight `values`, (realization, observation, …). A gap gives 0, whatever the value."""
        if self._weights is None:
            return values
        weights = self._weights if values.ndim == 2 else self._weights[..., None]
        values = np.where(weights, weights * values, 0.0)
        if self._correlated is not None:
            for run, present in enumerate(self._weights > 0):
                values[run] = self._correlated.transform(present) @ values[run]
        return values

    @property
    def _observed_mean(self) -> Array:
        if self._seen is None:
            return self.forecast.mean.take(self.problem.network.sites, axis=1)
        return self._seen.mean(axis=2)


def weights_of(network: Network, observations: Array, cycle: Array) -> Array:
    """Return the weights that give each observation the variance `network.common`, or 0 in gaps."""
    if isinstance(network.variance, float):
        return np.where(np.isnan(observations), 0.0, 1.0)
    return np.where(np.isnan(observations), 0.0, network.variance_at(cycle) ** -0.5)
