"""Compute the fuller scores of the ranking: CRPS, ranks, cost and the skill of free forecasts."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.forecast import Forecast
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.moments import moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import errors_by_cycle, run_filters
from modelerror.evaluation.twin.scores import ScoreSums, rms_error
from modelerror.systems.problem import Problem
from modelerror.systems.state import State


class _Cycle(NamedTuple):
    truth: Array
    ensemble: Ensemble
    diverged: Array
    running: Filter | None  # None for the climatology, whose forecast never changes


def crps(ensemble: Ensemble, truth: Array) -> Array:
    """Return E|x − truth| − E|x − x′| / 2 of the ensemble itself, in the mean over the sites."""
    errors = np.sort(ensemble, axis=2) - truth[:, :, None]
    members = errors.shape[2]
    below = (np.arange(members) + 0.5) / members
    return (2 * (np.maximum(errors, 0).mean(axis=2) - errors @ below / members)).mean(axis=1)


def verify(twin: Twin, method: Method, problem: Problem, unit: float) -> dict[str, Array]:
    """Score a method on each realization."""

    def cycles(runs: range) -> Iterator[_Cycle]:
        for truth, (run,) in run_filters(twin, runs, [method], problem):
            yield _Cycle(truth, run.ensemble, run.diverged, run)

    # An analysis mean lacks the part of nature that the members of a perfect model carry.
    forecasts = not method.treatment.runs_nature
    return _verify(twin, problem, method.members, cycles, unit, forecasts)


def verify_cold_start(
    twin: Twin, method: Method, problem: Problem, unit: float
) -> dict[str, Array]:
    """Score runs that start from the model's own climate, whole and in their last quarter."""
    (errors,) = errors_by_cycle(twin, [method], problem) / unit
    late = errors[:, -max(1, twin.cycles // 4) :]
    return {"cold_rmse": errors.mean(axis=1), "cold_late_rmse": late.mean(axis=1)}


def verify_climatology(
    twin: Twin, problem: Problem, climate: Array, members: int, unit: float
) -> dict[str, Array]:
    """Score a fixed ensemble: the quantiles of `climate`, (time, site).

    With one column, they are the same at every site.
    """
    quantiles = np.quantile(climate, (np.arange(members) + 1) / (members + 1), axis=0).T
    quantiles = problem.state.standard(np.broadcast_to(quantiles, (problem.state.sites, members)))

    def cycles(runs: range) -> Iterator[_Cycle]:
        ensemble, diverged = np.tile(quantiles, (len(runs), 1, 1)), np.zeros(len(runs), bool)
        for truth, _ in twin.observe(runs, problem.network, []):
            truth = problem.state.standard_rows(truth)
            yield _Cycle(truth, ensemble, diverged, running=None)

    return _verify(twin, problem, members, cycles, unit) | {"cost": np.array(np.nan)}


def _verify(
    twin: Twin,
    problem: Problem,
    members: int,
    cycles: Callable[[range], Iterator[_Cycle]],
    unit: float,
    forecasts: bool = True,
) -> dict[str, Array]:
    count, state = twin.realizations, problem.state
    sums = ScoreSums(twin, problem)
    ranked, ranks = np.zeros(count), np.zeros((count, members + 1))
    skill, seconds = np.zeros((count, twin.lead + 1)), []
    for runs in twin.batches(members):
        rows = slice(runs.start, runs.stop)
        means, parameters = np.empty((len(runs), state.sites, twin.cycles)), []
        clock = time.process_time()
        for number, now in enumerate(cycles(runs)):
            seconds.append((time.process_time() - clock) / len(runs))
            mean, variance = moments(now.ensemble)
            sums.add(rows, mean, variance, now.truth)
            ranked[rows] += _mean_crps(now, state)
            np.add.at(ranks[rows], (np.arange(len(runs))[:, None], _ranks(now, state, number)), 1)
            means[:, :, number] = mean
            if now.running is not None and now.running.treatment.parameters is not None:
                parameters.append(now.running.treatment.parameters.mean(axis=2))
            clock = time.process_time()
        sums.diverged[rows] = now.diverged
        if runs.start == 0:
            maps = _maps(state, last_analysis=mean[0], last_truth=now.truth[0])
        # Each forecast keeps the parameters that were known when it started.
        held = np.stack(parameters, axis=2) if parameters else None
        skill[rows] = _skill(twin, state, runs, means, held, now.running) if forecasts else np.nan
    ranked[sums.diverged] = skill[sums.diverged] = np.nan
    return (
        sums.scores(unit, twin.score)
        | maps
        | {
            "crps": ranked / twin.cycles / unit,
            "forecast_rmse": skill / unit,
            "rank_count": ranks[~sums.diverged].sum(axis=0),
            "cost": np.array(1e6 * np.median(seconds)),
        }
    )


def _maps(state: State, **vectors: Array) -> dict[str, Array]:
    """Return the vectors as maps in physical units, if the state has maps."""
    if state.map_sites is None:
        return {}
    return {key: state.physical(x[:, None])[state.map_sites, 0] for key, x in vectors.items()}


def _mean_crps(now: _Cycle, state: State) -> Array:
    if not state.variables:
        return crps(now.ensemble, now.truth)
    return np.mean([crps(now.ensemble[:, s], now.truth[:, s]) for s in state.groups], axis=0)


def _ranks(now: _Cycle, state: State, cycle: int) -> Array:
    """Count the members below the truth. If several equal it, it takes each rank in turn."""
    below = np.count_nonzero(now.ensemble < now.truth[:, :, None], axis=2)
    if state.bounds is None:
        return below
    tied = np.count_nonzero(now.ensemble == now.truth[:, :, None], axis=2)
    return below + (cycle + np.arange(state.sites)) % (tied + 1)


def _skill(
    twin: Twin,
    state: State,
    runs: range,
    means: Array,
    parameters: Array | None,
    running: Filter | None,
) -> Array:
    """Return the error of forecasts from each analysis mean, (realization, lead).

    The analysis times stand in for members, so that all forecasts advance at once.
    """
    truth = twin.window(runs, 1, twin.cycles + twin.lead + 1).transpose(1, 2, 0).copy()
    truth = state.standard(truth)
    starts = twin.first_cycles(runs)[:, None] + 1 + np.arange(twin.cycles)
    skill = np.empty((len(runs), twin.lead + 1))
    ahead = None
    if running is not None:
        ahead = Forecast(running)
        ahead.start_at(means, parameters, starts)
    with np.errstate(over="ignore", invalid="ignore"):
        for lead in range(twin.lead + 1):
            errors = means - truth[:, :, lead : lead + twin.cycles]
            skill[:, lead] = rms_error(errors, state, axis=1).mean(axis=1)
            if ahead is not None:
                means = ahead.advance()
    return skill
