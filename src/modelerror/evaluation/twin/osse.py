"""Run observing system simulation experiments (OSSEs), and score the methods against the truth."""

from collections.abc import Iterator, Sequence

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.noise import Noise
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.scores import ScoreSums, rms_error
from modelerror.systems.problem import Problem


def score(
    twin: Twin, methods: Sequence[Method], problem: Problem, unit: float, smoothed: bool = False
) -> dict[str, Array]:
    """Return `scores.SCORES` over `unit`, and `diverged`, each (method, realization).

    NaN if blown up.

    `smoothed` runs each method with its lag, and adds `rmse_smoothed`.
    """
    scores = [
        sums.scores(unit, twin.score) for sums in sum_errors(twin, methods, problem, smoothed)
    ]
    return {name: np.array([by_name[name] for by_name in scores]) for name in scores[0]}


def sum_errors(
    twin: Twin, methods: Sequence[Method], problem: Problem, smoothed: bool = False
) -> list[ScoreSums]:
    """Run each method on all realizations, and sum its errors against the truth."""
    sums_by_method = [ScoreSums(twin, problem, smoothed) for _ in methods]
    # A smoother reads its stored ensembles once a cycle, so they need less of the fastest cache.
    for runs in twin.batches(max(m.members * (1 + smoothed * m.lag // 6) for m in methods)):
        rows = slice(runs.start, runs.stop)
        for truth, filters in run_filters(twin, runs, methods, problem, smoothed):
            for running, sums in zip(filters, sums_by_method, strict=True):
                sums.add(rows, *running.analysis, truth)
                if sums.of_smoother is not None:
                    sums.of_smoother.add(rows, running, truth)
        for running, sums in zip(filters, sums_by_method, strict=True):
            sums.diverged[rows] = running.diverged
    return sums_by_method


def run_filters(
    twin: Twin, runs: range, methods: Sequence[Method], problem: Problem, smoothed: bool = False
) -> Iterator[tuple[Array, list[Filter]]]:
    """Yield each cycle's truth in standard units, and each method's filter after its analysis.

    All methods share the truth, the observation errors, the first ensemble and their random draws,
    so that their scores can be compared in pairs. The filters are given the observations only.
    """
    noise, now = Noise(twin.seed, twin.stream, runs), twin.first_cycles(runs)
    first = {k: twin.start(runs, k, problem) for k in {method.members for method in methods}}
    filters = [
        Filter(m, problem, first[m.members], noise, first_cycle=now, lag=m.lag if smoothed else 0)
        for m in methods
    ]
    variances = [method.variance for method in methods]
    for truth, observations in twin.observe(runs, problem.network, variances):
        # Overflow is how a run blows up; the filter flags it.
        with np.errstate(over="ignore", invalid="ignore"):
            for running, seen in zip(filters, observations, strict=True):
                running.step(seen)
        yield problem.state.standard_rows(truth), filters


def errors_by_cycle(twin: Twin, methods: Sequence[Method], problem: Problem) -> Array:
    """Return the RMS error over sites, (method, realization, cycle).

    A run that blows up is all NaN.
    """
    errors = np.empty((len(methods), twin.realizations, twin.cycles))
    for runs in twin.batches(max(method.members for method in methods)):
        batch = errors[:, runs.start : runs.stop]
        for cycle, (truth, filters) in enumerate(run_filters(twin, runs, methods, problem)):
            means = np.array([running.analysis.mean for running in filters])
            batch[..., cycle] = rms_error(means - truth, problem.state, axis=2)
        batch[np.array([running.diverged for running in filters])] = np.nan
    return errors
