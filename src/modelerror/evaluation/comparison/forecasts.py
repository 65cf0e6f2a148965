"""Run a filter over a series of observations, and make ensemble forecasts from its analyses."""

from collections.abc import Container, Iterator, Sequence
from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.moments import Moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.systems.problem import Problem


class Forecasts(NamedTuple):
    """Of the observations: (lead, verified cycle, observation). NaN where none was made."""

    mean: Array
    variance: Array  # of the observation about that mean, so it includes the observation's error
    blow_ups: int = 0


def forecasts_of(
    observations: Array,
    problem: Problem,
    method: Method,
    first: Ensemble,
    seed: int,
    leads: Sequence[int],
    verified: range,
    starts: Container[int] | None = None,
) -> Forecasts:
    """Filter from the first row on, and forecast the rows `verified`.

    The forecast of row t at lead L starts from the analysis of row t − L. Those that the filter
    does not make anyway can be limited to the rows in `starts`, which saves time.
    """
    running = Filter(method, problem, first, Noise(seed, "assimilation", [0]))
    forecaster = _Forecaster(running, seed)
    mean, variance = np.full((2, len(leads), len(verified), observations.shape[1]), np.nan)

    def keep(lead: int, row: int, expected: Moments) -> None:
        if lead in leads and row in verified:
            place = leads.index(lead), row - verified.start
            mean[place] = expected.mean
            variance[place] = expected.variance + running.network.variance_at(np.array([[row]]))

    # At a lead of 1 the filter's own forecast will do, unless it has seen the observations.
    uses_own = not running.treatment.sees_observations
    needs_more = max(leads) > 1 or not uses_own
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(verified.stop):
            steps = min(max(leads), verified.stop - row)
            is_start = starts is None or row in starts
            if needs_more and is_start and row + steps > verified.start:
                for step, ensemble in enumerate(forecaster.from_analysis(running, steps)):
                    if step + 1 in leads:
                        keep(step + 1, row + step, forecaster.filter.expected(ensemble))
            ensemble = running.predict(observations[row : row + 1])
            if uses_own and row in verified:
                keep(1, row, running.expected(ensemble))
            running.analyse(ensemble)
    return Forecasts(mean, variance, int(running.blow_ups[0] + forecaster.filter.blow_ups[0]))


class _Forecaster:
    """A copy of a filter that gets no observations. It has its own noise and count of blow-ups."""

    def __init__(self, running: Filter, seed: int) -> None:
        self.filter = copy(running)
        self.filter.noise = Noise(seed, "forecasts", [0])
        self.filter.guard = copy(running.guard)
        self.filter.guard.counts = np.zeros(1, int)
        self.no_observations = np.full((1, running.network.count), np.nan)

    def from_analysis(self, running: Filter, steps: int) -> Iterator[Ensemble]:
        """The ensemble after each step, with the treatment's noise and correction."""
        free = self.filter
        free.treatment = deepcopy(running.treatment)  # with all that it carries
        free.ensemble = running.ensemble.copy()
        # Its own count of cycles only ever grows, since that numbers its random draws.
        free.first_cycle = running.first_cycle + running.cycle - free.cycle
        for _ in range(steps):
            ensemble = free.predict(self.no_observations)
            yield ensemble
            free.ensemble = free.problem.state.bounded(ensemble)


def open_loop(problem: Problem, first: Ensemble, cycles: int) -> Array:
    """The mean of the first ensemble's free runs, as observed: (cycle, observation)."""
    ensemble, observed = first.copy(), np.empty((cycles, problem.network.count))
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle in range(cycles):
            ensemble = problem.state.bounded(problem.model_at(cycle)(ensemble))
            observed[cycle] = problem.observe(ensemble)[0].mean(axis=1)
    return np.where(np.isfinite(observed), observed, np.inf)  # NaN would pass for a gap
