"""Some estimates are learned from a series of observations, with no truth and no reanalysis."""

import json
from typing import ClassVar

import xarray as xr

from modelerror.assimilation.estimate import OBSERVATIONS, Estimate
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.method import Method
from modelerror.base.settings import Setting
from modelerror.systems.problem import Problem


class LearnedEstimate(Estimate):
    """The rule `learn` makes any of these, and so does `preparation.make_estimates`."""

    requirement = OBSERVATIONS
    settings: ClassVar[list[Setting]] = []  # that `learn` reads from its method

    @staticmethod
    def learn(
        observed: ObservationSeries, problem: Problem, method: Method, seed: int, thorough: bool
    ) -> xr.Dataset:
        """Return the Dataset that `read` takes. Its attribute `warnings` is passed on.

        `method` gives the ensemble size and localization for a large state. The workflow keeps
        what it learns, so it can afford to be `thorough`.
        """
        raise NotImplementedError

    @staticmethod
    def cycles_of_work(cycles: int) -> float:
        """Return about how many filter cycles it takes to learn from so many."""
        raise NotImplementedError


def cycles_in(interval: float | None, file: xr.Dataset) -> float:
    """Return how many of the cycles that a file was learned on make `interval`."""
    if interval is None:
        return 1.0
    return interval / json.loads(file.attrs["parameters"])["interval"]
