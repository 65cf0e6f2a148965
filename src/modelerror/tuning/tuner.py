"""Tune a method's settings on training realizations, with a budget that grows with their number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelerror.assimilation.method import Method
from modelerror.kernels.arrays import Array
from modelerror.kernels.seeds import generator
from modelerror.systems.problem import Problem
from modelerror.tuning.likelihood import OnInnovations
from modelerror.tuning.search import (
    SHORT_RUNS,
    Ranges,
    Search,
    Trials,
    later_part,
    mean_errors,
    rounds_of,
)
from modelerror.twin.experiment import Twin
from modelerror.twin.osse import errors_by_cycle, score

_FINALISTS = (0.0, 0.015, 0.06)  # the widest ensemble within each of these of the least error
_RETREATS = 2
# The likelihood already rewards enough spread, and is so flat that a tie would be a wide one.
_TIES = {"rmse": 0.005, "innovations": 0.0}
FAR = 2.5  # times the median run's error: a run past it has lost the truth
_LOST = 6.0  # what a short run that is past it counts as


@dataclass(frozen=True)
class AgainstTruth:
    """The error of the analyses."""

    training: Twin
    problem: Problem

    def whole_runs(self, methods: Sequence[Method]) -> Trials:
        scores = score(self.training, methods, self.problem, 1.0)
        return Trials(scores["rmse"], scores["spread"])

    def short_runs(self, methods: Sequence[Method], part: int) -> Array:
        """The error in the second half of that short run within each whole one, (method, run)."""
        skipped, cycles = later_part(self.training.cycles, part)
        short = self.training.part(skipped, cycles, stream=f"final {part}")
        return errors_by_cycle(short, methods, self.problem)[..., cycles // 2 :].mean(axis=2)


Judge = AgainstTruth | OnInnovations


def budget(candidates: int, settings: int) -> int:
    """The trials for a method with so many settings to tune, without the final."""
    return candidates * max(settings, 2) // 2 if settings else 0


def tune(
    training: Twin,
    method: Method,
    problem: Problem,
    ranges: Ranges,
    candidates: int,
    widen: bool = True,
    by: str = "rmse",
) -> Method:
    """Search, by "rmse" or "innovations", and then hold a final from other starts."""
    if not ranges:
        return method
    search = Search(method, ranges, widen, generator(training.seed, "tuning"))
    judge = _judge(training, problem, search.middle, by)
    trials = Trials(*np.empty((2, 0, training.realizations)))
    for count in rounds_of(budget(candidates, len(ranges))):
        trials = _joined([trials, judge.whole_runs(search.next(count, trials.errors))])
    return _final(search, trials, judge, _TIES[by])


def _final(search: Search, trials: Trials, judge: Judge, tie: float) -> Method:
    """Among the best and some with more spread, who win a tie.

    The least error often lies at the edge of losing the truth, where the training runs may by
    chance lose none. If the search has shown such an edge, only the wider ones take part.
    While the winner still loses a run, its neighbours with more spread join.
    """
    shares = _FINALISTS[1:] if _shows_an_edge(trials.errors) else _FINALISTS
    numbers = sorted({_widest(trials, share) for share in shares})
    points, whole = search.points[numbers], Trials(trials.errors[numbers], trials.spreads[numbers])
    final = _with_short_runs(search.methods(points), whole, judge)
    winner = _widest(final, tie)
    for _ in range(_RETREATS):
        if not _shows_an_edge(final.errors[[winner]]):
            break
        wider = search.wider_than(points[winner], trials)
        methods, points = search.methods(wider), np.concatenate([points, wider])
        final = _joined([final, _with_short_runs(methods, judge.whole_runs(methods), judge)])
        before, winner = winner, _widest(final, tie)
        if winner == before:
            break
    return search.methods(points)[winner]


def _with_short_runs(methods: Sequence[Method], whole: Trials, judge: Judge) -> Trials:
    """Runs are mostly lost at their start, and by the state that the truth is then in.

    Only the second half of a short run counts, because a slow start is no lost run.
    """
    short = np.hstack([judge.short_runs(methods, 1 + part) for part in range(SHORT_RUNS)])
    return whole._replace(errors=np.hstack([whole.errors, _levelled(short, whole.errors)]))


def _judge(training: Twin, problem: Problem, middle: Method, by: str) -> Judge:
    if by == "rmse":
        return AgainstTruth(training, problem)
    observed = training.observation_series(problem.network)
    start_std = training.start_error(problem.state)
    return OnInnovations(observed, training.realizations, problem, middle, training.seed, start_std)


def _joined(parts: Sequence[Trials]) -> Trials:
    return Trials._make(np.concatenate(values) for values in zip(*parts, strict=True))


def _levelled(short: Array, whole: Array) -> Array:
    """What the short runs would have scored as whole ones. A lost one mostly stays lost."""
    with np.errstate(all="ignore"):
        ratios = short / _usual(short)[:, None]
        ratios = np.where(ratios > FAR, np.maximum(ratios, _LOST), ratios)
        errors = ratios * _usual(whole)[:, None]
    return np.where(np.isfinite(errors) & (errors > 0), errors, np.nan)


def _usual(errors: Array) -> Array:
    """The median run's, for each setting."""
    return np.median(np.nan_to_num(errors, nan=np.inf), axis=1)


def _shows_an_edge(errors: Array) -> bool:
    """Whether a setting lost a run, though its usual error is near the least."""
    usual, errors = _usual(errors), np.nan_to_num(errors, nan=np.inf)
    near = usual <= (1 + _FINALISTS[1]) * usual.min()
    return bool((errors[near].max(axis=1) > FAR * usual[near]).any())


def _widest(trials: Trials, share: float) -> int:
    """The setting with the most spread, of those within `share` of the least error."""
    errors = mean_errors(trials.errors)
    near = np.flatnonzero(errors <= (1 + share) * errors.min())
    return int(near[np.nan_to_num(trials.spreads[near]).mean(axis=1).argmax()])
