"""Filter one series of observations, and keep the means and the spread of every cycle."""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes.moments import moments
from modelerror.base import progress
from modelerror.base.kernels.arrays import Array
from modelerror.systems.state import State

# The increments this many cycles either side of a blow-up are dropped: the run-up to it, and the
# recovery. At six hours a cycle, that is 60 days on each side.
MARGIN = 240
_SPIN_UP = 100  # cycles


class ObservationSeries(NamedTuple):
    values: Array  # (cycle, observation); NaN is a gap
    first_cycle: int = 0  # when the forecast for the first row starts


class FilterRun(NamedTuple):
    """These series are in physical units, by cycle. Where the filter blew up, they are NaN."""

    analysis: Array
    forecast: Array  # with the treatment's correction
    model_forecast: Array  # without
    spread: Array
    innovation: Array
    innovation_std: Array  # what the filter expects of it: √(H P Hᵀ + R)
    rejected: Array
    diverged: Array
    failed: Array  # (cycle, member)
    ensemble: Array  # the last analysis, (member, site)
    # From a smoother, and from a method that carries the model error in its state.
    smoothed: Array | None = None
    smoothed_spread: Array | None = None
    model_error: Array | None = None
    smoothed_model_error: Array | None = None


class Record:
    """A Record runs a filter through `observations`, (cycle, observation), and keeps each cycle.

    If that is interrupted, `result` and `snapshot` still hold all cycles that were finished.
    """

    def __init__(self, running: Filter, observations: Array) -> None:
        self.filter, self.observations = running, observations
        self.snapshot, self._before = running.snapshot(), running.cycle
        (cycles, count), (_, sites, members) = observations.shape, running.ensemble.shape
        # Each of these has the mean first, and then the variance, in standard units.
        self._analysis, self._forecast = np.empty((2, 2, cycles, sites))
        self._expected = np.empty((2, cycles, count))
        self._model_forecast, self._blow_ups = np.empty((cycles, sites)), np.empty(cycles)
        self._uninflated = np.empty((cycles, sites))  # the variance of the forecast
        self._rejected = np.zeros((cycles, count), bool)
        self._failed = np.zeros((cycles, members), bool)
        self._model_error = None if running.model_error is None else np.empty((cycles, sites))
        self._smoothed = np.empty((cycles, 2, 0))
        if running.smoother is not None:
            self._smoothed = np.full((cycles, 2, running.smoother.past.mean.shape[1]), np.nan)

    @property
    def finished(self) -> int:
        """Count the cycles that are finished."""
        return self.snapshot.cycle - self._before

    def run(self) -> "Record":
        cycles = len(self.observations)
        with np.errstate(over="ignore", invalid="ignore"):
            for cycle in progress.with_progress_bar(range(cycles), self.filter.method.name, cycles):
                self._step(cycle)
                self.snapshot = self.filter.snapshot()
        return self

    def _step(self, cycle: int) -> None:
        running, treatment = self.filter, self.filter.treatment
        ensemble = running.predict(self.observations[cycle : cycle + 1])
        mean, variance = moments(treatment.background(ensemble))
        self._forecast[0, cycle], self._forecast[1, cycle] = mean, variance
        self._uninflated[cycle] = running.forecast.variance if treatment.is_inflation else variance
        if running.network.operator is not None:
            self._expected[0, cycle], self._expected[1, cycle] = running.expected(ensemble)
        if running.rejected is not None:
            self._rejected[cycle] = running.rejected
        self._failed[cycle] = running.guard.failed

        running.analyse(ensemble)
        self._analysis[0, cycle], self._analysis[1, cycle] = running.analysis
        self._model_forecast[cycle] = running.forecast.mean
        self._blow_ups[cycle] = running.blow_ups[0]
        if self._model_error is not None and running.model_error is not None:
            self._model_error[cycle] = running.model_error[0].mean(axis=1)
        if running.smoother is not None:
            for smoothed in running.newly_smoothed(is_last=False):
                self._smoothed[cycle - running.smoother.lag] = np.vstack(moments(smoothed))

    def result(self) -> FilterRun:
        running, done = self.filter, slice(self.finished)
        state, network = running.problem.state, running.network
        unit = 1.0 if state.unit is None else state.unit
        analysis_mean, analysis_variance = self._analysis[:, done]
        forecast_mean = state.physical(self._forecast[0, done, :, None])[..., 0]
        expected_mean, expected_variance = self._expected[:, done]
        if network.operator is None:  # as `running.expected`, for all cycles at once
            inflated = (1 + running.method.inflation) * unit**2 * self._forecast[1, done]
            expected_mean = network.observe(forecast_mean)
            expected_variance = network.observe(inflated)
        error_variance = network.variance_at(np.arange(self.finished)[:, None])
        series = {
            "analysis": state.valid(analysis_mean[..., None])[..., 0],
            "forecast": forecast_mean,
            "model_forecast": state.physical(self._model_forecast[done, :, None])[..., 0],
            "spread": np.sqrt(analysis_variance) * unit,
            "innovation": self.observations[done] - expected_mean,
            "innovation_std": np.sqrt(expected_variance + error_variance),
        }
        if self._model_error is not None:
            series["model_error"] = self._model_error[done] * unit
        diverged = np.diff(self._blow_ups[done], prepend=0) > 0
        for values in series.values():
            values[diverged] = np.nan
        if smoother := running.smoother:
            for cycle, held in enumerate(
                smoother.remaining(), max(0, smoother.stored - smoother.lag)
            ):
                self._smoothed[cycle] = np.vstack(moments(held))
            series |= _smoothed_series(self._smoothed[done], state, diverged, smoother.lag)
        return FilterRun(
            **series,
            rejected=self._rejected[done],
            diverged=diverged,
            failed=self._failed[done],
            ensemble=state.valid(self.snapshot.ensemble)[0].T.copy(),
        )

    def spread_ratios(self) -> tuple[Array, Array]:
        """Return the spreads of the inflated forecast and of the analysis, (cycle, site).

        Both are divided by the spread of the forecast before inflation.
        """
        done = slice(self.finished)
        inflated = (1 + self.filter.method.inflation) * self._forecast[1, done]
        with np.errstate(all="ignore"):
            before = self._uninflated[done]
            return np.sqrt(inflated / before), np.sqrt(self._analysis[1, done] / before)


