"""Compute time-mean scores of the analyses. With named variables, each is the mean of theirs."""

from collections import deque

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes.moments import moments
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.jit import kernel
from modelerror.evaluation.twin.experiment import Twin
from modelerror.systems.problem import Problem
from modelerror.systems.state import State

SCORES = ("rmse", "rmse_observed", "rmse_unobserved", "spread", "rmse_quadratic")

# The columns that `_accumulate` sums. RMS errors and mean squares come in threes: over all sites,
# over the observed ones, and over the others.
_RMS_ERRORS, _SPREAD, _MEAN_SQUARES = slice(0, 3), 3, slice(4, 7)
_COLUMNS = 7


class ScoreSums:
    """This holds one method's sums over cycles, for each variable and realization."""

    def __init__(self, twin: Twin, problem: Problem, smoothed: bool = False) -> None:
        self.of_smoother = SmootherSums(twin, problem) if smoothed else None
        self.cycles, self.state, observed = twin.cycles, problem.state, problem.network.sites
        self.sums = np.zeros((len(self.state.groups), twin.realizations, _COLUMNS))
        self.diverged = np.zeros(twin.realizations, bool)
        self.observed = [observed]
        if self.state.variables:
            self.observed = [np.flatnonzero(np.isin(s, observed)) for s in self.state.groups]

    def add(self, rows: slice, mean: Array, variance: Array, truth: Array) -> None:
        if not self.state.variables:
            _accumulate(self.sums[0, rows], mean, variance, truth, self.observed[0])
            return
        for sums, sites, seen in zip(self.sums, self.state.groups, self.observed, strict=True):
            _accumulate(sums[rows], *(x.take(sites, axis=1) for x in (mean, variance, truth)), seen)

    def scores(self, unit: float, averaging: str) -> dict[str, Array]:
        """Return `SCORES` over `unit` for each realization, with NaN where it has diverged.

        `averaging` is the config's `readings.score`. `rmse_by_variable` has the variables last.
        """
        means = np.where(self.diverged[:, None], np.nan, self.sums / self.cycles)
        quadratic = means[..., _MEAN_SQUARES] ** 0.5
        errors = quadratic if averaging == "root_mean_square" else means[..., _RMS_ERRORS]
        everywhere, observed, unobserved = np.moveaxis(errors, -1, 0)
        by_variable = everywhere, observed, unobserved, means[..., _SPREAD], quadratic[..., 0]
        scores = {
            name: _mean_over_variables(values) / unit
            for name, values in zip(SCORES, by_variable, strict=True)
        }
        if self.state.variables:
            scores["rmse_by_variable"] = everywhere.T / unit
        if self.of_smoother is not None:
            self.of_smoother.sums.diverged = self.diverged
            scores["rmse_smoothed"] = self.of_smoother.sums.scores(unit, averaging)["rmse"]
        return scores | {"diverged": self.diverged}


def _mean_over_variables(values: Array) -> Array:
    """A variable with no observed site, or with no other, lacks that score and is left out."""
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts, counts, np.nan)


class SmootherSums:
    """This holds the smoother's sums, over the same cycles as the filter's.

    Each truth waits until its turn comes.
    """

    def __init__(self, twin: Twin, problem: Problem) -> None:
        self.sums, self.truths = ScoreSums(twin, problem), deque[Array]()

    def add(self, rows: slice, running: Filter, truth: Array) -> None:
        self.truths.append(truth)
        for ensemble in running.newly_smoothed(is_last=running.cycle == self.sums.cycles):
            mean, variance = (
                np.ascontiguousarray(x[:, : truth.shape[1]]) for x in moments(ensemble)
            )
            self.sums.add(rows, mean, variance, self.truths.popleft())


def rms_error(errors: Array, state: State, axis: int) -> Array:
    """Return the mean over the variables of each one's RMS over the sites, which lie on `axis`."""
    if not state.variables:
        return np.sqrt((errors**2).mean(axis=axis))
    squares = [(errors.take(sites, axis=axis) ** 2).mean(axis=axis) for sites in state.groups]
    return np.sqrt(squares).mean(axis=0)


@kernel
def _accumulate(sums: Array, mean: Array, variance: Array, truth: Array, observed: Array) -> None:
    """Add one cycle to `sums`, (realization, score)."""
    runs, sites = mean.shape
    for run in range(runs):
        error = seen = spread = 0.0
        for i in range(sites):
            error += (mean[run, i] - truth[run, i]) ** 2
            spread += variance[run, i]
        for i in observed:
            seen += (mean[run, i] - truth[run, i]) ** 2
        hidden = sites - len(observed)
        sums[run, 0] += np.sqrt(error / sites)
        sums[run, 1] += np.sqrt(seen / len(observed)) if len(observed) else np.nan
        sums[run, 2] += np.sqrt(max(error - seen, 0.0) / hidden) if hidden else np.nan
        sums[run, 3] += np.sqrt(spread / sites)
        sums[run, 4] += error / sites
        sums[run, 5] += seen / len(observed) if len(observed) else np.nan
        sums[run, 6] += max(error - seen, 0.0) / hidden if hidden else np.nan
