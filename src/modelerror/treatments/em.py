"""This is ETKF-TV with a model error that is estimated by expectation maximization."""

from modelerror.assimilation.method import Method
from modelerror.estimation.em import ErrorFromEM
from modelerror.systems.problem import Problem
from modelerror.treatments.tv import AMPLITUDE, TimeVaryingError


class MaximumLikelihoodError(TimeVaryingError):
    """Acts as ETKF-TV, with the mean and covariance that expectation maximization (EM) found."""

    name = "em"
    label = " EM"
    source = "The standard equations of EM with an ensemble smoother"
    equation = r"x_i \leftarrow x_i + \alpha (b + Q^{1/2} \xi_i)"
    advice = "EM fits b and Q to the observations. Use it when you have no good reanalysis."
    needs = [ErrorFromEM]
    settings = [AMPLITUDE]
    cost = 1.0

    def __init__(self, method: Method, problem: Problem) -> None:
        self.alpha = float(method.value(AMPLITUDE))
        self.error = ErrorFromEM.of(problem)
