"""The increments of a reanalysis give b_m and P_m, a pool to resample from, and slopes."""

from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from modelerror.assimilation.estimate import INCREMENTS, Estimate
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.files.read_statistics import regression_in, statistics_in
from modelerror.estimation.files.write_statistics import statistics_dataset
from modelerror.estimation.statistics.increments import usable
from modelerror.estimation.statistics.model_error import ErrorStatistics, Regression
from modelerror.systems.problem import Problem


class IncrementStatistics(Estimate):
    """These are b_m and P_m, the mean and covariance of the increments, as `ErrorStatistics`."""

    name = "statistics"
    requirement = INCREMENTS

    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> ErrorStatistics:
        return statistics_in(files[cls.name])  # which are already scaled to the interval


class StoredIncrements(IncrementStatistics):
    """These are the same statistics, with the increments themselves as `stored`."""

    @classmethod
    def files(cls) -> tuple[str, ...]:
        return ("statistics", "reanalysis")

    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> ErrorStatistics:
        statistics = super().read(problem, files, interval)
        if "reanalysis" not in files:  # a user gave the statistics
            return statistics
        attrs = files[cls.name].attrs
        ratio = attrs["interval"] / attrs["reanalysis_interval"]
        return replace(statistics, stored=usable(files["reanalysis"]["x"].values) * ratio)


class IncrementRegression(Estimate):
    """This is the regression of the increments on the forecast at each site, as a `Regression`."""

    name = "regression"
    requirement = INCREMENTS

    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> Regression:
        return regression_in(files[cls.name], problem.state)


def increment_statistics(
    increments: Array, ratio: float = 1.0, unit: Array | None = None
) -> ErrorStatistics:
    """Return b_m and P_m, for a cycle that is `ratio` times as long as that of the increments."""
    statistics = statistics_in(statistics_dataset(increments, ratio, unit=unit))
    return replace(statistics, stored=usable(increments) * ratio)
