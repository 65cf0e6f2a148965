"""Make the estimates that methods need, and give them to a filter.

Every estimate is made as a Dataset, and read from that. The workflow has a rule for each and keeps
the Datasets in files. The public functions call `make_estimates` and keep them in memory.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import xarray as xr

from modelerror.assimilation.estimate import Estimate
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.write_statistics import regression_dataset, statistics_dataset
from modelerror.estimation.increments import (
    IncrementRegression,
    IncrementStatistics,
    StoredIncrements,
)
from modelerror.estimation.learned import LearnedEstimate
from modelerror.estimation.statistics.increments import usable
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.systems.problem import Problem

Files = Mapping[str, xr.Dataset]  # by the names that `Estimate.files` gives


class ReanalysisSeries(NamedTuple):
    """These series of a reanalysis are (…, site) in physical units, with NaN where it blew up."""

    values: Array  # analysis mean − forecast mean
    forecasts: Array | None  # which only a regression needs
    unit: Array | None  # the size of a standard unit at each site


class TrainingData(NamedTuple):
    """The estimates are made from these. Both functions are called only if they are needed."""

    observations: Callable[[], ObservationSeries]
    # It gets the estimates so far, which its filter may need, and whether it is to be regressed.
    reanalyse: Callable[[Files, bool], ReanalysisSeries]
    learner: Method  # gives the learners their ensemble size and localization
    seed: int
    dense_limit: int = DENSE_LIMIT


def needs_of(methods: Iterable[Method]) -> list[type[Estimate]]:
    return list(dict.fromkeys(need for method in methods for need in method.treatment.needs))


def make_estimates(
    needs: Iterable[type[Estimate]], problem: Problem, data: TrainingData, given: Files
) -> Files:
    """Return the `given` Datasets, together with those that the `needs` still lack."""
    files = dict(given)
    lacking = [need for need in needs if need.name not in files]
    for need in lacking:
        if issubclass(need, LearnedEstimate):
            learned = need.learn(
                data.observations(), problem, data.learner, data.seed, thorough=False
            )
            files[need.name] = learned
            for text in learned.attrs.get("warnings", "").splitlines():
                warnings.warn(text, stacklevel=4)
    if IncrementRegression in lacking:
        increments, forecasts, _ = data.reanalyse(files, True)
        assert forecasts is not None
        files[IncrementRegression.name] = regression_dataset(increments, forecasts, problem.state)
    if IncrementStatistics in lacking or StoredIncrements in lacking:
        increments, _, unit = data.reanalyse(files, False)
        files[IncrementStatistics.name] = statistics_dataset(
            increments, unit=unit, dense_limit=data.dense_limit
        )
        if StoredIncrements in lacking:
            files["reanalysis"] = xr.Dataset({"x": (("time", "site"), usable(increments))})
    return files


def with_estimates(
    problem: Problem, methods: Iterable[Method], files: Files, interval: float | None = None
) -> Problem:
    """Return the problem with what the methods need, as far as `files` hold it."""
    needs = needs_of(methods)
    if StoredIncrements in needs and IncrementStatistics in needs:
        needs.remove(IncrementStatistics)  # both have one name, and the first holds the second
    estimates = {
        need.name: need.read(problem, files, interval) for need in needs if need.name in files
    }
    return problem.with_estimates(**estimates)
