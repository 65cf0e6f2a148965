"""Tune `compare`'s methods on the training period, with whatever they estimate beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from modelerror.api.candidates import Candidate
from modelerror.api.inputs import Inputs
from modelerror.api.preparation import (
    FROM_INCREMENTS,
    lacks_increments,
    with_closure,
    with_increments,
    with_statistics,
)
from modelerror.assimilation.filtering import ObservationSeries, after_spin_up, first_increments
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.estimation.learned import with_learned
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.comparison.judge import ForecastJudge
from modelerror.evaluation.tuning.space import Space
from modelerror.systems.problem import Problem
from modelerror.treatments.noise import AddedNoise


class Tuned(NamedTuple):
    candidate: Candidate  # with all its settings fixed
    estimates: dict[str, Any]


@dataclass(frozen=True)
class Given:
    """The `statistics` and the `closure` of `assimilate`, for the methods that can use them."""

    inputs: Inputs
    statistics: Any
    closure: Any

    def problem_for(self, problem: Problem, method: Method) -> Problem:
        if self.closure is not None:
            problem = with_closure(problem, self.closure, method)
        if self.statistics is not None and method.needs.keys() & FROM_INCREMENTS:
            problem = with_statistics(problem, self.statistics, self.inputs, method)
        return problem


@dataclass(frozen=True)
class Training:
    """Its `problem` and `observations` end with the training period, so it cannot see the test.

    Rows before that period only spin the filters up.
    """

    problem: Problem
    observations: Array
    rows: range
    screened: Array  # the observations of those rows, less any gross errors
    first: Ensemble
    leads: Sequence[int]
    trials: int
    seed: int
    given: Given

    def check(self, candidate: Candidate) -> None:
        """Refuse a method that cannot run, before any time is spent on the others."""
        method = self._typical(candidate)
        problem = self.given.problem_for(self.problem, method)
        check_fit(method, problem, problem.state.sites <= DENSE_LIMIT)

    def needs_noisy_filter(self, candidate: Candidate) -> bool:
        """Whether it needs that filter's increments, or adds something to that filter."""
        method = candidate.method
        if lacks_increments(method, self.given.problem_for(self.problem, method)):
            return True
        return AddedNoise in getattr(method.treatment, "__mro__", ())[1:]

    def tune(self, candidate: Candidate, noisy: Candidate | None = None) -> Tuned:
        """`noisy` is the tuned filter with additive noise. The search starts from its settings."""
        method = self._typical(candidate)
        problem = self.given.problem_for(self.problem, method)
        training = problem.during(self.rows)
        learned = with_learned(
            training, [method], ObservationSeries(self.screened), method, self.seed
        )
        problem = problem.with_estimates(**learned.estimates)
        if lacks_increments(method, problem):
            assert noisy is not None
            problem = with_increments(problem, method, *self._increments(noisy.method))
            candidate = candidate.with_reanalysis(noisy)

        estimates, spin_up = dict(problem.estimates), self._spin_up
        judge = ForecastJudge(
            self.observations,
            self.rows[spin_up:],
            self.screened[spin_up:],
            self.scale * _climate_std(self.screened / self.scale),
            self.leads,
            partial(self.given.problem_for, self.problem.with_estimates(**estimates)),
            self.first,
            self.seed,
        )
        starts = [] if noisy is None else [noisy.settings]
        ranges = self._ranges(candidate)
        best = judge.best(candidate.method, ranges, self.trials, starts)
        return Tuned(candidate.tuned_as(best, ranges), estimates)

    @cached_property
    def scale(self) -> Array:
        """What each column is divided by, so that variables in different units count alike."""
        state, network = self.problem.state, self.problem.network
        groups = [np.isin(network.sites, sites) for sites in state.groups]
        groups = [columns for columns in groups if columns.any()]
        scale = np.ones(network.count)
        if len(groups) > 1:
            for columns in groups:
                scale[columns] = _climate_std(self.screened[:, columns])
        return scale

    def _ranges(self, candidate: Candidate) -> dict[str, tuple[float, float]]:
        """Noise is searched in proportion to the state's own variations."""
        size = 1.0  # of named variables, which are in standard units
        if not self.problem.state.variables:
            is_direct = self.problem.network.operator is None
            size = _climate_std(self.screened if is_direct else self.first[0].T)
        return candidate.all_ranges(self.problem, size)

    def _typical(self, candidate: Candidate) -> Method:
        """In the middle of its ranges."""
        ranges = self._ranges(candidate)
        if not ranges:
            return candidate.method
        space = Space(candidate.method, ranges, widen=False)
        return space.method_at(space.middle)

    @property
    def _spin_up(self) -> int:
        """The first cycles of the training period, as far as they still undo the start's error."""
        return max(0, after_spin_up(self.rows.stop).start - self.rows.start)

    def _increments(self, noisy: Method) -> tuple[Array, Array]:
        problem, observed = (
            self.given.problem_for(self.problem, noisy),
            ObservationSeries(self.observations),
        )
        increments, forecasts = first_increments(observed, problem, noisy, self.first, self.seed)
        return increments[-len(self.rows) :], forecasts[-len(self.rows) :]


def _climate_std(series: Array) -> float:
    """About each column's own mean. It is 1 where nothing varies."""
    masked = np.ma.masked_invalid(series)
    return float(np.sqrt(np.ma.filled(masked.var(axis=0).mean(), 0.0))) or 1.0