def _smoothed_series(smoothed: Array, state: State, diverged: Array, lag: int) -> dict[str, Array]:
    """Convert `smoothed`, (cycle, mean or variance, row), from standard to physical units."""
    sites, unit = state.sites, 1.0 if state.unit is None else state.unit
    numbers = {
        "smoothed": state.valid(smoothed[:, 0, :sites, None])[..., 0],
        "smoothed_spread": np.sqrt(smoothed[:, 1, :sites]) * unit,
    }
    if smoothed.shape[2] > sites:
        numbers["smoothed_model_error"] = smoothed[:, 0, sites:] * unit
    for cycle in np.flatnonzero(diverged):  # a blow-up spoils all that the smoother holds
        for values in numbers.values():
            values[max(0, cycle - lag) : cycle + 1] = np.nan
    return numbers


def after_spin_up(cycles: int) -> slice:
    """Choose all but the first cycles, which mostly undo the error of the start."""
    return slice(min(_SPIN_UP, cycles // 4), None)


def increments_of(run: FilterRun) -> Array:
    """Return analysis − forecast, with NaN in the run-up to a blow-up and in the recovery."""
    increments = run.analysis - run.model_forecast
    increments[near_blow_ups(run.diverged)] = np.nan
    return increments


def near_blow_ups(blew_up: Array) -> Array:
    """Mark the cycles within MARGIN of a blow-up. Both arrays are (…, cycle)."""
    is_near = np.zeros(blew_up.shape, bool)
    for *run, cycle in np.argwhere(blew_up):
        is_near[(*run, slice(max(0, cycle - MARGIN), cycle + MARGIN))] = True
    return is_near
