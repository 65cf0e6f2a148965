"""A subgrid parameterization, or closure: learned from observations, or fitted to the truth."""

import xarray as xr

from modelerror.assimilation.estimate import TRUTH, Estimate
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.files.closures import closure_in, learned_closure_dataset
from modelerror.estimation.learned import LearnedEstimate, cycles_in
from modelerror.estimation.learning.learners import learn_closures
from modelerror.systems.problem import Problem


class ClosureFromObservations(LearnedEstimate):
    """The form that best forecasts held-out observations. The file scores the other forms too."""

    name = "closure"

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> tuple[Closure, xr.Dataset]:
        learned = learn_closures(observed, problem, method, seed)
        return learned.chosen.closure, learned_closure_dataset(learned)

    @staticmethod
    def read(problem: Problem, interval: float, *files: xr.Dataset) -> Closure:
        (file,) = files
        return closure_in(file, cycles_in(interval, file), problem.features)

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        return 30 * cycles


class ClosureFromTruth(Estimate):
    """The best least-squares fit with the same terms. The rule `fitted_closure` makes it."""

    name = "fitted_closure"
    requirement = TRUTH
    read = staticmethod(ClosureFromObservations.read)
