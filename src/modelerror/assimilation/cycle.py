"""The forecast-analysis cycle that every method runs. It sees observations and a model only.

It is a Python loop over a batch of shape (realization, site, member). The batch shares Python's
overhead, the heavy steps are compiled, and a treatment in plain NumPy fits into the same loop.
"""

import numpy as np

from modelerror.assimilation.blow_up import BlowUpGuard
from modelerror.assimilation.method import Method
from modelerror.assimilation.rtps import relax
from modelerror.assimilation.treatment import Treatment
from modelerror.base.settings import OUTLIER_THRESHOLD, RELAXATION
from modelerror.filters.departures import Departures
from modelerror.filters.moments import Moments, moments
from modelerror.filters.scheme import Scheme
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.noise import Noise
from modelerror.systems.own_model import Cycle
from modelerror.systems.problem import Problem


class Filter:
    """One method on a batch of realizations, in the standard units of `problem.state`.

    After each `step`, `ensemble` and `analysis` hold the analysis, `forecast` the moments of the
    model's raw forecast, and `departures` its comparison with the observations. `first_cycle` is
    the time of the `first` ensemble, for all runs or for each. `treatment` replaces the method's.
    """

    def __init__(
        self,
        method: Method,
        problem: Problem,
        first: Ensemble,
        noise: Noise,
        treatment: Treatment | None = None,
        first_cycle: Cycle = 0,
    ) -> None:
        self.method, self.problem, self.noise = method, problem, noise
        self.network = problem.network.with_variance(method.variance)
        self.outlier_threshold = method.value(OUTLIER_THRESHOLD)
        if self.outlier_threshold is not None:
            self.network = self.network.with_gaps()  # a rejected observation is one
        self.rejected: Array | None = None  # in this cycle
        self.relaxation = method.value(RELAXATION) if method.relaxes else None
        self.cycle, self.first_cycle = 0, np.broadcast_to(first_cycle, len(first))[:, None]
        self.guard = BlowUpGuard(problem.state.bounded(first), problem)
        self.ensemble = self.guard.first.copy()

        self.treatment: Treatment = treatment or method.treatment(method, problem)
        noise.turn(0)
        self.treatment.start(self.ensemble, noise)
        self.scheme = self._scheme()

    def step(self, observations: Array) -> None:
        """Forecast one cycle, and assimilate observations of shape (realization, observation)."""
        self.analyse(self.predict(observations))

    def predict(self, observations: Array) -> Ensemble:
        """The first half of a step. It returns the forecast with the treatment's correction."""
        now = self.first_cycle + self.cycle
        self.cycle += 1
        self.noise.turn(self.cycle)
        self.guard.allow_for_observations(observations)

        ensemble = self.treatment.forecast(self.problem.model_at(now), self.ensemble)
        self.forecast = self.guard.inspect(ensemble)
        # From here on, the observations are known only through their departures.
        self.departures = Departures(
            self.problem, self.network, observations, now, ensemble, self.forecast
        )
        ensemble = self.treatment.correct(ensemble, self.noise)
        if self.outlier_threshold is not None:
            self._reject_outliers(ensemble, now)
        return self.treatment.adapt(ensemble, self.departures, self.noise)

    def analyse(self, ensemble: Ensemble) -> None:
        """The second half: the scheme's analysis of that forecast, then any RTPS and any bounds."""
        self.treatment.before_analysis(ensemble, self.departures, self.scheme)
        prior = None if self.relaxation is None else Moments(*moments(ensemble))

        if self.treatment.parameters is None:
            self.scheme.analyse(self.departures, ensemble)
        else:
            ensemble = self._analyse_with_parameters(ensemble, self.treatment.parameters)
        self.ensemble, self.analysis = ensemble, self.guard.inspect(ensemble)

        if prior is not None and self.relaxation is not None:
            self.analysis = relax(self.ensemble, prior, self.analysis, self.relaxation)
        if self.problem.state.bounds is not None:
            self.ensemble = self.problem.state.bounded(self.ensemble)
            self.analysis = Moments(*moments(self.ensemble))
        self.guard.allow_for_analysis(self.analysis, self.departures)

    @property
    def blow_ups(self) -> Array:
        """How often each run has blown up."""
        return self.guard.counts

    @property
    def diverged(self) -> Array:
        return self.blow_ups > 0

    def free_forecast(self, states: Ensemble, parameters: Array | None, cycle: Cycle) -> Ensemble:
        """One cycle without noise or observations."""
        forecast = self.treatment.forecast(self.problem.model_at(cycle), states)
        return self.problem.state.bounded(self.treatment.drift(forecast, parameters))

    def expected(self, ensemble: Ensemble) -> Moments:
        """The mean and the inflated variance of what a corrected forecast would be observed as."""
        seen = self.problem.observe(self.treatment.background(ensemble))
        mean, variance = moments(np.ascontiguousarray(seen))
        return Moments(mean, (1 + self.method.inflation) * variance)

    def _reject_outliers(self, ensemble: Ensemble, now: Array) -> None:
        """As in DART: where |y − H x̄| > threshold · √(H P Hᵀ + R)."""
        mean, variance = self.expected(ensemble)
        limit = self.outlier_threshold * np.sqrt(variance + self.network.variance_at(now))
        self.rejected = np.abs(self.departures.observations - mean) > limit
        self.departures.reject(self.rejected)

    def _scheme(self) -> Scheme:
        method, treatment = self.method, self.treatment
        parameters = 0 if treatment.parameters is None else treatment.parameters.shape[1]
        scheme = treatment.adapt_scheme(method.scheme)(
            self.problem,
            self.network,
            method.scheme_options(),
            parameters,
            treatment.parameters_at_sites,
        )
        if treatment.covariance is not None:
            scheme.add_to_gain(treatment.covariance)
        return scheme

    def _analyse_with_parameters(self, ensemble: Ensemble, parameters: Array) -> Ensemble:
        """State augmentation: the parameters are appended to the state as unobserved rows."""
        sites = ensemble.shape[1]
        joint = np.concatenate([ensemble, parameters], axis=1)
        self.scheme.analyse(self.departures, joint)
        self.treatment.parameters = joint[:, sites:]
        return joint[:, :sites].copy()
