"""Tune a method's settings on training realizations, with a budget that grows with their number."""

from collections.abc import Mapping, Sequence

from modelerror.assimilation.method import Method
from modelerror.base.kernels.seeds import generator
from modelerror.evaluation.tuning.forecasts import AgainstObservations
from modelerror.evaluation.tuning.judges import AgainstTruth, RetestingJudge
from modelerror.evaluation.tuning.retest import best_after_retest
from modelerror.evaluation.tuning.search import search
from modelerror.evaluation.tuning.space import Ranges, Space
from modelerror.evaluation.twin.experiment import Twin
from modelerror.systems.problem import Problem


def budget(candidates: int, settings: int) -> int:
    """Return the number of trials for so many settings to tune, not counting the retest."""
    return candidates * max(settings, 2) // 2 if settings else 0


def tune(
    training: Twin,
    method: Method,
    problem: Problem,
    unit: float,
    ranges: Ranges,
    candidates: int,
    widen: bool = True,
    by: str = "rmse",
    starts: Sequence[Mapping[str, float]] = (),
) -> Method:
    """Return the method with its best settings within `ranges`.

    `by` is "rmse" or "innovations", and `unit` is the climate's standard deviation.

    `starts` are the tuned settings of simpler methods. Each is tried with this method's further
    settings at their neutral values, so that it cannot tune worse than a method that it contains.
    """
    if not ranges:
        return method
    space = Space(method, ranges, widen)
    judge: RetestingJudge = AgainstTruth(training, problem, unit)
    if by == "innovations":
        judge = _without_truth(training, problem, space.method_at(space.middle))
    random = generator(training.seed, "tuning")
    points = [space.point_near(start) for start in starts]
    trials = search(space, judge, points, budget(candidates, len(ranges)), random)
    simpler = [judge.trial(space.as_simpler(start)) for start in starts]
    return best_after_retest(trials, simpler, judge)


def _without_truth(training: Twin, problem: Problem, method: Method) -> RetestingJudge:
    observed = training.observation_series(problem.network)
    runs, start_std = training.realizations, training.start_error(problem.state)
    return AgainstObservations(observed, runs, problem, method, training.seed, start_std)
