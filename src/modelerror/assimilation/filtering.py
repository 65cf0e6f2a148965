"""Filter one series of observations, and keep the means and the spread of every cycle."""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.moments import moments
from modelerror.base import progress
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.settings import LAG
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

# The increments this many cycles either side of a blow-up are dropped: the run-up to it, and the
# recovery. That is a whole 30-day segment, but only two months of a continuous run.
MARGIN = 240
_SPIN_UP = 100  # cycles


class ObservationSeries(NamedTuple):
    """A series of observations."""

    values: Array  # (cycle, observation); NaN is a gap
    first_cycle: int = 0  # when the forecast for the first row starts


class FilterRun(NamedTuple):
    """In physical units, by cycle. Where the filter blew up, the numbers are NaN."""

    analysis: Array
    forecast: Array  # with the treatment's correction
    model_forecast: Array  # without
    spread: Array
    innovation: Array
    innovation_std: Array  # what the filter expects of it: √(H P Hᵀ + R)
    rejected: Array
    diverged: Array
    ensemble: Array  # the last analysis, (member, site)
    # From a smoother, and from a method that carries the model error in its state.
    smoothed: Array | None = None
    smoothed_spread: Array | None = None
    model_error: Array | None = None
    smoothed_model_error: Array | None = None


def run_filter(
    observed: ObservationSeries, problem: Problem, method: Method, first: Ensemble, seed: int
) -> FilterRun:
    """`first` is one ensemble, (1, site, member), in standard units."""
    noise, cycles, state = Noise(seed, "assimilation", [0]), len(observed.values), problem.state
    lag = min(method.lag, cycles)
    running = Filter(method, problem, first, noise, first_cycle=observed.first_cycle, lag=lag)
    smoothed, model_errors = list[tuple[Array, Array]](), list[Array]()
    analysis, forecast = np.empty((2, 2, cycles, state.sites))  # of each, the mean and the variance
    model_forecast, blow_ups = np.empty((cycles, state.sites)), np.empty(cycles)
    expected, rejected = (
        np.empty((2, *observed.values.shape)),
        np.zeros(observed.values.shape, bool),
    )
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle in progress.with_progress_bar(range(cycles), method.name, cycles):
            ensemble = running.predict(observed.values[cycle : cycle + 1])
            forecast[0, cycle], forecast[1, cycle] = moments(running.treatment.background(ensemble))
            if problem.network.operator is not None:
                expected[0, cycle], expected[1, cycle] = running.expected(ensemble)
            if running.rejected is not None:
                rejected[cycle] = running.rejected
            running.analyse(ensemble)
            analysis[0, cycle], analysis[1, cycle] = running.analysis
            model_forecast[cycle], blow_ups[cycle] = running.forecast.mean, running.blow_ups[0]
            if lag:
                smoothed += map(moments, running.newly_smoothed(is_last=cycle == cycles - 1))
            if running.model_error is not None:
                model_errors.append(running.model_error[0].mean(axis=1))

    unit = 1.0 if state.unit is None else state.unit
    forecast_mean = state.physical(forecast[0, ..., None])[..., 0]
    if problem.network.operator is None:  # as `running.expected`, for all cycles at once
        expected[0] = problem.network.observe(forecast_mean)
        expected[1] = problem.network.observe((1 + method.inflation) * unit**2 * forecast[1])
    starts = observed.first_cycle + np.arange(cycles)[:, None]
    numbers = {
        "analysis": state.valid(analysis[0, ..., None])[..., 0],
        "forecast": forecast_mean,
        "model_forecast": state.physical(model_forecast[..., None])[..., 0],
        "spread": np.sqrt(analysis[1]) * unit,
        "innovation": observed.values - expected[0],
        "innovation_std": np.sqrt(expected[1] + running.network.variance_at(starts)),
    }
    if model_errors:
        numbers["model_error"] = np.array(model_errors) * unit
    diverged = np.diff(blow_ups, prepend=0) > 0
    for values in numbers.values():
        values[diverged] = np.nan
    if lag:
        numbers |= _of_smoother(np.array(smoothed)[:, :, 0], state, diverged, lag)
    last = state.valid(running.ensemble)[0].T.copy()
    return FilterRun(**numbers, rejected=rejected, diverged=diverged, ensemble=last)


def _of_smoother(smoothed: Array, state: State, diverged: Array, lag: int) -> dict[str, Array]:
    """`smoothed` is (cycle, mean or variance, row), in standard units."""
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
    """Without the first cycles, which mostly undo the error of the start."""
    return slice(min(_SPIN_UP, cycles // 4), None)


def first_increments(
    observed: ObservationSeries, problem: Problem, method: Method, first: Ensemble, seed: int
) -> tuple[Array, Array]:
    """The increments and forecasts of a pass over the series, once it has settled."""
    plain = run_filter(observed, problem, method.with_shared({LAG.name: 0}), first, seed)
    increments = plain.analysis - plain.model_forecast
    for cycle in np.flatnonzero(plain.diverged):
        increments[max(0, cycle - MARGIN) : cycle + MARGIN] = np.nan
    kept = after_spin_up(len(increments))
    return increments[kept], plain.model_forecast[kept]
