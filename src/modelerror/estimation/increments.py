"""What the increments of a reanalysis give: b_m and P_m, the increments themselves, and slopes."""

from dataclasses import replace

import numpy as np
import xarray as xr

from modelerror.assimilation.estimate import INCREMENTS, Estimate
from modelerror.estimation.files.read_statistics import regression_in, statistics_in
from modelerror.estimation.statistics.increments import usable
from modelerror.estimation.statistics.model_error import ErrorStatistics, Regression
from modelerror.systems.problem import Problem


class IncrementStatistics(Estimate):
    """b_m and P_m, the mean and covariance of the increments, as an `ErrorStatistics`."""

    name = "statistics"
    requirement = INCREMENTS

    @staticmethod
    def read(problem: Problem, interval: float, *files: xr.Dataset) -> ErrorStatistics:
        """The rule `statistics` has already scaled them to the interval."""
        return statistics_in(files[0], ["x"], np.arange(problem.state.sites))


class StoredIncrements(IncrementStatistics):
    """The same, with the increments themselves as `stored`."""

    @classmethod
    def files(cls) -> tuple[str, ...]:
        return ("statistics", "reanalysis")

    @staticmethod
    def read(problem: Problem, interval: float, *files: xr.Dataset) -> ErrorStatistics:
        statistics, reanalysis = files
        ratio = statistics.attrs["interval"] / statistics.attrs["reanalysis_interval"]
        increments = usable(reanalysis["x"].values) * ratio
        return replace(IncrementStatistics.read(problem, interval, statistics), stored=increments)


class IncrementRegression(Estimate):
    """The increments regressed on the forecast at each grid point, as a `Regression`."""

    name = "regression"
    requirement = INCREMENTS

    @staticmethod
    def read(problem: Problem, interval: float, *files: xr.Dataset) -> Regression:
        return regression_in(files[0], problem.state)
