"""Every method runs this forecast-analysis cycle. It sees observations and a model only.

It is a Python loop over a batch of shape (realization, site, member). The batch shares Python's
overhead, the heavy steps are compiled, and a treatment in plain NumPy fits into the same loop.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from modelerror.assimilation.blow_up import BlowUpGuard
from modelerror.assimilation.method import Method
from modelerror.assimilation.rtps import relax
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.moments import Moments, moments
from modelerror.assimilation.schemes.past import NO_PAST, Past
from modelerror.assimilation.schemes.scheme import Scheme
from modelerror.assimilation.smoother import Smoother
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise, Stream
from modelerror.base.settings import OUTLIER_THRESHOLD, RELAXATION
from modelerror.systems.own_model import Cycle
from modelerror.systems.problem import Problem


class FilterSnapshot(NamedTuple):
    """A FilterSnapshot holds all that changes in a Filter from one analysis to the next."""

    cycle: int  # the number of analyses so far
    ensemble: Ensemble
    treatment: dict[str, Any]
    streams: dict[tuple, Stream]  # of random numbers
    size: Array  # against which a blow-up is judged


class Filter:
    """A Filter runs one method on a batch of realizations, in the standard units of
    `problem.state`.

    After each `step`, `ensemble` and `analysis` hold the analysis, `forecast` the moments of the
    model's raw forecast, and `departures` its comparison with the observations. `first_cycle` is
    the time of the `first` ensemble, for all runs or for each. `treatment` replaces the method's,
    and `guard` the usual one. With a `lag` it is a smoother too; see `newly_smoothed`.
    """

    def __init__(
        self,
        method: Method,
        problem: Problem,
        first: Ensemble,
        noise: Noise,
        treatment: BaseTreatment | None = None,
        first_cycle: Cycle = 0,
        lag: int = 0,
        guard: BlowUpGuard | None = None,
    ) -> None:
        self.method, self.problem, self.noise = method, problem, noise
        self.network = problem.network.with_variance(method.variance)
        self.outlier_threshold = method.value(OUTLIER_THRESHOLD)
        if self.outlier_threshold is not None:
            self.network = self.network.with_gaps()  # a rejected observation becomes a gap
        self.rejected: Array | None = None  # in this cycle
        self.relaxation = method.value(RELAXATION) if method.relaxes else None
        self.cycle, self.first_cycle = 0, np.broadcast_to(first_cycle, len(first))[:, None]
        self.guard = guard or BlowUpGuard(first, problem)
        self.ensemble = self.guard.first.copy()

        self.treatment: BaseTreatment = treatment or method.treatment(method, problem)
        noise.begin_cycle(0)
        self.treatment.start(self.ensemble, noise)
        self.scheme = self._build_scheme()
        self.smoother = Smoother(lag, self._with_model_error().shape) if lag else None
        self._oldest: Ensemble | None = None

    def step(self, observations: Array) -> None:
        """Forecast one cycle, and assimilate observations of shape (realization, observation)."""
        self.analyse(self.predict(observations))

    def predict(self, observations: Array) -> Ensemble:
        """Run the first half of a step, and return the forecast with the treatment's correction."""
        ensemble = self.corrected_forecast(observations)
        return self.treatment.adapt(ensemble, self.departures, self.noise)

    def corrected_forecast(self, observations: Array) -> Ensemble:
        """Run the model and the treatment, up to where that adapts to the observations."""
        now = self.now
        self.cycle += 1
        self.noise.begin_cycle(self.cycle)
        self.guard.begin_cycle(observations)

        ensemble = self.treatment.forecast(self.problem.model_at(now), self.ensemble)
        self.forecast = self.guard.inspect_forecast(ensemble, self.cycle)
        # From here on, the observations are known only through their departures.
        self.departures = Departures(
            self.problem, self.network, observations, now, ensemble, self.forecast
        )
        ensemble = self.treatment.correct(ensemble, self.noise)
        if self.outlier_threshold is not None:
            self._reject_outliers(ensemble, now)
        return ensemble

    def analyse(self, ensemble: Ensemble) -> None:
        """Run the second half: the scheme's analysis of that forecast, then any RTPS and bounds."""
        self.treatment.before_analysis(ensemble, self.departures, self.scheme)
        prior = None if self.relaxation is None else Moments(*moments(ensemble))

        past = NO_PAST if self.smoother is None else self.smoother.past
        if self.treatment.parameters is None:
            self.scheme.analyse(self.departures, ensemble, past)
        else:
            ensemble = self._analyse_with_parameters(ensemble, self.treatment.parameters, past)
        self.ensemble, self.analysis = ensemble, self.guard.inspect(ensemble)

        if prior is not None and self.relaxation is not None:
            self.analysis = relax(self.ensemble, prior, self.analysis, self.relaxation)
        if self.problem.state.bounds is not None:
            self.ensemble = self.problem.state.bounded(self.ensemble)
            self.analysis = Moments(*moments(self.ensemble))
        self.guard.allow_for_analysis(self.analysis, self.departures)
        if self.model_error is not None:  # which may be as far off as the state that blew up
            self.model_error[self.guard.restarted] = 0.0
        if self.smoother is not None:
            self._oldest = self.smoother.exchange(self._with_model_error())

    def snapshot(self) -> FilterSnapshot:
        return FilterSnapshot(
            self.cycle,
            self.ensemble.copy(),
            self.treatment.snapshot(),
            dict(self.noise.streams),
            self.guard.size.copy(),
        )

    def restore(self, snapshot: FilterSnapshot) -> None:
        """Go on from a snapshot. Its analysis takes the place and time of the first ensemble."""
        # The cycles count on, for the random streams, but the model's times are those of this call.
        self.cycle, self.first_cycle = snapshot.cycle, self.now - snapshot.cycle
        self.ensemble, self.guard.size = snapshot.ensemble.copy(), snapshot.size.copy()
        self.noise.streams = dict(snapshot.streams)
        self.treatment.restore(snapshot.treatment)

    def copy(self) -> "Filter":
        """Return a filter that goes on as this one would, with no smoother and no blow-up yet."""
        other = copy(self)
        other.ensemble, other.smoother = self.ensemble.copy(), None
        other.treatment, other.noise = self.treatment.copy(), self.noise.copy()
        other.guard = copy(self.guard)
        other.guard.size, other.guard.counts = self.guard.size.copy(), np.zeros_like(self.blow_ups)
        return other

    def newly_smoothed(self, is_last: bool) -> list[Ensemble]:
        """Return the ensembles that no later step will change, oldest first.

        With a lag that is the one of `lag` cycles ago or, after the last step, all that are left.
        Below the state's rows each has those of any model error that is carried.
        """
        if self.smoother is None:
            return [self._with_model_error()]
        finished = [] if self._oldest is None else [self._oldest]
        return [*finished, *self.smoother.remaining()] if is_last else finished

    @property
    def now(self) -> Array:
        """Return the time of the latest analysis in cycles, of shape (realization, 1)."""
        return self.first_cycle + self.cycle

    @property
    def model_error(self) -> Ensemble | None:
        """Return each member's model error, if the treatment carries one in the state."""
        return self.treatment.parameters if self.treatment.parameters_at_sites else None

    @property
    def blow_ups(self) -> Array:
        """Count how often each run has blown up."""
        return self.guard.counts

    @property
    def diverged(self) -> Array:
        return self.blow_ups > 0

    def expected(self, ensemble: Ensemble) -> Moments:
        """Return the mean and inflated variance of what a corrected forecast is observed as."""
        seen = self.problem.observe(self.treatment.background(ensemble))
        mean, variance = moments(np.ascontiguousarray(seen))
        return Moments(mean, (1 + self.method.inflation) * variance)

    def _reject_outliers(self, ensemble: Ensemble, now: Array) -> None:
        """Reject where |y − H x̄| > threshold · √(H P Hᵀ + R), as DART does."""
        mean, variance = self.expected(ensemble)
        limit = self.outlier_threshold * np.sqrt(variance + self.network.variance_at(now))
        self.rejected = np.abs(self.departures.observations - mean) > limit
        self.departures.reject(self.rejected)

    def _build_scheme(self) -> Scheme:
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

    def _with_model_error(self) -> Ensemble:
        if self.model_error is None:
            return self.ensemble
        return np.concatenate([self.ensemble, self.model_error], axis=1)

    def _analyse_with_parameters(
        self, ensemble: Ensemble, parameters: Array, past: Past
    ) -> Ensemble:
        """Append the parameters to the state as unobserved rows, which is state augmentation."""
        sites = ensemble.shape[1]
        joint = np.concatenate([ensemble, parameters], axis=1)
        self.scheme.analyse(self.departures, joint, past)
        self.treatment.parameters = joint[:, sites:]
        return joint[:, :sites].copy()
