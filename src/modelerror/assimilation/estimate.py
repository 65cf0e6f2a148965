"""An Estimate declares something that is made before the run, like P_m or a closure."""

from collections.abc import Mapping
from typing import Any, ClassVar

from modelerror.systems.problem import Problem

# What a user must have to use a method, from least to most. A ranking groups its methods by them,
# and released files hold these words.
NOTHING, INCREMENTS, OBSERVATIONS = REQUIREMENTS = ("nothing", "an archive", "a long record")
TRUTH = "the truth"  # which only a reference may use


class Estimate:
    """A subclass in `modelerror.estimation` declares one. Treatments list it under `needs`.

    The estimate itself is any object whose `standardized(scales)` gives it in standard units.
    """

    name: ClassVar[str]  # the workflow stores it in results/<run>/<name>/
    requirement: ClassVar[str]

    @classmethod
    def files(cls) -> tuple[str, ...]:
        """Name the Datasets that `read` takes. The workflow has a folder of each name."""
        return (cls.name,)

    @classmethod
    def read(cls, problem: Problem, files: Mapping[str, Any], interval: float | None) -> Any:
        """Return it in physical units, from the Datasets of its `files`.

        It is scaled to a cycle of length `interval`. None is the cycle that it was made on.
        """
        raise NotImplementedError

    @staticmethod
    def check(problem: Problem, method_name: str) -> None:
        """Raise InputError if it cannot be made for this problem."""

    @classmethod
    def of(cls, problem: Problem) -> Any:
        """Return the problem's estimate in standard units. Filters that run in step share it."""
        cache = problem.standard_estimates
        if cls.name not in cache:
            cache[cls.name] = problem.estimates[cls.name].standardized(problem.state.scales)
        return cache[cls.name]
