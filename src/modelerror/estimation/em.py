"""Expectation maximization (EM) finds the mean b and covariance Q of the model error."""

from collections.abc import Mapping

import xarray as xr

from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.letkf import LETKF
from modelerror.assimilation.treatment import without_treatment
from modelerror.base.errors import InputError
from modelerror.estimation.files.grids import dims_of, grid_in, with_grid
from modelerror.estimation.learned import LearnedEstimate, cycles_in
from modelerror.estimation.learning.em import maximize
from modelerror.estimation.learning.em_on_grids import maximize_on_grid
from modelerror.estimation.learning.series import GLOBAL_SITES
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, Homogeneous
from modelerror.systems.problem import Problem


class ErrorFromEM(LearnedEstimate):
    """It holds all of Q where a global filter can span the state, and else a homogeneous Q."""

    name = "em"

    @staticmethod
    def check(problem: Problem, method_name: str) -> None:
        sites = problem.state.sites
        if sites > GLOBAL_SITES and problem.state.grid is None:
            raise InputError(
                f"{method_name} is for up to {GLOBAL_SITES} grid points, not {sites:,}, unless "
                "they lie on a regular grid; use letkf_tv"
            )

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> xr.Dataset:
        if problem.state.sites <= GLOBAL_SITES:
            error = maximize(observed, problem, method, seed, more_members=60 if thorough else 0)
        else:
            error = maximize_on_grid(observed, problem, without_treatment(method, LETKF), seed)
        return _as_dataset(error)

    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> ErrorStatistics:
        file = files[cls.name]
        ratio, grid = cycles_in(interval, file), grid_in(file)
        mean = file["mean"].values * ratio
        if grid is None:
            return ErrorStatistics(mean, Full(file["covariance"].values * ratio**2))
        unit = file["unit"].values * ratio
        return ErrorStatistics(mean, Homogeneous(grid, file["wave_root"].values, unit))

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        return 50_000  # its rounds have a fixed length


def _as_dataset(statistics: ErrorStatistics) -> xr.Dataset:
    spread, mean = statistics.spread, xr.Dataset({"mean": ("site", statistics.bias)})
    if not isinstance(spread, Homogeneous):
        return mean.assign(covariance=(("site", "site_2"), statistics.covariance))
    layer, *axes = dims_of(spread.grid.sites)
    roots = (*axes, layer, f"{layer}_2"), spread.roots
    return mean.merge(with_grid(spread.grid)).assign(wave_root=roots, unit=("site", spread.unit))
