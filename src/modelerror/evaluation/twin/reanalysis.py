"""Make a reanalysis with any method, and keep its increments."""

from typing import NamedTuple

import numpy as np

from modelerror.assimilation.filtering import near_blow_ups
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.etkf import ETKF
from modelerror.assimilation.treatment import without_treatment
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.increments import increment_statistics
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.estimation.statistics.screening import RATIO, outlying
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import run_filters
from modelerror.evaluation.twin.scores import rms_error
from modelerror.evaluation.twin.true_error import true_error
from modelerror.systems.problem import Problem


class Reanalysis(NamedTuple):
    increments: Array  # analysis mean − raw forecast mean, (segment, cycle, site); NaN if dropped
    rmse: Array  # (segment,), in standard units, over the cycles that are kept
    diverged: Array  # (segment,)
    screened: Array  # (segment,): dropped for the size of its increments
    forecasts: Array | None = None  # the raw forecast means, like the increments

    @property
    def dropped(self) -> float:
        """Return the share of the cycles that blow-ups and screening cost."""
        return float(np.isnan(self.increments[..., 0]).mean())


def reanalyse(
    twin: Twin,
    method: Method,
    problem: Problem,
    screen: float | None = RATIO,
    keep_forecasts: bool = False,
) -> Reanalysis:
    """Run `method` over each realization of `twin`.

    A method that itself needs b_m and P_m takes them from a first pass of the plain ETKF.
    A segment is dropped if the RMS of its increments is over `screen` times the median segment's.
    """
    if "statistics" in method.needs and "statistics" not in problem.estimates:
        plain = reanalyse(twin, first_pass(method, problem), problem, screen).increments
        problem = problem.with_estimates(
            statistics=increment_statistics(plain, unit=problem.state.unit)
        )
    increments = np.empty((twin.realizations, twin.cycles, twin.truth.shape[1]))
    forecasts = np.empty(increments.shape) if keep_forecasts else None
    errors, blow_ups = np.zeros((2, twin.realizations, twin.cycles))
    for runs in twin.batches(method.members):
        rows = slice(runs.start, runs.stop)
        for cycle, (truth, (run,)) in enumerate(run_filters(twin, runs, [method], problem)):
            increments[rows, cycle] = run.analysis.mean - run.forecast.mean
            if forecasts is not None:
                forecasts[rows, cycle] = problem.state.physical(run.forecast.mean[..., None])[
                    ..., 0
                ]
            errors[rows, cycle] = rms_error(run.analysis.mean - truth, problem.state, axis=1)
            blow_ups[rows, cycle] = run.blow_ups
    increments[near_blow_ups(np.diff(blow_ups, prepend=0) > 0)] = np.nan
    screened = np.zeros(twin.realizations, bool)
    if screen is not None:
        squares = np.einsum("sci,sci->sc", increments, increments)
        counts = np.isfinite(squares).sum(axis=1)
        screened = outlying(np.nansum(squares, axis=1) / np.where(counts, counts, np.nan), screen)
        increments[screened] = np.nan
    kept = np.isfinite(increments[..., 0])
    rmse = errors.sum(axis=1, where=kept) / np.where(kept.any(axis=1), kept.sum(axis=1), np.nan)
    if problem.state.unit is not None:
        increments *= problem.state.unit
    return Reanalysis(increments, rmse, blow_ups[:, -1] > 0, screened, forecasts)


def perfect_reanalysis(twin: Twin, problem: Problem) -> Reanalysis:
    """Take the truth as the analyses, so that each increment is the true model error."""
    runs = range(twin.realizations)
    segments = twin.window(runs, 0, twin.cycles + 1).swapaxes(0, 1)
    starts = twin.first_cycles(runs)
    pairs = [
        true_error(truth, problem, start) for truth, start in zip(segments, starts, strict=True)
    ]
    forecasts, increments = np.array(pairs).swapaxes(0, 1)
    if problem.state.unit is not None:
        increments *= problem.state.unit
    forecasts = problem.state.physical(forecasts.swapaxes(1, 2)).swapaxes(1, 2)
    no_segment = np.zeros(twin.realizations, bool)
    return Reanalysis(increments, np.zeros(twin.realizations), no_segment, no_segment, forecasts)


def first_pass(method: Method, problem: Problem) -> Method:
    """Return the plain filter whose increments give a method its first b_m and P_m."""
    return without_treatment(method, ETKF if problem.state.sites <= DENSE_LIMIT else method.scheme)


def before_regression(method: Method) -> Method:
    """Return the filter whose reanalysis is regressed: `method`, unless it needs that itself."""
    if "regression" not in method.needs:
        return method
    return without_treatment(method)
