"""Time-mean scores of the analyses. With named variables, each is the mean of theirs."""

from collections import deque

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.filters.moments import moments
from modelerror.kernels.arrays import Array
from modelerror.kernels.jit import kernel
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from modelerror.twin.experiment import Twin

SCORES = ("rmse", "rmse_observed", "rmse_unobserved", "spread", "rmse_quadratic")
_SUMS = 7  # those, then the mean squares at the observed and the other sites


class ScoreSums:
    """One method's sums over cycles, for each variable and realization."""

    def __init__(self, twin: Twin, problem: Problem, smoothed: bool = False) -> None:
        self.of_smoother = SmootherSums(twin, problem) if smoothed else None
        self.twin, self.state, observed = twin, problem.state, problem.network.sites
        self.sums = np.zeros((len(self.state.groups), twin.realizations, _SUMS))
        self.observed = [observed]
        if self.state.variables:
            self.observed = [np.flatnonzero(np.isin(s, observed)) for s in self.state.groups]

    def add(self, rows: slice, mean: Array, variance: Array, truth: Array) -> None:
        if not self.state.variables:
            _accumulate(self.sums[0, rows], mean, variance, truth, self.observed[0])
            return
        for sums, sites, seen in zip(self.sums, self.state.groups, self.observed, strict=True):
            _accumulate(sums[rows], *(x.take(sites, axis=1) for x in (mean, variance, truth)), seen)

    def scores(self, diverged: Array, unit: float) -> dict[str, Array]:
        """By realization. `rmse_by_variable` has the variables last."""
        means = np.where(diverged[:, None], np.nan, self.sums / self.twin.cycles)
        means[..., 4:] **= 0.5
        if self.twin.score == "root_mean_square":
            means[..., :3] = means[..., 4:]
        # A variable with no observed site, or no other, has no such score.
        counts = np.isfinite(means).sum(axis=0)
        overall = np.nansum(means, axis=0) / np.where(counts, counts, np.nan)
        scores = {name: overall[:, i] / unit for i, name in enumerate(SCORES)}
        if self.state.variables:
            scores["rmse_by_variable"] = means[..., 0].T / unit
        if self.of_smoother is not None:
            scores["rmse_smoothed"] = self.of_smoother.sums.scores(diverged, unit)["rmse"]
        return scores | {"diverged": diverged}


class SmootherSums:
    """The same for the smoother, over the same cycles. Each truth waits until its turn comes."""

    def __init__(self, twin: Twin, problem: Problem) -> None:
        self.sums, self.truths = ScoreSums(twin, problem), deque[Array]()

    def add(self, rows: slice, running: Filter, truth: Array) -> None:
        self.truths.append(truth)
        for ensemble in running.newly_smoothed(is_last=running.cycle == self.sums.twin.cycles):
            mean, variance = (
                np.ascontiguousarray(x[:, : truth.shape[1]]) for x in moments(ensemble)
            )
            self.sums.add(rows, mean, variance, self.truths.popleft())


def rms_error(errors: Array, state: State, axis: int) -> Array:
    """Over the sites on `axis`: the mean over the variables of each one's RMS."""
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
