"""Filter one series of observations, and keep the means and the spread of every cycle."""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.noise import Noise
from modelerror.systems.problem import Problem

# The increments this many cycles either side of a blow-up are dropped: the run-up to it, and the
# recovery. That is a whole 30-day segment, but only two months of a continuous run.
MARGIN = 240
_SPIN_UP = 100  # cycles, whose increments mostly undo the error of the start


class Observed(NamedTuple):
    """A series of observations."""

    values: Array  # (cycle, observation); NaN is a gap
    first_cycle: int = 0  # when the forecast for the first row starts


class Filtered(NamedTuple):
    """In physical units, by cycle. Where the filter blew up, the numbers are NaN."""

    analysis: Array
    forecast: Array  # with the treatment's correction
    model_forecast: Array  # without
    spread: Array
    innovation: Array
    diverged: Array


def filtered(
    observed: Observed, problem: Problem, method: Method, first: Ensemble, seed: int
) -> Filtered:
    """`first` is one ensemble, (1, site, member), in standard units."""
    noise, cycles, state = Noise(seed, "assimilation", [0]), len(observed.values), problem.state
    running = Filter(method, problem, first, noise, first_cycle=observed.first_cycle)
    means, spread = np.empty((3, cycles, state.sites, 1)), np.empty((cycles, state.sites))
    innovation, blow_ups = np.empty(observed.values.shape), np.empty(cycles)
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle, observations in enumerate(observed.values[:, None]):
            ensemble = running.predict(observations)
            background = running.treatment.background(ensemble)
            means[1, cycle, :, 0] = background[0].mean(axis=1)
            innovation[cycle] = observations - problem.observe(background).mean(axis=2)
            running.analyse(ensemble)
            means[0, cycle], means[2, cycle] = running.analysis.mean.T, running.forecast.mean.T
            spread[cycle], blow_ups[cycle] = np.sqrt(running.analysis.variance), running.blow_ups[0]
    if state.unit is not None:
        spread *= state.unit
    numbers = [
        state.valid(means[0])[..., 0],
        *state.physical(means[1:])[..., 0],
        spread,
        innovation,
    ]
    diverged = np.diff(blow_ups, prepend=0) > 0
    for values in numbers:
        values[diverged] = np.nan
    return Filtered._make([*numbers, diverged])


def first_increments(
    observed: Observed, problem: Problem, method: Method, first: Ensemble, seed: int
) -> tuple[Array, Array]:
    """The increments and forecasts of a pass over the series, once it has settled."""
    plain = filtered(observed, problem, method, first, seed)
    increments = plain.analysis - plain.model_forecast
    for cycle in np.flatnonzero(plain.diverged):
        increments[max(0, cycle - MARGIN) : cycle + MARGIN] = np.nan
    settled = slice(min(_SPIN_UP, len(increments) // 4), None)
    return increments[settled], plain.model_forecast[settled]
