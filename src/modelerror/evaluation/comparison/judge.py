"""Tune a method for its forecasts of the training period's observations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.seeds import generator
from modelerror.evaluation.comparison.forecasts import forecasts_of
from modelerror.evaluation.comparison.scores import scores_of, sums_by_cycle
from modelerror.evaluation.tuning.judges import BLOW_UP, Trial
from modelerror.evaluation.tuning.search import search
from modelerror.evaluation.tuning.space import Ranges, Space
from modelerror.evaluation.tuning.tuner import budget
from modelerror.systems.problem import Problem

_MOST_STARTS = 300


@dataclass(frozen=True)
class ForecastJudge:
    """Its error is the CRPS, in the geometric mean over the leads, so that each counts alike.

    The CRPS rewards a small error and a spread that matches it. That keeps the search away from
    the edge of filter divergence, where the spread is too small.
    """

    observations: Array  # up to the end of the training period
    verified: range  # the rows that are scored
    verifying: Array  # their values, less any gross errors
    unit: Array  # of each column, such that the climate's standard deviation is 1
    leads: Sequence[int]
    problem_for: Callable[[Method], Problem]
    first: Ensemble
    seed: int

    def trial(self, method: Method) -> Trial:
        problem, failed = self.problem_for(method), Trial(method, np.array([BLOW_UP]), 0.0)
        try:
            check_fit(method, problem, dense=True)
        except InputError:  # such as a radius that is too small for the operator
            return failed
        arguments = self.first, self.seed, self.leads, self.verified, self._starts
        forecasts = forecasts_of(self.observations, problem, method, *arguments)
        scores = scores_of(sums_by_cycle(forecasts, self.verifying, self.unit).sum(axis=2))
        crps = scores["crps"][~np.isnan(scores["crps"])]  # a lead may have met gaps only
        if forecasts.blow_ups or not len(crps):
            return failed
        error = np.fmin(np.exp(np.log(crps).mean()), BLOW_UP)
        return Trial(method, np.array([error]), float(scores["spread_error_ratio"][0]))

    @cached_property
    def _starts(self) -> set[int]:
        """Of the longer forecasts. They are random, so that no cycle of the day is favoured."""
        count = min(_MOST_STARTS, len(self.verified))
        return set(generator(self.seed, "starts").choice(self.verified, count, False).tolist())

    def best(
        self, method: Method, ranges: Ranges, trials: int, starts: Sequence[Mapping[str, float]]
    ) -> Method:
        """With so many `trials` for each setting. `starts` are the settings of simpler methods."""
        if not ranges:
            return method
        space, count = Space(method, ranges, widen=True), budget(2 * trials, len(ranges))
        points = [space.point_near(start) for start in starts]
        tried = search(space, self, points, count, generator(self.seed, "tuning"))
        tried += [self.trial(space.as_simpler(start)) for start in starts]
        return min(tried, key=lambda trial: trial.error).method
