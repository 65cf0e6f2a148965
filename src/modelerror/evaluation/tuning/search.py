"""Search the settings: a few trials across the ranges, and then a descent from the best of them.

The descent changes one setting at a time, and fits a parabola through three trials. That suits a
filter. All trials share their random draws, so the error is smooth wherever the filter holds, but
it can be a hundred times as sensitive to one setting as to another. `make tuning` compares the
descent with one of SciPy's optimizers and with a dense search.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.tuning.judges import Judge, Trial
from modelerror.evaluation.tuning.space import Space

_SCATTERED = 0.15  # the share of the budget that is spent before the descent
_SCATTERED_AGAIN = 0.4  # and a further share, if all of those trials have diverged
_DIVERGED = 0.5  # an error of more than this, in units of the climate's standard deviation
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.2, 0.02, 0.25  # as shares of a range
_RISE = 0.02  # a step is as long as it takes to raise the error by this share
_LEAST_GAIN = 0.003  # that a parabola must promise, for its lowest point to be tried


class BudgetSpent(Exception):
    """This ends a search that has used all its trials."""


class Trials:
    """Trials remembers all that a search has tried, so that no settings are run twice."""

    def __init__(self, space: Space, judge: Judge, budget: int) -> None:
        self.space, self.judge, self.budget = space, judge, budget
        self.done: dict[tuple[float, ...], Trial] = {}  # by the values of the settings
        self.best_point, self.least = space.middle, np.inf

    def loss(self, point: Array) -> float:
        """Return the logarithm of the error, at the nearest point within the bounds."""
        point = np.clip(point, self.space.low, self.space.high)
        values = tuple(self.space.settings_at(point).values())
        if values not in self.done:
            if len(self.done) >= self.budget:
                raise BudgetSpent
            self.done[values] = self.judge.trial(self.space.method_at(point))
        loss = float(np.log(self.done[values].error + 1e-300))
        if loss < self.least:
            self.best_point, self.least = point, loss
        return loss


def search(
    space: Space, judge: Judge, starts: Sequence[Array], budget: int, random: np.random.Generator
) -> list[Trial]:
    """Search the space with at most `budget` trials, and return them."""
    trials = Trials(space, judge, budget)
    with suppress(BudgetSpent):
        scatter(trials, starts, random)
        _descend(trials)
    return list(trials.done.values())


def scatter(trials: Trials, starts: Sequence[Array], random: np.random.Generator) -> None:
    """Try the `starts`, the middle of the ranges, and a Latin hypercube."""
    for point in [*starts, trials.space.middle]:
        trials.loss(point)
    _latin_hypercube(trials, round(_SCATTERED * trials.budget) - len(trials.done), random)
    if trials.least > np.log(_DIVERGED):  # then no slope need lead to settings that work
        _latin_hypercube(trials, round(_SCATTERED_AGAIN * trials.budget), random)


def _latin_hypercube(trials: Trials, count: int, random: np.random.Generator) -> None:
    """Cut each range into `count` pieces, and try each piece once."""
    pieces = np.array([random.permutation(max(count, 0)) for _ in trials.space.middle])
    for piece in pieces.T:
        trials.loss((piece + 0.5) / count)


def _descend(trials: Trials) -> None:
    steps = np.full(len(trials.best_point), _FIRST_STEP)
    tried = -1
    while tried < len(trials.done):  # until a round finds nothing new to try
        tried, before = len(trials.done), trials.best_point
        for axis, step in enumerate(steps):
            steps[axis] = _search_along(trials, axis, step)
        # Going as far again follows a valley that lies across the axes.
        trials.loss(2 * trials.best_point - before)


def _search_along(trials: Trials, axis: int, step: float) -> float:
    """Vary one setting from the best point so far. Return the step that suits this setting."""
    origin, low, high = trials.best_point, trials.space.low[axis], trials.space.high[axis]

    def loss_at(value: float) -> float:
        point = origin.copy()
        point[axis] = value
        return trials.loss(point)

    here = origin[axis]
    forward = step if here + step <= high else -step
    is_downhill = loss_at(here + forward) < loss_at(here)
    third = here + 2.5 * forward if is_downhill else here - forward
    values = np.unique(np.clip([here, here + forward, third], low, high))
    losses = [loss_at(value) for value in values]
    # The best lies at a bound, if only to within rounding, or within a step of it.
    if len(np.unique(values.round(9))) < 3:
        return max(step / 2, _SHORTEST_STEP)

    parabola = np.polyfit(values, losses, 2)
    curvature, slope, _ = parabola
    if curvature <= 0:
        return step
    lowest = np.clip(-slope / (2 * curvature), values[0] - step, values[-1] + step)
    if min(losses) - np.polyval(parabola, lowest) > _LEAST_GAIN:
        loss_at(lowest)
    return float(np.clip(np.sqrt(_RISE / curvature), _SHORTEST_STEP, _LONGEST_STEP))
