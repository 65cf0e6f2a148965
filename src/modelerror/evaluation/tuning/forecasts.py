"""Score settings without the truth, by how well their forecasts meet later observations.

One cycle ahead, a filter can follow the observations closely and be far off between them. Over
several cycles the model carries that error to the observed points, where it can be seen.
"""

from functools import cached_property

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.forecast import Forecast
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.departures import weights_of
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.seeds import generator
from modelerror.estimation.learning.series import (
    GLOBAL_SITES,
    NoiseLevel,
    Stretches,
    TrainingSeries,
)
from modelerror.evaluation.tuning.judges import BLOW_UP, SHORT_RUNS, Trial, short_run
from modelerror.systems.problem import Problem

LEADS = 8  # the score is the mean over forecasts of 1 to this many cycles
_SPIN_UP_CYCLES, _SPIN_UP_MEMBERS = 120, 80
_LEAST_EXCESS = 0.05  # of the misfits' mean square, that is taken to be the forecasts' own


class AgainstObservations:
    """This judge sees no truth. `observed` holds `runs` runs one after the other.

    A filter with strong noise, and the scheme and radius of `method`, finds the observations from
    the model's climate. Each trial starts from its analysis, put off by `start_std` as the truth is
    in an OSSE.
    """

    def __init__(
        self,
        observed: ObservationSeries,
        runs: int,
        problem: Problem,
        method: Method,
        seed: int,
        start_std: float,
    ) -> None:
        # A small ensemble often fails to find them, and the settings would be tuned for that.
        if problem.state.sites <= GLOBAL_SITES:
            method = method.with_shared({"members": max(method.members, _SPIN_UP_MEMBERS)})
        series = TrainingSeries(observed, problem, method, seed, least=1)
        length = (len(observed.values) + 1) // runs
        spin_up = min(_SPIN_UP_CYCLES, length // 3)
        self.starts, self.cycles = spin_up + length * np.arange(runs), length - 1 - spin_up
        self.whole = series.cut(self.starts, self.cycles, spin_up)
        self.series, self.problem = series, series.problem
        self.seed, self.start_std = seed, start_std
        self.short, self.climate_variance = self._short_stretches(), self._climate_variance()

    def _short_stretches(self) -> list[Stretches]:
        """Cut the short runs. A noisy filter runs on from the start of each to that of the next."""
        first, rows, first_cycle = self.whole
        noisy = self.series.noisy(NoiseLevel(self.series.scale / 16, self.series.lengths[-1] / 2))
        stretches, done = [], 0
        for number in range(1, SHORT_RUNS + 1):
            skipped, cycles = short_run(self.cycles, number)
            between = Stretches(first, rows[done:skipped], first_cycle + done)
            first, done = self.series.run(between, noisy)[0].ensemble, skipped
            stretches.append(Stretches(first, rows[done : done + cycles], first_cycle + done))
        return stretches

    def trial(self, method: Method) -> Trial:
        return self._run(method, self.whole, "tuning 0", unscored=0)

    def short_runs(self, method: Method, number: int) -> Array:
        stretches = self.short[number - 1]
        unscored = len(stretches.observations) // 2
        return self._run(method, stretches, f"tuning {number}", unscored).errors

    def _run(self, method: Method, stretches: Stretches, stream: str, unscored: int) -> Trial:
        analyses, rows, first_cycle = stretches
        runs, sites, _ = analyses.shape
        draws = generator(self.seed, stream).standard_normal((runs, sites, 1 + method.members))
        errors = self.start_std * (draws[..., :1] + draws[..., 1:])
        first = analyses.mean(axis=2, keepdims=True) + errors
        noise = Noise(self.seed, stream, range(runs))
        running = Filter(method, self.problem, first, noise, first_cycle=first_cycle)
        ahead = Forecast(running)
        with np.errstate(over="ignore", invalid="ignore"):
            for observations in rows[:unscored]:
                running.step(observations)
            misfits, variances = _forecast_misfits(running, ahead, rows[unscored:])
            squares = self._less_observation_error(misfits) / self.climate_variance
            squares += self._excess_over_climate(variances)
            errors = np.sqrt(np.maximum(squares, self._excess_roughness(running.ensemble)))
        errors = np.where(running.diverged, BLOW_UP, np.fmin(errors, BLOW_UP))
        return Trial(method, errors, float(np.nan_to_num(np.sqrt(variances.mean()))))

    def _excess_over_climate(self, variances: Array) -> Array:
        """Measure how far the ensemble's variance exceeds the climate's, over the grid points.

        Inflation can pile up noise where no observation reaches. If the model smooths that away,
        no forecast shows it. But no sound filter is less sure of a point than the climate is.
        """
        return np.maximum(variances / self._state_variance - 1, 0).mean(axis=1)

    def _excess_roughness(self, ensemble: Ensemble) -> Array:
        """Measure that excess in differences between neighbours, which show it much sooner.

        In a smooth field they hardly vary, so their spread is noise. A filter that ends with more
        of it than its forecasts have error is scored by that noise.
        """
        ours = np.diff(ensemble, axis=1).var(axis=2)
        excess = np.maximum(ours - np.diff(self.series.climate, axis=0).var(axis=1), 0)
        return excess.sum(axis=1) / (2 * self._state_variance.sum())

    @cached_property
    def _state_variance(self) -> Array:
        """Return the climate's variance at each grid point."""
        return np.maximum(self.series.climate.var(axis=1), self.series.scale**2)

    def _less_observation_error(self, squares: Array) -> Array:
        """Subtract the observation error, which would hide the differences between settings."""
        return np.maximum(squares - self.problem.network.common, _LEAST_EXCESS * squares)

    def _climate_variance(self) -> Array:
        """Return the variance of the observed values, weighted as their misfits are."""
        _, rows, first_cycle = self.whole
        anomalies = np.ma.masked_invalid(rows)
        anomalies -= anomalies.mean(axis=(0, 1))
        if not self.problem.network.is_even:
            for number, observations in enumerate(rows):
                now = first_cycle[:, None] + number
                anomalies[number] *= weights_of(self.problem.network, observations, now)
        return self._less_observation_error((anomalies**2).mean())


def _forecast_misfits(running: Filter, ahead: Forecast, rows: Array) -> tuple[Array, Array]:
    """Run the filter. Return each run's mean square misfit, and its mean variance at each point.

    The forecasts from the last LEADS analyses advance together, as the members of one ensemble.
    """
    means = np.repeat(running.ensemble.mean(axis=2, keepdims=True), LEADS, axis=2)
    parameters = running.treatment.parameters  # each forecast keeps those known at its start
    if parameters is not None:
        parameters = np.repeat(parameters.mean(axis=2, keepdims=True), LEADS, axis=2)
    ahead.start_at(means, parameters, running.now)
    squares, variances = np.zeros(len(means)), np.zeros(means.shape[:2])
    for number, observations in enumerate(rows):
        forecasts = ahead.advance()
        running.step(observations)
        squares += (running.departures.misfits(forecasts) ** 2).mean(axis=2).sum(axis=1)
        variances += running.analysis.variance / len(rows)
        oldest = number % LEADS  # which gives way to a forecast from the new analysis
        ahead.filter.ensemble[:, :, oldest] = running.analysis.mean
        if ahead.parameters is not None and running.treatment.parameters is not None:
            ahead.parameters[:, :, oldest] = running.treatment.parameters.mean(axis=2)
    counts = np.count_nonzero(~np.isnan(rows), axis=(0, 2))
    return squares / np.maximum(counts, 1), variances
