"""Bias removal by regression, with one slope and one mean for all grid points."""

from modelerror.assimilation.method import Method
from modelerror.systems.problem import Problem
from modelerror.treatments.regressed import RegressedError


class UniformRegression(RegressedError):
    """As `regressed`, with the slope and the mean averaged over each variable's grid points.

    Increments are largest where the observations are, so slopes and means by grid point carry the
    pattern of the observing network. If the model's error is alike everywhere, averaging removes
    it.
    """

    name = "regressed_uniform"
    label = " regressed, uniform"
    source = "`regressed`, as `estimate --slope --uniform` gives it"

    def __init__(self, method: Method, problem: Problem) -> None:
        super().__init__(method, problem)
        for sites in problem.state.groups:
            self.mean[sites] = self.mean[sites].mean()
            self.line.slope[sites] = self.line.slope[sites].mean()
