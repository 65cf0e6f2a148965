"""How something that is made before the run, like P_m or a closure, is declared."""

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
        """The folders that `read` takes a file from."""
        return (cls.name,)

    @staticmethod
    def read(problem: Problem, interval: float, *files: Any) -> Any:
        """From the Dataset of each file, in physical units, for a cycle of length `interval`."""
        raise NotImplementedError

    @staticmethod
    def check(problem: Problem, method_name: str) -> None:
        """Raise InputError if it cannot be made for this problem."""

    @classmethod
    def of(cls, problem: Problem) -> Any:
        """The problem's, in standard units. Filters that run in step get the same object."""
        cache = problem.standard_estimates
        if cls.name not in cache:
            cache[cls.name] = problem.estimates[cls.name].standardized(problem.state.scales)
        return cache[cls.name]
