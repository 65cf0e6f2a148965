"""A judge scores settings for the tuner. The one defined here scores them against the truth."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.osse import errors_by_cycle, score
from modelerror.systems.problem import Problem

SHORT_RUNS = 12  # within each training run
BLOW_UP = 10.0  # the error that a numerical blow-up counts as, and the most that any run does


class Trial(NamedTuple):
    """A Trial holds the scores of one choice of settings on the training runs."""

    method: Method
    errors: Array  # of each run
    spread: float

    @property
    def error(self) -> float:
        return float(self.errors.mean())


class Judge(Protocol):
    """A Judge scores trials for the search, in units of the climate's standard deviation."""

    def trial(self, method: Method) -> Trial: ...


class RetestingJudge(Judge, Protocol):
    """A RetestingJudge also scores the short runs that the retest needs."""

    def short_runs(self, method: Method, number: int) -> Array:
        """Return the error in the second half of short run `number`, for each training run."""


def short_run(cycles: int, number: int) -> tuple[int, int]:
    """Return the cycles to skip and to run, for short run `number`, from 1 to SHORT_RUNS."""
    length = max(1, cycles // 4)
    return (cycles - length) * number // SHORT_RUNS, length


@dataclass(frozen=True)
class AgainstTruth:
    """This judge scores the analyses' error, over `unit`, the climate's standard deviation."""

    training: Twin
    problem: Problem
    unit: float

    def trial(self, method: Method) -> Trial:
        scores = score(self.training, [method], self.problem, self.unit)
        errors = np.fmin(scores["rmse"][0], BLOW_UP)
        return Trial(method, errors, float(np.nan_to_num(scores["spread"]).mean()))

    def short_runs(self, method: Method, number: int) -> Array:
        skipped, cycles = short_run(self.training.cycles, number)
        short = self.training.part(skipped, cycles, stream=f"final {number}")
        (errors,) = errors_by_cycle(short, [method], self.problem) / self.unit
        return np.fmin(errors[:, cycles // 2 :].mean(axis=1), BLOW_UP)
