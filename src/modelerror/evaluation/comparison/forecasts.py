"""Run a filter over a series of observations, and make ensemble forecasts from its analyses."""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.forecast import Forecast
from modelerror.assimilation.schemes.moments import Moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.problem import Problem


class Forecasts(NamedTuple):
    """These forecast the observations, (lead, verified cycle, observation). NaN is no forecast."""

    mean: Array
    variance: Array  # of the observation about that mean, so it includes the observation's error
    sampling_variance: Array | float = 0.0  # of the mean of a finite ensemble
    blow_ups: int = 0
    failed_members: int = 0  # which the filter replaced


def forecasts_of(
    running: Filter,
    observations: Array,
    leads: Sequence[int],
    verified: range,
    starts: Container[int] | None = None,
) -> Forecasts:
    """Filter from the first row on, and forecast the rows `verified`.

    The forecast of row t at lead L starts from the analysis of row t − L. Those that the filter
    does not make anyway can be limited to the rows in `starts`, which saves time.
    """
    mean, variance = np.full((2, len(leads), len(verified), observations.shape[1]), np.nan)
    blow_ups = failed_members = 0

    def keep(lead: int, row: int, expected: Moments) -> None:
        place = leads.index(lead), row - verified.start
        mean[place], variance[place] = expected

    # At a lead of 1 the filter's own forecast will do, unless it has seen the observations.
    uses_own = not running.treatment.sees_observations
    needs_more = max(leads) > 1 or not uses_own
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(verified.stop):
            steps = min(max(leads), verified.stop - row)
            is_start = starts is None or row in starts
            if needs_more and is_start and row + steps > verified.start:
                ahead = Forecast(running, is_random=True)
                for lead in range(1, steps + 1):
                    ahead.advance()
                    if lead in leads and row + lead - 1 in verified:
                        keep(lead, row + lead - 1, ahead.expected())
                blow_ups += ahead.filter.blow_ups[0]
            ensemble = running.predict(observations[row : row + 1])
            if uses_own and 1 in leads and row in verified:
                keep(1, row, running.expected(ensemble))
            running.analyse(ensemble)
            if not running.guard.restarted:
                failed_members += running.guard.failed.sum()
    error_variance = running.network.variance_at(np.array(verified)[:, None])
    return Forecasts(
        mean,
        variance + error_variance,
        sampling_variance=variance / running.method.members,
        blow_ups=int(blow_ups + running.blow_ups[0]),
        failed_members=int(failed_members),
    )


def open_loop(problem: Problem, first: Ensemble, cycles: int) -> Array:
    """Return the mean of the first ensemble's free runs, as observed: (cycle, observation).

    A member that fails goes on from the mean of the others. Once most fail, the result is infinite.
    """
    ensemble, observed = first.copy(), np.full((cycles, problem.network.count), np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        for cycle in range(cycles):
            ensemble = problem.state.bounded(problem.model_at(cycle)(ensemble))
            is_sound = np.isfinite(ensemble[0]).all(axis=0)
            if is_sound.mean() < 0.5:
                break
            ensemble[..., ~is_sound] = ensemble[..., is_sound].mean(axis=2, keepdims=True)
            observed[cycle] = problem.observe(ensemble)[0].mean(axis=1)
    return np.where(np.isfinite(observed), observed, np.inf)  # NaN would pass for a gap
