"""A closure, or subgrid parameterization, is learned from observations or fitted to the truth."""

from collections.abc import Mapping

import xarray as xr

from modelerror.assimilation.estimate import TRUTH, Estimate
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.files.closures import closure_in, learned_closure_dataset
from modelerror.estimation.learned import LearnedEstimate, cycles_in
from modelerror.estimation.learning.learners import learn_closures
from modelerror.systems.problem import Problem


class _StoredClosure(Estimate):
    @classmethod
    def read(
        cls, problem: Problem, files: Mapping[str, xr.Dataset], interval: float | None
    ) -> Closure:
        file = files[cls.name]
        return closure_in(file, cycles_in(interval, file), problem.features)


class ClosureFromObservations(_StoredClosure, LearnedEstimate):
    """This is the form that best forecasts held-out observations. The file scores all forms."""

    name = "closure"

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> xr.Dataset:
        return learned_closure_dataset(learn_closures(observed, problem, method, seed))

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        return 30 * cycles


class ClosureFromTruth(_StoredClosure):
    """This is the least-squares fit with the same terms. The rule `fitted_closure` makes it."""

    name = "fitted_closure"
    requirement = TRUTH
