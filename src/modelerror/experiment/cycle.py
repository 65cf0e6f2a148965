"""The forecast-analysis cycle that every method runs. It sees observations and a model only."""

from functools import partial

import numpy as np

from modelerror.experiment.departures import Departures
from modelerror.experiment.known import Known
from modelerror.experiment.methods import Method
from modelerror.experiment.noise import Noise
from modelerror.experiment.schemes import Scheme
from modelerror.experiment.treating import treatment_for
from modelerror.filters.moments import moments
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.jit import kernel
from modelerror.systems.own_model import Cycle
from modelerror.treatments.base import Moments, Treatment
from modelerror.treatments.inflation import relax

# A run has blown up once a site's RMS over members is not finite, or this many times the largest
# value in its first ensemble and its observations so far.
BLOW_UP = 100.0
_FITS = 100.0  # a mean square innovation, over R, below which a state counts as observed


class Filter:
    """One method on a batch of realizations, in the standard units of `known.state`.

    After each `step`, `ensemble` and `analysis` hold the analysis, `forecast` the moments of the
    model's raw forecast, and `departures` its comparison with the observations. A run that blows
    up is counted in `blow_ups`, and goes on from its first ensemble, which keeps its numbers
    harmless. `first_cycle` is the time of that ensemble, for all runs or for each.
    """

    def __init__(
        self,
        method: Method,
        known: Known,
        first: Ensemble,
        noise: Noise,
        treatment: Treatment | None = None,
        first_cycle: Cycle = 0,
    ) -> None:
        self.known, self.first, self.noise = known, known.state.bounded(first), noise
        self.method = method
        self.network = known.network.with_variance(method.variance)
        self.treatment = treatment or treatment_for(method, known)
        self.cycle, self.ensemble = 0, self.first.copy()
        self.first_cycle = np.broadcast_to(first_cycle, len(first))[:, None]
        self.blow_ups = np.zeros(len(first), int)
        self.size = np.abs(self.first).max(axis=(1, 2))
        if known.state.scales or not self.size.all():
            self.size = np.maximum(self.size, 1)
        noise.turn(0)
        self.treatment.start(self.ensemble, noise)
        extra = 0 if self.treatment.parameters is None else self.treatment.parameters.shape[1]
        covariance, at_sites = self.treatment.covariance, self.treatment.parameters_lie_at_sites
        self.scheme = Scheme(method, known.state, self.network, covariance, extra, at_sites)
        if known.single_precision:
            self.scheme.use_single_precision()

    @property
    def diverged(self) -> Array:
        return self.blow_ups > 0

    def step(self, observations: Array) -> None:
        """Forecast one cycle and assimilate observations of shape (realization, observation)."""
        self.update(self.predict(observations))

    def predict(self, observations: Array) -> Ensemble:
        """The first half of a step. It returns the corrected forecast."""
        now = self.first_cycle + self.cycle
        self.cycle += 1
        self.noise.turn(self.cycle)
        self._widen_limit(observations)
        ensemble = self.treatment.forecast(self.known.model_at(now), self.ensemble)
        self.forecast = self._inspect(ensemble)
        self.departures = Departures(
            self.known, self.network, observations, now, ensemble, self.forecast
        )
        self.treatment.see(observations)
        ensemble = self.treatment.correct(ensemble, self.noise)
        self.treatment.inflate(ensemble, self.forecast, self.departures)
        return ensemble

    def update(self, ensemble: Ensemble) -> None:
        """The second half."""
        self.treatment.prepare(ensemble, partial(self.scheme.analyse, self.departures))
        prior = Moments(*moments(ensemble)) if self.method.relaxes else None
        self.ensemble = self._analyse(ensemble)
        self.analysis = self._inspect(self.ensemble)
        if prior is not None:
            self.analysis = relax(self.ensemble, prior, self.analysis, self.method.relaxation)
        if self.known.state.bounds is not None:
            self.ensemble = self.known.state.bounded(self.ensemble)
            self.analysis = Moments(*moments(self.ensemble))

    def free_forecast(self, states: Ensemble, parameters: Array | None, cycle: Cycle) -> Ensemble:
        """One cycle without noise or observations."""
        forecast = self.treatment.forecast(self.known.model_at(cycle), states)
        return self.known.state.bounded(self.treatment.drift(forecast, parameters))

    def _analyse(self, ensemble: Ensemble) -> Ensemble:
        if self.treatment.parameters is None:
            self.scheme.analyse(self.departures, ensemble)
            return ensemble
        sites = ensemble.shape[1]
        joint = np.concatenate([ensemble, self.treatment.parameters], axis=1)
        self.scheme.analyse(self.departures, joint)
        self.treatment.parameters = joint[:, sites:]
        return joint[:, :sites].copy()

    def _widen_limit(self, observations: Array) -> None:
        """An operator's observations are no values of the state, but vouch for one that fits."""
        scales, sites = self.known.state.scales, self.network.sites
        if self.network.operator is None and scales is None:
            _widen(self.size, observations)
        elif self.network.operator is None and scales is not None:
            _widen(self.size, (observations - scales.centre[sites]) / scales.scale[sites])
        elif self.cycle > 1:
            misfit = self.departures.mean_square / self.departures.variance
            fits = (misfit > 0) & (misfit < _FITS)
            _widen(self.size, np.where(fits[:, None], self.analysis.mean, 0.0))

    def _inspect(self, ensemble: Ensemble) -> Moments:
        mean, variance = moments(ensemble)
        blown = _blown_up(mean, variance, self.size)
        if len(blown):
            self.blow_ups[blown] += 1
            ensemble[blown] = self.first[blown]
            mean, variance = moments(ensemble)
        return Moments(mean, variance)


@kernel
def _widen(size: Array, values: Array) -> None:
    """Raise each run's `size` to its largest value. NaN is passed over."""
    for run in range(len(values)):
        for j in range(values.shape[1]):
            if abs(values[run, j]) > size[run]:
                size[run] = abs(values[run, j])


@kernel
def _blown_up(mean: Array, variance: Array, size: Array) -> Array:
    """The indices of the runs past the limit."""
    blown, count = np.empty(len(mean), np.intp), 0
    for run in range(len(mean)):
        limit, sound = (BLOW_UP * size[run]) ** 2, True
        for i in range(mean.shape[1]):
            sound &= mean[run, i] ** 2 + variance[run, i] <= limit
        if not sound:
            blown[count] = run
            count += 1
    return blown[:count]
