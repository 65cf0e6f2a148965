"""The estimates that are learned from a series of observations, with no truth and no reanalysis."""

import json
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import xarray as xr

from modelerror.assimilation.estimate import OBSERVATIONS, Estimate
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base.settings import Setting
from modelerror.systems.problem import Problem


class LearnedEstimate(Estimate):
    """The rule `learn` makes any of these, and so do `assimilate` and `twin_experiment`."""

    requirement = OBSERVATIONS
    settings: ClassVar[list[Setting]] = []  # that `learn` reads from its method

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> tuple[Any, xr.Dataset]:
        """The estimate, and the Dataset that `read` takes. Its attribute `warnings` is passed on.

        `method` gives the ensemble size and localization for a large state. The workflow keeps
        what it learns, so it can afford to be `thorough`.
        """
        raise NotImplementedError

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        """About how many filter cycles the learning takes. The planner sizes the job by it."""
        raise NotImplementedError


def cycles_in(interval: float, file: xr.Dataset) -> float:
    """How many of the cycles that a file was learned on make `interval`."""
    return interval / json.loads(file.attrs["parameters"])["interval"]


def with_learned(
    problem: Problem,
    methods: Sequence[Method],
    observed: ObservationSeries,
    learner: Method,
    seed: int,
) -> Problem:
    """With what the methods need of these, and the problem does not have yet."""
    needs = {name: need for method in methods for name, need in method.needs.items()}
    learned, texts = {}, []
    for name, need in needs.items():
        if issubclass(need, LearnedEstimate) and name not in problem.estimates:
            learned[name], file = need.learn(observed, problem, learner, seed, thorough=False)
            texts += file.attrs.get("warnings", "").splitlines()
    for text in dict.fromkeys(texts):
        warnings.warn(text, stacklevel=4)
    return problem.with_estimates(**learned)
